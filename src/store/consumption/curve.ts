import type { Period } from "../../common/calendar-periods.ts";
import { MINUTE } from "../../common/duration.ts";
import { rounded } from "../../common/numbers.ts";
import type { Micros } from "../../common/time.ts";
import type { CounterEvent } from "./events.ts";

/** The kinds of span between two believed readings. Both what was used and when are known. */
export const MEASURED = 0;
/** What was used is known, and is spread evenly. */
export const ESTIMATED = 1;
/** More may have been used than is counted. */
export const INCOMPLETE = 2;
export type SpanKind = typeof MEASURED | typeof ESTIMATED | typeof INCOMPLETE;

/** Microseconds. Where a period's end cuts a longer span, its share is an estimate, even at the meter's usual interval. */
const LONGEST_CUT_SPAN = 1000 * 90 * MINUTE;

/** What was used in a period. The times are in microseconds, and what they leave of the period is unknown. */
export interface Usage {
  consumption: number;
  /** The part of `consumption` that was spread over gaps. */
  estimated: number;
  measuredTime: Micros;
  estimatedTime: Micros;
}

export const noUsage = (): Usage => ({ consumption: 0, estimated: 0, measuredTime: 0, estimatedTime: 0 });

export interface CurveParts {
  /** Of the believed readings. */
  times: Float64Array;
  /** What had been used by each of those times, since the first. */
  totals: Float64Array;
  /** Of the span that ends at each. */
  kinds: Uint8Array;
  /** In order of time. */
  events: readonly CounterEvent[];
  /** Decimal places that results are rounded to. */
  places: number;
  /** The least that the counter can show: one count of its last digit, or of its coarser steps. */
  count: number;
  /** The usual time between its newest readings. */
  interval: Micros;
}

/** What a counter has used over time: a line through its believed readings, with every fault taken out. */
export class ConsumptionCurve {
  /** Where the last search ended. Most searches are for a time just after the one before. */
  private hint = 0;

  /** The rises that may not have been used when they were shown, each with the sum of them so far. */
  private readonly doubtful: { at: Micros; sum: number }[] = [];

  constructor(readonly parts: CurveParts) {
    for (const { kind, to, counted } of parts.events)
      if (kind === "doubtful rise") this.doubtful.push({ at: to, sum: counted + (this.doubtful.at(-1)?.sum ?? 0) });
  }

  /** From its first believed reading to its last. Undefined if it has none. */
  get extent(): Period | undefined {
    const [from, to] = [this.parts.times[0], this.parts.times.at(-1)];
    return from === undefined || to === undefined ? undefined : { from, to };
  }

  /** Each end is rounded by itself, so that the usages of days add up to that of their month. */
  usageIn({ from, to }: Period): Usage {
    const { times, kinds, places } = this.parts;
    const usage = noUsage();
    for (let end = Math.max(1, this.indexAfter(from)); end < times.length && (times[end - 1] as Micros) < to; end++) {
      const length = (times[end] as Micros) - (times[end - 1] as Micros);
      const first = Math.max(from, times[end - 1] as Micros);
      const last = Math.min(to, times[end] as Micros);
      const isCutShort = length > LONGEST_CUT_SPAN && last - first < 0.99 * length;
      if (kinds[end] === MEASURED && !isCutShort) usage.measuredTime += last - first;
      else if (kinds[end] !== INCOMPLETE) {
        usage.estimatedTime += last - first;
        usage.estimated += this.totalAt(last) - this.totalAt(first);
      }
    }
    usage.consumption = rounded(rounded(this.totalAt(to), places) - rounded(this.totalAt(from), places), places);
    usage.estimated = Math.min(usage.consumption, rounded(usage.estimated, places));
    return usage;
  }

  /** As `totalAt`, without doubtful rises, and NaN within a gap or outside the readings. A difference of two is never an estimate. */
  measuredTotalAt(time: Micros): number {
    const { times, kinds } = this.parts;
    const end = this.indexAfter(time);
    const isMeasured = times[end - 1] === time || (end > 0 && kinds[end] === MEASURED);
    if (!isMeasured) return Number.NaN;
    return (
      this.totalAt(time) - (this.doubtful.length > 0 ? (this.doubtful.findLast(({ at }) => at <= time)?.sum ?? 0) : 0)
    );
  }

  eventsIn({ from, to }: Period): CounterEvent[] {
    return this.parts.events.filter((event) => event.from < to && (event.to > from || event.from >= from));
  }

  private totalAt(time: Micros): number {
    const { times, totals } = this.parts;
    const end = this.indexAfter(time);
    if (end === 0 || end === times.length) return totals[end - 1] ?? 0;
    const [start, before] = [times[end - 1] as Micros, totals[end - 1] as number];
    return before + (((totals[end] as number) - before) * (time - start)) / ((times[end] as Micros) - start);
  }

  /** Of the first reading that is later. */
  private indexAfter(time: Micros): number {
    const { times } = this.parts;
    for (let at = this.hint; at > 0 && at <= this.hint + 16 && at < times.length; at++) {
      if ((times[at - 1] as Micros) > time) break;
      if ((times[at] as Micros) <= time) continue;
      this.hint = at;
      return at;
    }
    let [low, high] = [0, times.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((times[middle] as Micros) <= time) low = middle + 1;
      else high = middle;
    }
    this.hint = low;
    return low;
  }
}
