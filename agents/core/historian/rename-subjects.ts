// Shows the site and the history to the plan of renames, once as devices and once as points.

import { type RenameStep, stepId } from "../../../src/common/rename-step.ts";
import { runAtOnce } from "../../../src/common/steps.ts";
import type { Micros } from "../../../src/common/time.ts";
import { addressOfPath, addressOfTopic } from "../../../src/site/addresses.ts";
import type { Rename, Site } from "../../../src/site/site.ts";
import { pointAt } from "../../../src/site/tagged-points.ts";
import type { History } from "../../../src/store/history.ts";
import { RenameLog } from "../../../src/store/renames/rename-log.ts";
import type { RenameSubjects } from "../../../src/store/renames/rename-plan.ts";
import { type Span, TopicSpans } from "../../../src/store/topic-spans.ts";

/** For one change of the site. The history is read only if a rename needs it. */
export class RenamedHistory {
  readonly steps: RenameStep[];
  log: RenameLog;
  private index:
    | { stored: Set<string>; byName: Map<string, Set<string>>; byPath: Map<string, Set<string>> }
    | undefined;
  private spans: TopicSpans | undefined;
  private readonly storedSpans = new Map<string, Span>();
  /** By path, as the steps so far leave them. */
  private readonly deviceSpans = new Map<string, Span | undefined>();
  private uncommittedTopics: Set<string> | undefined;

  constructor(
    private readonly history: History,
    private readonly site: Site,
    private readonly warn: (text: string) => void,
  ) {
    this.log = history.renames;
    this.steps = [...this.log.steps];
  }

  /** `onMove` hears of the devices that get other paths. */
  asDevices(onMove: (pairs: Rename[]) => void): RenameSubjects {
    const { renames } = this.site;
    const movesOf = ({ from, to }: Rename): RenameStep["moves"] => {
      const names = this.pointNamesOf(to);
      const exact = new Set(names);
      const spelt = new Map(names.map((name) => [name.toLowerCase(), name]));
      // A destination may have topics whose readings this history no longer has.
      const topics = new Set([...this.topicsOfDevice(from, to), ...names.map((name) => `${from}/${name}`)]);
      return [...topics].map((topic) => {
        const name = topic.slice(from.length + 1);
        return [topic, `${to}/${exact.has(name) ? name : (spelt.get(name.toLowerCase()) ?? name)}`];
      });
    };
    return {
      declared: renames.devices,
      addressOf: (path) => addressOfPath(this.site, path),
      spanOf: (path) => this.spanOfDevice(path),
      move: (pairs, at, isCorrection) => {
        this.addStep(pairs.flatMap(movesOf), at, isCorrection);
        if (!isCorrection) onMove(pairs);
      },
      warn: this.warn,
    };
  }

  asPoints(): RenameSubjects {
    const { renames } = this.site;
    const movesOf = ({ from, to }: Rename): RenameStep["moves"] =>
      [...new Set([from, ...this.spellingsOf(from)])].map((spelling) => [spelling, to]);
    return {
      declared: renames.points,
      addressOf: (topic) => addressOfTopic(this.site, topic),
      successorOf: (topic) => this.log.successorsOf(topic).find((name) => this.spanOf([name], false)),
      spanOf: (topic, isExact = false) => this.spanOf(this.spellingsOf(topic), isExact),
      move: (pairs, at, isCorrection) => this.addStep(pairs.flatMap(movesOf), at, isCorrection),
      warn: this.warn,
    };
  }

  /** The time of the newest reading that any of these devices or topics has, or 0. */
  newestOf(paths: readonly string[], topics: readonly string[]): Micros {
    const spans = [
      ...paths.map((path) => this.spanOfDevice(path)),
      ...topics.map((topic) => this.spanOf(this.spellingsOf(topic), false)),
    ];
    return spans.reduce((newest, span) => Math.max(newest, span?.last ?? 0), 0);
  }

