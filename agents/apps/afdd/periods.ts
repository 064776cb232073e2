// Samples are averaged over periods: an hour, or less where the fan, the cooling or the heating changes.
import { civilTime, HOUR, MINUTE, rounded } from "../../../src/index.ts";
import type { Settings } from "./config.ts";
import { MEASURES, type Readings, type Sample, STATUSES } from "./inputs.ts";

/** Times are milliseconds since 1970. */
export interface Period extends Readings {
  /** The next hour if the hour ended it, and else its last sample's time. */
  stamp: number;
  start: number;
  end: number;
  /** Of its samples, by the site's clock. Monday is 1. */
  weekday: number;
  hour: number;
}

/** Polls are never quite on time. */
const LEEWAY = 1.5;
/** Unless `sampling_rate` says, a few lost polls of a quick device are no gap. */
const SHORTEST_GAP = 5 * MINUTE;

interface Open extends Pick<Period, "start" | "weekday" | "hour"> {
  hourEnd: number;
  last: Sample;
  sums: number[];
  counts: number[];
}

/** Averages samples over periods, and gives each period as it ends. */
export class Aggregator {
  private open: Open | undefined;
  private readonly interval: number;
  private readonly longestGap: number;

  /** `usualInterval` is milliseconds between samples. */
  constructor(
    private readonly settings: Pick<Settings, "aggregate_data" | "sampling_rate">,
    private readonly zone: string,
    usualInterval: number,
  ) {
    const { sampling_rate: minutes } = settings;
    this.interval = minutes ? minutes * MINUTE : usualInterval;
    this.longestGap = Math.max(LEEWAY * this.interval, minutes ? 0 : SHORTEST_GAP);
  }

  /** Returns the period that the sample has ended, if it has. */
  add(sample: Sample): Period | undefined {
    const ended = this.endBefore(sample);
    this.open ??= this.begin(sample);
    const { open } = this;
    open.last = sample;
    for (const [at, measure] of MEASURES.entries()) {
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

  private endBefore(next: Sample): Period | undefined {
    const { open } = this;
    if (!open) return undefined;
    const gap = next.time - open.last.time;
    if (gap < 0 || gap > this.longestGap) return this.finish();
    const isNewHour = next.time >= open.hourEnd;
    const isChange = !this.settings.aggregate_data || STATUSES.some((status) => next[status] !== open.last[status]);
    return isNewHour || isChange ? this.close(open, next.time, isNewHour) : undefined;
  }

  private begin(first: Sample): Open {
    const { dayOfWeek, hour, minute } = civilTime(first.time, this.zone);
    const hourEnd = first.time - (first.time % MINUTE) - minute * MINUTE + HOUR;
    return { start: first.time, weekday: dayOfWeek, hour, hourEnd, last: first, sums: [], counts: [] };
  }

  private close({ start, weekday, hour, hourEnd, last, sums, counts }: Open, end: number, isHourOver: boolean): Period {
    this.open = undefined;
    const stamp = isHourOver && this.settings.aggregate_data ? hourEnd : last.time;
    const period: Period = {
      stamp,
      start,
      end,
      weekday,
      hour,
      cooling: last.cooling,
      heating: last.heating,
      fan: last.fan,
    };
    // Rounding keeps a damper that is at its minimum from seeming a hair above it.
    for (const [at, measure] of MEASURES.entries())
      if (counts[at]) period[measure] = rounded((sums[at] ?? 0) / counts[at], 4);
    return period;
  }
}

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
