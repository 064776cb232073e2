// Puts a signal's intervals in order of time. All times here are seconds from the event's start.
import { type EventSignal, PlenumError } from "../../../src/index.ts";

/** A gap or an overlap this short comes from the VTN's rounding. */
const SLACK = 1;

export interface GivenInterval {
  /** From its own `dtstart`. Without one, it follows the interval before it. */
  offset: number | undefined;
  /** 0 lasts until the next one starts, or the event ends. */
  seconds: number;
  value: number | null;
}

type PlacedInterval = GivenInterval & { from: number };

function placed(given: readonly GivenInterval[]): PlacedInterval[] {
  let end = 0;
  return given
    .map((interval) => {
      const from = interval.offset ?? end;
      end = from + interval.seconds;
      return { ...interval, from };
    })
    .sort((a, b) => a.from - b.from);
}

/**
 * The event's length. 2.0b has it equal the sum of a signal's intervals, so a VTN that leaves gaps between them states
 * a length that ends before the last one does. Any other stated length stands, and cuts the intervals short.
 */
export function lengthWithGaps(stated: number, signals: readonly GivenInterval[][]): number {
  if (stated === 0) return 0;
  const ends = signals
    .filter((given) => Math.abs(given.reduce((sum, { seconds }) => sum + seconds, 0) - stated) <= SLACK)
    .flatMap((given) => placed(given).map(({ from, seconds }) => from + seconds));
  return Math.max(stated, ...ends.filter((end) => end > stated + SLACK));
}

/** Back to back from the event's start, with null for a gap. `length` is the event's, and 0 is open-ended. */
export function timelineOf(given: readonly GivenInterval[], length: number): EventSignal["intervals"] {
  const eventEnd = Math.ceil(length) || Number.POSITIVE_INFINITY;
  const intervals = placed(given);
  const timeline: EventSignal["intervals"] = [];
  let end = 0;
  function extendTo(time: number, value: number | null): void {
    timeline.push({ seconds: Number.isFinite(time) ? time - end : 0, value });
    end = time;
  }
  for (const [at, { from, seconds, value }] of intervals.entries()) {
    const next = intervals[at + 1]?.from ?? Number.POSITIVE_INFINITY;
    if (from + seconds > next + SLACK) throw new PlenumError("BadEvent", "the intervals of one signal overlap");
    const start = Math.round(from);
    const to = Math.min(eventEnd, Math.round(seconds > 0 ? from + seconds : next));
    if (to <= Math.max(start, end)) continue;
    if (start > end + SLACK) extendTo(start, null);
    extendTo(to, value);
  }
  if (given.length > 0 && timeline.length === 0)
    throw new PlenumError("BadEvent", "a signal has no interval between the event's start and end");
  // The last value lasts to the event's end, which is wrong for an interval that has times of its own.
  if (intervals.at(-1)?.offset !== undefined && eventEnd > end + SLACK) extendTo(eventEnd, null);
  return timeline;
}

/** With null for each interval that starts after `time`. */
export function withoutLaterIntervals(signal: EventSignal, time: number): EventSignal {
  let end = 0;
  const intervals = signal.intervals.map(({ seconds, value }) => {
    const isLater = end > time;
    end += seconds;
    return { seconds, value: isLater ? null : value };
  });
  return { ...signal, intervals };
}
