// The total of a power or a flow over time, from its readings as they come.
import { HOUR } from "../common/duration.ts";
import { add, type Fraction, fractionOf } from "./fraction.ts";

/** No power or flow is so large. Some devices send the largest float for "no value", which would spoil a total for good. */
export const LARGEST_INTEGRAND = 1e12;

/** In the value's units times hours. The part is from 0 to 1, and is kept apart so that a large total loses no small step. */
export type Sum = readonly [whole: number, part: number];

export const NO_SUM: Sum = [0, 0];

export function sumOf(whole: number, part: number): Sum {
  const carry = Math.floor(part);
  return [whole + carry, part - carry];
}

/** To nine decimals. */
export const totalOf = (sum: Sum): Fraction => add(fractionOf(sum[0]), { n: Math.round(sum[1] * 1e9), d: 1e9 });

/** Takes the value to move in a straight line from each reading to the next. */
export class Integral {
  private lastValue = 0;
  /** Undefined before the first reading, and in a gap. */
  private lastAt: number | undefined;

  /** `sum` stays the same object for as long as nothing is added. */
  constructor(public sum = NO_SUM) {}

  /** The value could not be read, so nothing is known of the time until the next reading. */
  interrupt(): void {
    this.lastAt = undefined;
  }

  /** `at` is in monotonic milliseconds. After more than `longestGap` of them, the time between adds nothing. */
  add(value: number, at: number, longestGap: number): void {
    const elapsed = at - (this.lastAt ?? at);
    if (elapsed < 0) return;
    const step = ((this.lastValue + value) * elapsed) / (2 * HOUR);
    if (step !== 0 && elapsed <= longestGap) this.sum = sumOf(this.sum[0], this.sum[1] + step);
    this.lastValue = value;
    this.lastAt = at;
  }
}
