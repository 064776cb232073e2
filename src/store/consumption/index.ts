// What counters have used, from their readings in the history. The readings themselves are never changed.
import type { Period } from "../../common/calendar-periods.ts";
import { DAY, SECOND } from "../../common/duration.ts";
import { rounded } from "../../common/numbers.ts";
import type { Steps } from "../../common/steps.ts";
import type { Micros } from "../../common/time.ts";
import type { HistoryView } from "../history-reader.ts";
import type { Selection } from "../records.ts";
import { Buffers } from "./buffers.ts";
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
/** How far, in stretches of `CONTEXT`, the reading on the other side of a gap is looked for; and of a run of one value. */
const [STRETCHES_OF_GAP, STRETCHES_OF_STANDSTILL] = [46, 4];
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
  private readonly readings = new CounterReadings();
  private readonly probe = new CounterReadings();
  private readonly buffers = new Buffers();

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

  /** It is right for `part`, which is one of `partsOf`, and for some hours around it. The next call overwrites it. */
  *curveOf(counter: Counter, part: Period): Steps<ConsumptionCurve> {
    const { readings } = this;
    const fine = Math.min(SLOT, (part.to - part.from) / SLOTS_A_RANGE);
    const slotOf = (time: Micros): number => Math.floor(time / (time >= part.from && time < part.to ? fine : SLOT));
    const usual = { from: part.from - CONTEXT, to: part.to + CONTEXT };
    readings.clear(slotOf);
    yield* this.scan.read(counter, usual, readings);
    const from = part.from - CONTEXT * (yield* this.stretchesNeeded(counter, part.from, -1));
    const to = part.to + CONTEXT * (yield* this.stretchesNeeded(counter, part.to, 1));
    if (from < usual.from || to > usual.to) {
      readings.clear(slotOf);
      yield* this.scan.read(counter, { from, to }, readings);
    }
    return yield* deriveConsumption(readings, counter, this.buffers);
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

  /** How far to read on one side of a time: beyond any gap, zeros or standstill that it lies in. One stretch has been read. */
  private *stretchesNeeded(counter: Counter, edge: Micros, direction: 1 | -1): Steps<number> {
    const { readings, probe } = this;
    const nearest = readings.indexAt(edge) - (direction < 0 ? 1 : 0);
    const isThere = (at: number): boolean => at >= 0 && at < readings.length;
    const value = isThere(nearest) ? readings.value(nearest) : 0;
    const change = value === 0 ? -1 : readings.endOfRun(nearest, direction) + direction;
    if (isThere(change) && Math.abs(readings.time(change) - edge) < CONTEXT / 2 && readings.value(change) !== 0)
      return 1;
    let withoutChange = 0;
    for (let at = 0; at < STRETCHES_OF_GAP && withoutChange < STRETCHES_OF_STANDSTILL; at++) {
      const start = edge + CONTEXT * (direction > 0 ? at : -at - 1);
      probe.clear((time) => Math.floor(time / SLOT));
      yield* this.scan.read(counter, { from: start, to: start + CONTEXT }, probe);
      // The reading beyond needs some context of its own.
      if (probe.values.subarray(0, probe.length).some((other) => other !== 0 && other !== value)) return at + 2;
      if (probe.length > 0) withoutChange++;
    }
    // A rise that follows is judged by how long the counter had stood still.
    const hasMoved = readings.length > 0 && readings.endOfRun(0, 1) < readings.length - 1;
    return direction < 0 && hasMoved ? Math.max(1, withoutChange) : 1;
  }
}