  private addStep(moves: RenameStep["moves"], at: Micros, isCorrection = false): void {
    if (moves.length === 0) return;
    this.steps.push({
      id: stepId(this.steps.findLast((step) => !step.isForwarded)?.id, moves),
      at,
      moves: [...new Map(moves)],
      ...(isCorrection && { isCorrection }),
    });
    this.log = new RenameLog([...this.steps]);
    this.deviceSpans.clear();
    if (this.index) for (const [, to] of moves) this.addToIndex(to);
  }

  /** With the names that its points had before. */
  private pointNamesOf(path: string): string[] {
    const points = Object.entries(this.site.devices.get(path)?.points ?? {});
    return points.flatMap(([name, { renamed_from = [] }]) => [
      name,
      ...renamed_from.filter((old) => !old.startsWith("/")),
    ]);
  }

  /** A topic further down may be another device's, so it counts only if `like` has such a point. */
  private topicsOfDevice(path: string, like = path): string[] {
    const deeper = this.pointNamesOf(like).filter((name) => name.includes("/"));
    const own = this.indexed().byPath.get(path.toLowerCase()) ?? [];
    // A point `b/c` of the device `a` is not a point of a device `a/b`.
    const isOwn = (topic: string): boolean =>
      (pointAt(this.site.devices, topic)?.path.length ?? path.length) === path.length;
    return [...own, ...deeper.flatMap((name) => this.spellingsOf(`${path}/${name}`))].filter(isOwn);
  }

  private spellingsOf(topic: string): string[] {
    return [...(this.indexed().byName.get(topic.toLowerCase()) ?? [])];
  }

  /** Every name that readings have or have had. */
  private indexed(): NonNullable<RenamedHistory["index"]> {
    if (this.index) return this.index;
    this.index = { stored: new Set(this.history.topics()), byName: new Map(), byPath: new Map() };
    for (const topic of this.index.stored) this.addToIndex(topic);
    for (const { moves } of this.steps) for (const [, to] of moves) this.addToIndex(to);
    return this.index;
  }

  private addToIndex(topic: string): void {
    const lowerCase = topic.toLowerCase();
    const { byName, byPath } = this.indexed();
    byName.getOrInsertComputed(lowerCase, () => new Set()).add(topic);
    byPath.getOrInsertComputed(lowerCase.slice(0, lowerCase.lastIndexOf("/")), () => new Set()).add(topic);
  }

  private spanOfDevice(path: string): Span | undefined {
    return this.deviceSpans.getOrInsertComputed(path, () => this.spanOf(this.topicsOfDevice(path), false));
  }

  private spanOf(names: readonly string[], isExact: boolean): Span | undefined {
    let [first, last] = [Infinity, -Infinity];
    for (const name of names)
      for (const [topic, periods] of this.log.sourcesOf(name)) {
        if (!this.indexed().stored.has(topic)) continue;
        const whole = this.storedSpanOf(topic);
        for (const period of periods) {
          const [from, to] = [Math.max(whole.first, period.from), Math.min(whole.last, period.to - 1)];
          if (from > to) continue;
          // A layout may have a column that is no longer filled, so a span can reach beyond the readings.
          const needsReading = isExact || period.from > whole.first;
          const newest = needsReading ? this.history.newestIn(topic, period)?.time : to;
          if (newest !== undefined) [first, last] = [Math.min(first, from), Math.max(last, newest)];
        }
      }
    return first <= last ? { first, last } : undefined;
  }

  private storedSpanOf(topic: string): Span {
    if (!this.spans) {
      this.spans = new TopicSpans(this.history);
      runAtOnce(this.spans.catchUp());
    }
    const { spans, history } = this;
    this.uncommittedTopics ??= new Set(history.pending.topics());
    const isWaiting = this.uncommittedTopics.has(topic);
    return this.storedSpans.getOrInsertComputed(topic, () =>
      spans.of(topic, isWaiting ? history.uncommitted({ topics: [topic] }) : []),
    );
  }
}
