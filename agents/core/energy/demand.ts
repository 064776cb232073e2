// Demand is what was used in an interval, divided by its length.

import type { Period } from "../../../src/common/calendar-periods.ts";
import type { Steps } from "../../../src/common/steps.ts";
import type { Micros } from "../../../src/common/time.ts";
import type { Buffers } from "../../../src/store/consumption/buffers.ts";
import type { ConsumptionCurve } from "../../../src/store/consumption/curve.ts";
import type { DemandInterval } from "./request.ts";

const INTERVALS_A_STEP = 8192;

export interface Peak {
  /** In the interval. */
  used: number;
  /** Its start. */
  at: Micros;
}

/** What some meters used together in each interval that starts in one part of a report. */
export class DemandProfile {
  private readonly first: Micros;
  /** A meter adds nothing if an end of the interval is in one of its gaps, so a gap never makes a peak. NaN if none adds. */
  private readonly used: Float64Array;

  /** Intervals are counted from `origin`, which is a local midnight. */
  constructor(
    private readonly interval: DemandInterval,
    origin: Micros,
    part: Period,
    buffers: Buffers,
  ) {
    this.first = origin + interval.step * Math.ceil((part.from - origin) / interval.step);
    this.used = buffers
      .take("demand", Float64Array, Math.max(0, Math.ceil((part.to - this.first) / interval.step)))
      .fill(Number.NaN);
  }

  *add(curve: ConsumptionCurve, factor: number): Steps {
    for (let at = 0; at < this.used.length; at += INTERVALS_A_STEP) {
      this.addSome(curve, factor, at, Math.min(at + INTERVALS_A_STEP, this.used.length));
      yield;
    }
  }

  /** Of the intervals wholly within a period, if one is higher than `best`. Of equal ones, the first counts. */
  peakIn({ from, to }: Period, best: Peak | undefined): Peak | undefined {
    const { length, step } = this.interval;
    const last = Math.min(this.used.length - 1, Math.floor((to - length - this.first) / step));
    let peak = best;
    for (let at = Math.max(0, Math.ceil((from - this.first) / step)); at <= last; at++) {
      const used = this.used[at] as number;
      // Equal loads differ in their last binary digits.
      if (used > (peak ? peak.used * (1 + 1e-7) : -Infinity)) peak = { used, at: this.first + at * step };
    }
    return peak;
  }

  private addSome(curve: ConsumptionCurve, factor: number, first: number, end: number): void {
    const { used } = this;
    const { length, step } = this.interval;
    const width = length / step;
    /** The totals at the latest steps, as a ring. */
    const totals = new Float64Array(width);
    for (let at = first; at < end + width; at++) {
      const total = curve.measuredTotalAt(this.first + at * step);
      const start = at - width;
      const more = factor * (total - (totals[at % width] as number));
      if (start >= first && !Number.isNaN(more)) used[start] = (used[start] || 0) + more;
      totals[at % width] = total;
    }
  }
}
