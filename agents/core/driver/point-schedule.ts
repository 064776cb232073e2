import type { Poll } from "../../../src/drivers/device.ts";
import type { PointFacts } from "../../../src/drivers/settings.ts";

/** A device's points by how often they are read. */
interface Groups {
  /** All but the write-only ones. */
  readable: readonly string[];
  atEachPoll: readonly string[];
  /** Milliseconds, by the name of each point that has an interval of its own. */
  slow: ReadonlyMap<string, number>;
}

const knownGroups = new WeakMap<object, Groups | undefined>();

/** Undefined if each poll reads every point, as on most devices. */
function groupsOf(facts: ReadonlyMap<string, PointFacts>): Groups | undefined {
  if (!facts.values().some((point) => point.write_only || point.interval !== undefined)) return undefined;
  const readable = [...facts].filter(([, point]) => !point.write_only);
  const slow = new Map(
    readable.flatMap(([name, { interval }]) => (interval === undefined ? [] : [[name, interval] as const])),
  );
  const names = readable.map(([name]) => name);
  return { readable: names, atEachPoll: names.filter((name) => !slow.has(name)), slow };
}

/**
 * Which points a poll asks for, on a device with write-only points or with points that have intervals of their own. Such
 * a point is read at the first poll after each multiple of its interval, and at each poll for as long as it fails.
 */
export class PointSchedule {
  /** By the point's name: the number of the interval, counted from 1970, in which it was last read. */
  private readonly readIn = new Map<string, number>();

  private constructor(readonly groups: Groups) {}

  static for(facts: ReadonlyMap<string, PointFacts>): PointSchedule | undefined {
    const groups = knownGroups.getOrInsertComputed(facts, () => groupsOf(facts));
    return groups && new PointSchedule(groups);
  }

  /** `slot` is the poll's time, in milliseconds since 1970. */
  dueAt(slot: number): readonly string[] {
    const { readable, atEachPoll, slow } = this.groups;
    const due = [...slow].flatMap(([name, interval]) =>
      this.readIn.get(name) === Math.floor(slot / interval) ? [] : [name],
    );
    if (due.length === 0) return atEachPoll;
    return due.length === slow.size ? readable : [...atEachPoll, ...due];
  }

  /** Has the next poll read one point, or all. */
  makeDue(name?: string): void {
    if (name === undefined) this.readIn.clear();
    else this.readIn.delete(name);
  }

  record(asked: readonly string[], poll: Poll, slot: number): void {
    const { atEachPoll, slow } = this.groups;
    const hasFailed = (name: string): boolean => poll.errors.has(name) && !poll.normallyAbsent?.has(name);
    // The device may be broken, or come back as another one, so nothing that it gave earlier is relied on.
    if (poll.outage || (atEachPoll.length > 0 && atEachPoll.every(hasFailed))) {
      this.readIn.clear();
      return;
    }
    for (const name of asked === atEachPoll ? [] : asked) {
      const interval = slow.get(name);
      if (interval === undefined) continue;
      if (hasFailed(name) || poll.doubts.has(name) || poll.unanswered?.has(name)) this.readIn.delete(name);
      else this.readIn.set(name, Math.floor(slot / interval));
    }
  }
}
