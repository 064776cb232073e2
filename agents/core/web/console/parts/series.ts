// From the history's replies to what a chart draws.
import { DAY, HOUR, MINUTE, SECOND } from "../../../../../src/common/duration.ts";

const MOST_BUCKETS = 700;
const BUCKETS = [
  SECOND,
  5 * SECOND,
  15 * SECOND,
  MINUTE,
  5 * MINUTE,
  15 * MINUTE,
  HOUR,
  3 * HOUR,
  6 * HOUR,
  12 * HOUR,
  DAY,
  7 * DAY,
];
/** Readings that are this many usual steps apart have a gap between them. */
const GAP = 2.5;
const NEIGHBOURS = 5;

/** Seconds since 1970, and the value. Null breaks the line. */
export type ChartSample = [time: number, value: number | null];

export const bucketFor = (span: number): number => BUCKETS.find((length) => span / length <= MOST_BUCKETS) ?? 30 * DAY;

const median = (numbers: number[]): number | undefined => numbers.sort((a, b) => a - b)[numbers.length >> 1];

/** A step is judged by those on each side of it, since a point's rate may have changed. `least` is the usual one at the least. */
export function withGaps(samples: readonly ChartSample[], least = 0): ChartSample[] {
  const steps = samples.slice(1).map(([time], at) => time - (samples[at] as ChartSample)[0]);
  return samples.flatMap((sample, at): ChartSample[] => {
    const sides = [steps.slice(Math.max(0, at - NEIGHBOURS), at), steps.slice(at + 1, at + 1 + NEIGHBOURS)].flatMap(
      (side) => median(side) ?? [],
    );
    const step = steps[at] ?? 0;
    const isUsual = [steps[at - 1], steps[at + 1]].some((next = 0) => Math.abs(next - step) < step / 10);
    const isGap = !isUsual && sides.length > 0 && step > GAP * Math.max(least, ...sides);
    return isGap ? [sample, [sample[0] + step / 2, null]] : [sample];
  });
}

/** The time of the last sample, if more should have come before `end`. */
export function silentSince(samples: readonly ChartSample[], end: number, least: number): number | undefined {
  const times = samples.slice(-NEIGHBOURS - 1).map(([time]) => time);
  const [last, usual] = [times.at(-1), median(times.slice(1).map((time, at) => time - (times[at] as number)))];
  return last !== undefined && usual !== undefined && end - last > GAP * Math.max(usual, least) ? last : undefined;
}

/** The places of values that no line would show, having a gap or an end on each side. */
export function loneValues(values: readonly (number | null | undefined)[]): number[] {
  const places = values.flatMap((value, at) => (value === undefined ? [] : [at]));
  const isValue = (index: number): boolean => values[places[index] ?? -1] != null;
  return places.filter((_, index) => isValue(index) && !isValue(index - 1) && !isValue(index + 1));
}
