// The total of a power or a flow over time, from its readings as they come.
import { HOUR } from "../common/duration.ts";
import { divide, type Fraction, fractionOf, parseFraction, round } from "./fraction.ts";

/** The sum is a whole number, so that years of small steps lose nothing. This many of it are 1 for a millisecond. */
const PARTS = 1e6;
const PARTS_AN_HOUR = fractionOf(PARTS * HOUR);
const LAST_PLACE = parseFraction("1e-9");
/** No power or flow is so large. Some devices send the largest float for "no value", which would spoil a total for good. */
export const LARGEST_INTEGRAND = 1e15;

/** A sum in hours, to nine decimals. */
export const totalOf = (sum: bigint): Fraction => round(divide(fractionOf(sum), PARTS_AN_HOUR), LAST_PLACE);

/** Takes the value to move in a straight line from each reading to the next. */
export class Integral {
  private last: { value: number; at: number } | undefined;

  constructor(public sum = 0n) {}

  /** The value could not be read, so nothing is known of the time until the next reading. */
  interrupt(): void {
    this.last = undefined;
  }

  /** `at` is in whole monotonic milliseconds. After more than `longestGap` of them, the time between adds nothing. */
  add(value: number, at: number, longestGap: number): void {
    const { last } = this;
    if (last && at < last.at) return;
    if (last && at - last.at <= longestGap)
      this.sum += BigInt(Math.round(((last.value + value) * PARTS) / 2)) * BigInt(at - last.at);
    this.last = { value, at };
  }
}
