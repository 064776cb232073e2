// Samples are averaged over periods: an hour, or less where the fan, the cooling or the heating changes.
import { civilTime, HOUR, MINUTE, rounded } from "../../../src/index.ts";
import type { Settings } from "./config.ts";
import { AVERAGED, type Readings, type Sample, STATUSES } from "./inputs.ts";

/** Times are milliseconds since 1970. */
export interface Period extends Readings {
  /** The next hour if the hour ended it, and else its last sample's time. */
  stamp: number;
  start: number;
  end: number;
  /** Of its samples, by the site's clock. Monday is 1. */
  weekday: number;
  hour: number;
  /** Like 2026-06-21. */
  date: string;
  /** True if it is brief, just after the fan's start or before its stop, and the damper may have been travelling. */
  isUnsettled: boolean;
  /** When a status last changed, or the samples began. */
  steadySince: number;
  /** When the heating was last on or unknown, or the samples began. */
  heatedAt: number;
  /** True if `cooling` comes from the discharge air, for want of a reading. */
  isCoolingInferred?: boolean;
}

/** Polls are never quite on time. */
const LEEWAY = 1.5;
/** Unless `sampling_rate` says, a few lost polls of a quick device are no gap. */
const SHORTEST_GAP = 5 * MINUTE;

/** A damper's motor takes up to 150 s, and the sensors lag behind it. */
const SETTLING = 5 * MINUTE;
/** °F that the air loses across the coils only if it is being cooled. */
const COOLING_DROP = 5;
/** Percent. A hot-water valve gives much heat when it is barely open. */
export const SHUT_VALVE = 1;

interface Open extends Pick<Period, "start" | "weekday" | "hour" | "date"> {
  hourEnd: number;
  first: Sample;
  last: Sample;
  sums: number[];
  counts: number[];
}

/** Whether two samples show that the damper stayed within 5 points, and the mixed air within 2 °F. */
const isStill = (first: Sample, last: Sample): boolean =>
  first !== last &&
  Math.abs((first.damper ?? 0) - (last.damper ?? 0)) <= 5 &&
  Math.abs((first.mat ?? 0) - (last.mat ?? 0)) <= 2;

/** Averages samples over periods, and gives each period as it ends. */
export class Aggregator {
  private open: Open | undefined;
  private steadySince = 0;
  private heatedAt = 0;
  private fanStartedAt = Number.NEGATIVE_INFINITY;
  private interval = MINUTE;
  private longestGap = SHORTEST_GAP;

  /** `usualInterval` is milliseconds between samples. */
  constructor(
    private readonly settings: Pick<Settings, "aggregate_data" | "sampling_rate">,
    private readonly zone: string,
    usualInterval: number,
  ) {
    this.expect(usualInterval);
  }

  /** Changes the usual interval. */
  expect(usualInterval: number): void {
    const { sampling_rate: minutes } = this.settings;
    this.interval = minutes ? minutes * MINUTE : usualInterval;
    this.longestGap = Math.max(LEEWAY * this.interval, minutes ? 0 : SHORTEST_GAP);
  }

  /** Returns the period that the sample has ended, if it has. */
  add(sample: Sample): Period | undefined {
    const last = this.open?.last;
    const ended = this.endBefore(sample);
    this.noteChanges(last && !this.isGap(last, sample) ? last : undefined, sample);
    this.open ??= this.begin(sample);
    const { open } = this;
    open.last = sample;
    for (const [at, measure] of AVERAGED.entries()) {
      if (sample[measure] === undefined) continue;
      open.sums[at] = (open.sums[at] ?? 0) + sample[measure];
      open.counts[at] = (open.counts[at] ?? 0) + 1;
    }
    return ended;
  }

  /** Ends the open period. With `now`, only if its samples have stopped coming. */
  finish(now = Number.POSITIVE_INFINITY): Period | undefined {
    const { open } = this;
    if (!open || now - open.last.time <= this.longestGap) return undefined;
    const end = open.last.time + this.interval;
    return this.close(open, end, end >= open.hourEnd);
  }

  private isGap(last: Sample, next: Sample): boolean {
    return next.time < last.time || next.time - last.time > this.longestGap;
  }

  private noteChanges(last: Sample | undefined, next: Sample): void {
    if (!last || STATUSES.some((status) => next[status] !== last[status])) this.steadySince = next.time;
    if (!last || next.heating !== false || (next.heatingLevel ?? 0) > SHUT_VALVE) this.heatedAt = next.time;
    if (!last) this.fanStartedAt = Number.NEGATIVE_INFINITY;
    if (last?.fan === false && next.fan) this.fanStartedAt = next.time;
  }

  private endBefore(next: Sample): Period | undefined {
    const { open } = this;
    if (!open) return undefined;
    if (this.isGap(open.last, next)) return this.finish();
    const isNewHour = next.time >= open.hourEnd;
    const isChange = !this.settings.aggregate_data || STATUSES.some((status) => next[status] !== open.last[status]);
    return isNewHour || isChange ? this.close(open, next.time, isNewHour, next.fan === false) : undefined;
  }

  private begin(first: Sample): Open {
    const civil = civilTime(first.time, this.zone);
    const { dayOfWeek, hour, minute } = civil;
    const date = civil.toPlainDate().toString();
    const hourEnd = first.time - (first.time % MINUTE) - minute * MINUTE + HOUR;
    return { start: first.time, weekday: dayOfWeek, hour, date, hourEnd, first, last: first, sums: [], counts: [] };
  }

  private close(open: Open, end: number, isHourOver: boolean, isFanStopping = false): Period {
    const { start, weekday, hour, date, hourEnd, first, last, sums, counts } = open;
    const isByFanChange = last.time - this.fanStartedAt < SETTLING || (isFanStopping && last.time - start < SETTLING);
    this.open = undefined;
    const stamp = isHourOver && this.settings.aggregate_data ? hourEnd : last.time;
    const period: Period = {
      stamp,
      start,
      end,
      weekday,
      hour,
      date,
      isUnsettled: isByFanChange && !isStill(first, last),
      steadySince: this.steadySince,
      heatedAt: this.heatedAt,
      occupied: last.occupied,
      cooling: last.cooling,
      heating: last.heating,
      fan: last.fan,
    };
    // Rounding keeps a damper that is at its minimum from seeming a hair above it.
    for (const [at, measure] of AVERAGED.entries())
      if (counts[at]) period[measure] = rounded((sums[at] ?? 0) / counts[at], 4);
    const { fan, cooling, mat, dat } = period;
    if (cooling === undefined && fan !== undefined && mat !== undefined && dat !== undefined)
      Object.assign(period, { cooling: fan && mat - dat > COOLING_DROP, isCoolingInferred: true });
    return period;
  }
}

export const hoursOf = (periods: readonly Period[]): number =>
  periods.reduce((sum, { start, end }) => sum + end - start, 0) / HOUR;

/** The samples are in order of time. */
export function periodsOf(samples: readonly Sample[], aggregator: Aggregator): Period[] {
  return [...samples.map((sample) => aggregator.add(sample)), aggregator.finish()].filter(
    (period) => period !== undefined,
  );
}

/** The median time between samples. */
export function usualIntervalOf(samples: readonly Sample[]): number {
  const gaps = Float64Array.from(samples.slice(1), ({ time }, at) => time - (samples[at]?.time ?? 0))
    .filter((gap) => gap > 0)
    .sort();
  return gaps[(gaps.length - 1) >> 1] ?? MINUTE;
}
