// Which point a stored reading belongs to. Readings stay under the name that they came with, and are joined when read.
import type { Period } from "../../common/calendar-periods.ts";
import type { RenameStep } from "../../common/rename-step.ts";
import type { Micros } from "../../common/time.ts";
import type { Reading } from "../records.ts";

export const ALWAYS: Period = { from: Number.MIN_SAFE_INTEGER, to: Number.MAX_SAFE_INTEGER };

/** By the topic that readings are stored under: the times at which they belong to one point. */
export type Sources = Map<string, Period[]>;

/** Gives the history's renames as they are now. They are empty while it cannot be read. */
export type RenameSource = () => RenameLog;

interface Move {
  from: string;
  to: string;
  step: RenameStep;
  /** Of the step in the log. */
  index: number;
}

/** The steps of a history, indexed by name. It never changes. */
export class RenameLog {
  static readonly EMPTY = new RenameLog([]);
  /** Each list is in the order of the steps. */
  private readonly leaving = new Map<string, Move[]>();
  private readonly arriving = new Map<string, Move[]>();
  /** By a name in lower case: its spellings in the steps. */
  private readonly spellings = new Map<string, string[]>();
  private readonly reused: ReadonlySet<string>;

  /** `reused` has the names that a point has given up and that the site uses again. */
  constructor(
    readonly steps: readonly RenameStep[],
    reused: readonly string[] = [],
  ) {
    this.reused = new Set(reused.map((name) => name.toLowerCase()));
    for (const [index, step] of steps.entries())
      for (const [from, to] of step.moves) {
        const move = { from, to, step, index };
        this.leaving.getOrInsert(from, []).push(move);
        this.arriving.getOrInsert(to, []).push(move);
        for (const name of [from, to]) {
          const known = this.spellings.getOrInsert(name.toLowerCase(), []);
          if (!known.includes(name)) known.push(name);
        }
      }
  }

  get isEmpty(): boolean {
    return this.steps.length === 0;
  }

  /** Each name in the steps, in lower case. */
  get names(): Iterable<string> {
    return this.spellings.keys();
  }

  /** Whether any step has this name, in any case. */
  involves(topic: string): boolean {
    return !this.isEmpty && this.spellings.has(topic.toLowerCase());
  }

  spellingsOf(topic: string): readonly string[] {
    return this.spellings.get(topic.toLowerCase()) ?? [];
  }

  isReused(topic: string): boolean {
    return this.reused.has(topic.toLowerCase());
  }

  /** Whether the readings stored under a topic may be those of several points. */
  isShared(topic: string): boolean {
    return this.leaving.has(topic) && (this.arriving.has(topic) || this.isReused(topic));
  }

  /** What a reading's topic is called after the first `count` steps. */
  nameAt(topic: string, time: Micros, count = this.steps.length): string {
    return this.follow(topic, time, 0, count);
  }

  /** The readings under the names that they have after the first `count` steps. */
  renamed(readings: Reading[], count = this.steps.length): Reading[] {
    if (count === 0) return readings;
    return readings.map((reading) => {
      const topic = this.nameAt(reading.topic, reading.time, count);
      return topic === reading.topic ? reading : { ...reading, topic };
    });
  }

  /**
   * The present names of the points that have given up this one since a step last gave it to any, the latest first. A
   * device's rename also moves its points' earlier names, so some of these may have no readings.
   */
  successorsOf(topic: string): string[] {
    const arrival = this.arriving.get(topic)?.at(-1)?.index ?? -1;
    return (this.leaving.get(topic) ?? [])
      .filter(({ step, index }) => !step.isCorrection && index > arrival)
      .map(({ to, step, index }) => this.follow(to, step.at - 1, index + 1, this.steps.length))
      .reverse();
  }

  /** Each topic that `isOld` and has been given up, with a present name of its point. */
  *givenUp(isOld: (topic: string) => boolean): Generator<[old: string, now: string]> {
    for (const old of this.leaving.keys()) if (isOld(old)) for (const now of this.successorsOf(old)) yield [old, now];
  }

  /** The names that steps lead to from this one, or back from, however many steps away. */
  namesLinkedTo(topic: string): string[] {
    const names = new Set([topic]);
    for (const name of names)
      for (const { from, to } of [...(this.leaving.get(name) ?? []), ...(this.arriving.get(name) ?? [])])
        names.add(from).add(to);
    return [...names].slice(1);
  }

  /** Where the readings are stored that now have this name. It is the inverse of `nameAt`. */
  sourcesOf(name: string): Sources {
    const sources: Sources = new Map();
    const open = [{ topic: name, period: ALWAYS, before: this.steps.length }];
    for (let next = open.pop(); next; next = open.pop()) {
      const { topic, period, before } = next;
      const left = this.leaving.get(topic)?.findLast(({ index }) => index < before);
      const arrivals = this.arriving.get(topic)?.filter(({ index }) => index < before) ?? [];
      const index = Math.max(left?.index ?? -1, arrivals.at(-1)?.index ?? -1);
      const at = this.steps[index]?.at;
      if (at === undefined) {
        sources.getOrInsert(topic, []).push(period);
        continue;
      }
      const older = { from: period.from, to: Math.min(period.to, at) };
      const staying = left?.index === index ? { from: Math.max(period.from, at), to: period.to } : period;
      for (const move of arrivals)
        if (move.index === index && older.from < older.to)
          open.push({ topic: move.from, period: older, before: index });
      if (staying.from < staying.to) open.push({ topic, period: staying, before: index });
    }
    return sources;
  }

  private follow(topic: string, time: Micros, start: number, end: number): string {
    for (let [name, next] = [topic, start]; ; ) {
      const move = this.leaving.get(name)?.find(({ index, step }) => index >= next && time < step.at);
      if (!move || move.index >= end) return name;
      [name, next] = [move.to, move.index + 1];
    }
  }
}
