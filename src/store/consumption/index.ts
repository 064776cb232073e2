// What counters have used, from their readings in the history. The readings themselves are never changed.
import type { Period } from "../../common/calendar-periods.ts";
import { DAY, SECOND } from "../../common/duration.ts";
import { rounded } from "../../common/numbers.ts";
import type { Steps } from "../../common/steps.ts";
import type { Micros } from "../../common/time.ts";
import type { HistoryView } from "../history-reader.ts";
import type { Selection } from "../records.ts";
import type { Counter } from "./counter.ts";
import { CounterReadings } from "./counter-readings.ts";
import { CounterScan } from "./counter-scan.ts";
import { type ConsumptionCurve, noUsage, type Usage } from "./curve.ts";
import { deriveConsumption } from "./derive.ts";
import { CONTEXT_DAYS } from "./rise-limits.ts";

const MICROS_A_DAY = 1000 * DAY;
/** A longer range is derived in parts, so that memory does not grow with it. */
const LONGEST_PART = 35 * MICROS_A_DAY;
const CONTEXT = (CONTEXT_DAYS + 1) * MICROS_A_DAY;
/** How far, in stretches of `CONTEXT`, the reading on the other side of a gap is looked for; and of a run of zeros. */
const [STRETCHES_OF_GAP, STRETCHES_OF_ZEROS] = [46, 4];
/** Where there are very many readings, one is kept for this time, or for this part of a short range. */
const [SLOT, SLOTS_A_RANGE] = [1000 * 15 * SECOND, 100_000];

/** A range cut into the parts that `curveOf` takes. */
export function partsOf({ from, to }: Period): Period[] {
  return Array.from({ length: Math.ceil((to - from) / LONGEST_PART) }, (_, at) => ({
    from: from + at * LONGEST_PART,
    to: Math.min(to, from + (at + 1) * LONGEST_PART),
  }));
}

/** What two periods have in common. */
export function overlapOf(a: Period, b: Period): Period | undefined {
  const [from, to] = [Math.max(a.from, b.from), Math.min(a.to, b.to)];
  return from < to ? { from, to } : undefined;
}

export function addUsage(sum: Usage, usage: Usage, factor = 1): void {
  sum.consumption += factor * usage.consumption;
  sum.estimated += factor * usage.estimated;
  sum.measuredTime += usage.measuredTime;
  sum.estimatedTime += usage.estimatedTime;
}

export interface Consumption {
  /** Null if nothing is known of the period. */
  consumption: number | null;
  /** The part of it that was spread over gaps. */
  estimated: number;
  /** The part of the time that was measured, from 0 to 1. It is rounded down, so only a whole one is 1. */
  coverage: number;
}

/** Without the noise of adding binary fractions. */
export const tidy = (value: number): number => Number(rounded(value, 6).toPrecision(15));

/** `length` is the time that should have been measured. */
export function consumptionOf(usage: Usage, length: Micros): Consumption {
  const isKnown = usage.measuredTime + usage.estimatedTime > 0 || usage.consumption > 0;
  return {
    consumption: isKnown ? tidy(usage.consumption) : null,
    estimated: tidy(usage.estimated),
    coverage: length > 0 ? Math.min(1, Math.floor((1e4 * usage.measuredTime) / length) / 1e4) : 0,
  };
}

/** For one request. In a gateway, run each step in `history.guarded`. */
export class ConsumptionReader {
  private constructor(private readonly scan: CounterScan) {}

  /** Later calls must keep to these counters and this range. With `onBadBlock`, damaged readings count as a gap. */
  static *open(
    history: HistoryView,
    counters: readonly Pick<Counter, "stored">[],
    { from, to }: Period,
    onBadBlock?: Selection["onBadBlock"],
  ): Steps<ConsumptionReader> {
    const scan = new CounterScan(history, onBadBlock);
    const reach = (STRETCHES_OF_GAP + 1) * CONTEXT;
    const topics = counters.flatMap(({ stored }) => stored.spellings);
    yield* scan.readRecent(topics, { from: from - reach, to: to + reach });
    return new ConsumptionReader(scan);
  }

  /** The readings of one part, with those around it that its faults are judged by. */
  *readingsOf(counter: Counter, part: Period): Steps<CounterReadings> {
    const before = yield* this.context(counter, part.from, -1);
    const within = yield* this.scan.read(counter, part, Math.min(SLOT, (part.to - part.from) / SLOTS_A_RANGE));
    const after = yield* this.context(counter, part.to, 1);
    return CounterReadings.joined([...before.reverse(), within, ...after]);
  }

  /** It is right for `part`, which is one of `partsOf`, and for some hours around it. */
  *curveOf(counter: Counter, part: Period): Steps<ConsumptionCurve> {
    return yield* deriveConsumption(yield* this.readingsOf(counter, part), counter);
  }

  /** For each of the periods, which are in order and do not overlap. */
  *consumptionIn(counter: Counter, periods: readonly Period[]): Steps<Consumption[]> {
    const usages = periods.map(noUsage);
    for (const part of partsOf({ from: periods[0]?.from ?? 0, to: periods.at(-1)?.to ?? 0 })) {
      const curve = yield* this.curveOf(counter, part);
      for (const [at, period] of periods.entries()) {
        const overlap = overlapOf(period, part);
        if (overlap) addUsage(usages[at] as Usage, curve.usageIn(overlap));
        if (at % 1000 === 999) yield;
      }
    }
    return periods.map(({ from, to }, at) => consumptionOf(usages[at] as Usage, to - from));
  }

  /** Stretches of readings on one side of a time, nearest first. */
  private *context(counter: Counter, edge: Micros, direction: 1 | -1): Steps<CounterReadings[]> {
    const stretches: CounterReadings[] = [];
    let [withReadings, left] = [0, STRETCHES_OF_GAP];
    for (let at = 0; left-- > 0 && withReadings < STRETCHES_OF_ZEROS; at++) {
      const [near, far] = [edge + direction * at * CONTEXT, edge + direction * (at + 1) * CONTEXT];
      const readings = yield* this.scan.read(counter, { from: Math.min(near, far), to: Math.max(near, far) }, SLOT);
      stretches.push(readings);
      if (readings.length > 0) withReadings++;
      const nearest = direction > 0 ? 0 : readings.length - 1;
      if (readings.nextNonZero(0) === undefined) continue;
      // The reading beyond a long gap needs some context of its own.
      const isClose = Math.abs(readings.time(nearest) - near) < CONTEXT / 2 && readings.value(nearest) !== 0;
      left = Math.min(left, isClose ? 0 : 1);
    }
    return stretches;
  }
}
