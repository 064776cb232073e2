// How finely a counter is read: in value, and in time.
import { MINUTE } from "../../common/duration.ts";
import type { Micros } from "../../common/time.ts";
import type { Buffers } from "./buffers.ts";
import type { CounterReadings } from "./counter-readings.ts";

const MOST_PLACES = 6;
const SAMPLES = 200;
/** Steps on each side of a reading from which its usual interval is taken. */
const NEIGHBOURS = 9;
/** So many runs of one value in a row, of about one length, are how the register is updated. */
const REGULAR_RUNS = 4;
/** Microseconds between such updates, at most. */
const LONGEST_UPDATE = 1000 * 80 * MINUTE;
/** A step of more than this many usual intervals is a gap. So one missed poll is not. */
export const GAP_INTERVALS = 2.5;

export function placesOf(value: number): number {
  let places = 0;
  while (places < MOST_PLACES && Math.abs(value - Number(value.toFixed(places))) > Math.abs(value) * 1e-14) places++;
  return places;
}

const quantile = (numbers: number[], part: number): number =>
  numbers.sort((a, b) => a - b)[Math.floor(part * (numbers.length - 1))] ?? 0;

/** The decimal places of most readings, and the size of one count of the meter's last digit. */
export function resolutionOf(readings: CounterReadings): { places: number; count: number } {
  const stride = readings.length / SAMPLES;
  // Unevenly spaced, since every second reading of a steady load may be a round number.
  const spread = Array.from({ length: SAMPLES }, (_, at) => Math.floor(stride * (at + ((at * 0.618) % 1))));
  const sample = spread.filter((index) => index < readings.length && readings.value(index) !== 0);
  const ratio = readings.ratioAt(readings.length - 1);
  const usualPlaces = (divisor: number): number =>
    quantile(
      sample.map((index) => placesOf(readings.value(index) / divisor)),
      0.9,
    );
  return { places: usualPlaces(1), count: ratio / 10 ** usualPlaces(ratio) };
}

/**
 * The usual time between two readings, around the step that ends at `index`. Each side has its own median and the longer
 * counts, so that a change of the poll's interval is not taken for a row of gaps.
 */
export function usualInterval(readings: CounterReadings, index: number): Micros {
  const sides = [-1, 1].map((direction) => {
    const intervals: Micros[] = [];
    for (let at = index + direction; at > 0 && at < readings.length && intervals.length < NEIGHBOURS; at += direction)
      intervals.push(readings.time(at) - readings.time(at - 1));
    return intervals;
  });
  // At the ends of the list a side may be too short to have a median worth the name.
  const longest = Math.max(...sides.map(({ length }) => length));
  if (longest === 0) return index > 0 ? readings.time(index) - readings.time(index - 1) : 0;
  return Math.max(...sides.filter(({ length }) => length >= Math.min(3, longest)).map((side) => quantile(side, 0.5)));
}

/**
 * Some registers are brought up to date only every few minutes, however often they are read. Their repeats are removed,
 * or all that was used in that time would seem to be used between two polls. Returns the times of the readings that lost theirs.
 */
export function dropRegularRepeats(readings: CounterReadings, leastRise: number, buffers: Buffers): Set<Micros> {
  const isRepeat = buffers.take("repeats", Uint8Array, readings.length);
  const starts = new Set<Micros>();
  /** The latest runs of one value, each with repeats and then a rise of many counts. */
  let runs: { start: number; size: number }[] = [];
  for (let start = 0, at = 1; at < readings.length; at++) {
    const rise = readings.rise(start, at);
    if (rise === 0) continue;
    const isShort = readings.time(at) - readings.time(start) <= LONGEST_UPDATE;
    if (at - start > 1 && rise > leastRise && readings.value(start) !== 0 && isShort) {
      runs = [...runs.slice(1 - REGULAR_RUNS), { start, size: at - start }];
      const sizes = runs.map(({ size }) => size);
      const isRegular = runs.length === REGULAR_RUNS && Math.max(...sizes) <= 1.1 * Math.min(...sizes) + 1;
      for (const run of isRegular ? runs : []) {
        isRepeat.fill(1, run.start + 1, run.start + run.size);
        starts.add(readings.time(run.start));
      }
    } else if (runs.length > 0) runs = [];
    start = at;
  }
  if (starts.size > 0) readings.keep((at) => isRepeat[at] === 0);
  return starts;
}

/** Of a counter that stands still in most steps: the least by which it has risen. Otherwise 0. */
export function leastRiseOfCoarse(totals: Float64Array, size: number): number {
  let least = Number.POSITIVE_INFINITY;
  let rises = 0;
  for (let at = 1; at < size; at++) {
    const rise = (totals[at] as number) - (totals[at - 1] as number);
    if (rise <= 0) continue;
    rises++;
    if (rise < least) least = rise;
  }
  return rises > 0 && 2 * rises < size ? least : 0;
}
