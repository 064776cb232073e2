// raw × scale + offset in decimal arithmetic, so that 303 × 0.1 is 30.3 and 64-bit integers stay exact.
import { narrowInteger } from "../../common/json.ts";

type Numeric = number | bigint;
/** numerator / denominator, with a positive denominator. */
type Ratio = readonly [bigint, bigint];

export interface Scaling {
  scale: number;
  offset: number;
  /** A further power of ten to multiply by. */
  exponent?: number | undefined;
  /** Never 0. */
  divisor?: Numeric | undefined;
  truncate?: boolean | undefined;
}

const powerOfTen = (exponent: number): Ratio =>
  exponent < 0 ? [1n, 10n ** BigInt(-exponent)] : [10n ** BigInt(exponent), 1n];
const times = ([a, b]: Ratio, [c, d]: Ratio): Ratio => [a * c, b * d];
const over = (ratio: Ratio, [c, d]: Ratio): Ratio => times(ratio, c < 0n ? [-d, -c] : [d, c]);
const plus = ([a, b]: Ratio, [c, d]: Ratio): Ratio => [a * d + c * b, b * d];

/** The number as it is written, which is what its author meant, not its binary value. */
function ratioOf(value: Numeric): Ratio {
  const [digits = "", exponent = "0"] = String(value).split("e");
  const [whole, fraction = ""] = digits.split(".");
  return times([BigInt(whole + fraction), 1n], powerOfTen(Number(exponent) - fraction.length));
}

function nearestNumber([numerator, denominator]: Ratio): number {
  const shift = Math.max(0, 40 + String(denominator).length - String(numerator).length);
  return Number(`${(numerator * 10n ** BigInt(shift)) / denominator}e-${shift}`);
}

function nearestInteger([numerator, denominator]: Ratio): bigint {
  return (2n * numerator + (numerator < 0n ? -denominator : denominator)) / (2n * denominator);
}

function factorOf({ scale, exponent = 0, divisor = 1 }: Scaling): Ratio {
  return over(times(ratioOf(scale), powerOfTen(exponent)), ratioOf(divisor));
}

/** Prepares the scaling of finite raw values. With `exact`, a whole result too large for a number is a bigint. */
export function scalerFor(scaling: Scaling, exact: boolean): (raw: Numeric) => Numeric {
  const factor = factorOf(scaling);
  const offset = ratioOf(scaling.offset);
  if (factor[0] === factor[1] && offset[0] === 0n && !scaling.truncate) return (raw) => raw;
  const multiplier = Number(factor[0] * offset[1]);
  const addend = Number(offset[0] * factor[1]);
  const denominator = Number(factor[1] * offset[1]);
  const hasShortCut = [multiplier, addend, denominator].every(Number.isSafeInteger) && !scaling.truncate;
  return (raw) => {
    if (hasShortCut && typeof raw === "number" && Number.isInteger(raw)) {
      // Both sides of the division are exact, so its result is the nearest number.
      const product = raw * multiplier;
      if (Number.isSafeInteger(product) && Number.isSafeInteger(product + addend))
        return (product + addend) / denominator;
    }
    const result = plus(times(ratioOf(raw), factor), offset);
    if (!scaling.truncate && result[0] % result[1] !== 0n) return nearestNumber(result);
    return exact ? narrowInteger(result[0] / result[1]) : Number(result[0] / result[1]);
  };
}

/** The raw value that reads back as `value`. With `whole`, the nearest integer. */
export function unscale(scaling: Scaling, value: Numeric, whole: boolean): Numeric {
  const raw = over(plus(ratioOf(value), ratioOf(-scaling.offset)), factorOf(scaling));
  return whole ? nearestInteger(raw) : nearestNumber(raw);
}
