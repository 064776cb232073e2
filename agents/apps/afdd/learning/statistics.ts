// Measures of the middle and the extremes that a few wrong values do not move.
import { hoursOf, type Period } from "../periods.ts";

/** The lower of the two middle values, where the number is even, so it is always one that was seen. */
export const median = (values: readonly number[]): number | undefined =>
  Float64Array.from(values).sort()[(values.length - 1) >> 1];

/** The least value at or below which the periods add up to `hours`. Undefined if all of them are shorter. */
export function lowestFor<Kind extends Period>(
  periods: readonly Kind[],
  hours: number,
  measure: (period: Kind) => number,
): number | undefined {
  let sum = 0;
  for (const period of periods.toSorted((a, b) => measure(a) - measure(b))) {
    sum += hoursOf([period]);
    if (sum >= hours - 1e-9) return measure(period);
  }
  return undefined;
}

export function highestFor<Kind extends Period>(
  periods: readonly Kind[],
  hours: number,
  measure: (period: Kind) => number,
): number | undefined {
  const lowest = lowestFor(periods, hours, (period) => -measure(period));
  return lowest === undefined ? undefined : -lowest;
}

/** The value below which half of the time was spent. */
export const medianByTime = <Kind extends Period>(
  periods: readonly Kind[],
  measure: (period: Kind) => number,
): number | undefined => lowestFor(periods, hoursOf(periods) / 2, measure);
