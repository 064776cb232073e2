// Exact arithmetic. A number is taken as the decimal that it prints as, so 0.1 + 0.2 is 0.3.

/** Both parts are safe integers. Most readings fit, and are then several times quicker than bigints. */
interface Small {
  n: number;
  d: number;
}

interface Big {
  n: bigint;
  d: bigint;
}

/** A numerator and a positive denominator, not always in lowest terms. */
export type Fraction = Small | Big;

export const ZERO: Fraction = { n: 0, d: 1 };
export const ONE: Fraction = { n: 1, d: 1 };

const { isSafeInteger } = Number;
const SAFE = BigInt(Number.MAX_SAFE_INTEGER);
/** Above the parts of any finite number. */
const LARGEST_PART = 10n ** 400n;

const POWERS_OF_TEN = Array.from({ length: 40 }, (_, power) => 10n ** BigInt(power));
const powerOfTen = (power: number): bigint => POWERS_OF_TEN[power] ?? 10n ** BigInt(power);
/** `**` is not exact on every runtime. */
const powerOfTwo = (power: number): number => Number(1n << BigInt(power));

const isSmall = (value: Fraction): value is Small => typeof value.n === "number";
const widened = (value: Fraction): Big => (isSmall(value) ? { n: BigInt(value.n), d: BigInt(value.d) } : value);
const narrowed = (n: bigint, d: bigint): Fraction =>
  d <= SAFE && n <= SAFE && n >= -SAFE ? { n: Number(n), d: Number(d) } : { n, d };

/** For text like `12`, `-.5` or `1.5e-7`. */
export function parseFraction(text: string): Fraction {
  const [, whole = "", decimals = "", exponent = "0"] = /^(-?\d*)\.?(\d*)(?:e(.+))?$/i.exec(text) ?? [];
  const [digits, power] = [BigInt(whole + decimals), Number(exponent) - decimals.length];
  return power < 0 ? narrowed(digits, powerOfTen(-power)) : narrowed(digits * powerOfTen(power), 1n);
}

/** `value` must be finite. */
export function fractionOf(value: number | bigint): Fraction {
  if (typeof value === "bigint") return narrowed(value, 1n);
  if (isSafeInteger(value)) return { n: value, d: 1 };
  // No two decimals of up to 15 digits are the same number, so one that divides back to it is the one that it prints as.
  for (let d = 10; d <= 1e15 && Math.abs(value) * d < 1e15; d *= 10) {
    const n = Math.round(value * d);
    if (n / d === value) return { n, d };
  }
  return parseFraction(String(value));
}

/** For the result of binary arithmetic, whose last digits are noise. `digits` is 6 or more. */
export function fractionNear(value: number, digits = 15): Fraction {
  const size = Math.abs(value);
  if (digits > 12 || !(size >= 1e-3 && size < 1e6)) return fractionOf(value && Number(value.toPrecision(digits)));
  // With digits to spare, scaling is exact enough, and far quicker than the trip through text.
  const d = 10 ** (digits - 1 - Math.floor(Math.log10(size)));
  return { n: Math.round(value * d), d };
}

/** The nearest number. */
export function numberOf(value: Fraction): number {
  if (isSmall(value)) return value.n / value.d + 0;
  const isNegative = value.n < 0n;
  const size = isNegative ? -value.n : value.n;
  const bits = Math.round(Math.log2(Number(size) / Number(value.d)));
  if (bits > -900 && bits < 64) {
    // The quotient has ten bits to spare. Its last one is set if there is a remainder, so it is never taken for a tie.
    const scaled = size << BigInt(64 - bits);
    const quotient = scaled / value.d;
    const nearest = Number(quotient * value.d === scaled ? quotient : quotient | 1n) / powerOfTwo(64 - bits);
    return isNegative ? -nearest : nearest;
  }
  const shift = Math.max(0, 40 + String(value.d).length - String(value.n).length);
  return Number(`${(value.n * powerOfTen(shift)) / value.d}e-${shift}`) + 0;
}

/** Undefined unless it is whole. */
export function integerOf(value: Fraction): bigint | undefined {
  const { n, d } = widened(value);
  return n % d === 0n ? n / d : undefined;
}

/** Keeps a long chain of products from growing without end, by rounding it. Undefined if it is beyond any number. */
export function bounded(value: Fraction): Fraction | undefined {
  if (isSmall(value) || (value.d < LARGEST_PART && value.n < LARGEST_PART && -value.n < LARGEST_PART)) return value;
  const nearest = numberOf(value);
  return Number.isFinite(nearest) ? fractionOf(nearest) : undefined;
}

export const signOf = ({ n }: Fraction): number => (n > 0 ? 1 : n < 0 ? -1 : 0);

export const negate = (value: Fraction): Fraction =>
  isSmall(value) ? { n: 0 - value.n, d: value.d } : { n: -value.n, d: value.d };

export function add(a: Fraction, b: Fraction): Fraction {
  // Of two decimals, one denominator divides the other, so that of a long sum does not grow.
  if (isSmall(a) && isSmall(b)) {
    const d = a.d === b.d || a.d % b.d === 0 ? a.d : b.d % a.d === 0 ? b.d : a.d * b.d;
    const left = a.n * (d / a.d);
    const right = b.n * (d / b.d);
    if (isSafeInteger(d) && isSafeInteger(left) && isSafeInteger(right) && isSafeInteger(left + right))
      return { n: left + right, d };
  }
  const x = widened(a);
  const y = widened(b);
  const d = x.d % y.d === 0n ? x.d : y.d % x.d === 0n ? y.d : x.d * y.d;
  return narrowed(x.n * (d / x.d) + y.n * (d / y.d), d);
}

export const subtract = (a: Fraction, b: Fraction): Fraction => add(a, negate(b));

/** Below 0 if `a` is less, 0 if they are equal. */
export function compare(a: Fraction, b: Fraction): number {
  // Rounding never reverses an order, so only numbers that look equal need a closer look.
  return (isSmall(a) && isSmall(b) && a.n / a.d - b.n / b.d) || signOf(subtract(a, b));
}

export function multiply(a: Fraction, b: Fraction): Fraction {
  if (isSmall(a) && isSmall(b) && isSafeInteger(a.n * b.n) && isSafeInteger(a.d * b.d))
    return { n: a.n * b.n, d: a.d * b.d };
  const x = widened(a);
  const y = widened(b);
  return narrowed(x.n * y.n, x.d * y.d);
}

/** `b` must not be 0. */
export function divide(a: Fraction, b: Fraction): Fraction {
  if (b.n < 0) return divide(negate(a), negate(b));
  return multiply(a, { n: b.d, d: b.n } as Fraction);
}

export function floor(value: Fraction): Fraction {
  if (isSmall(value)) {
    const rest = value.n % value.d;
    return { n: (value.n - rest) / value.d - Number(rest < 0), d: 1 };
  }
  return narrowed(value.n / value.d - (value.n % value.d < 0n ? 1n : 0n), 1n);
}

const HALF: Fraction = { n: 1, d: 2 };

/** To a multiple of `step`. A half goes away from zero, as in a spreadsheet. */
export function round(value: Fraction, step: Fraction = ONE): Fraction {
  if (isSmall(value) && isSmall(step)) {
    // This is the sum below, with fewer objects.
    const n = 2 * Math.abs(value.n) * step.d + value.d * step.n;
    const d = 2 * value.d * step.n;
    const size = ((n - (n % d)) / d) * step.n;
    if (isSafeInteger(n) && isSafeInteger(d) && isSafeInteger(size))
      return { n: value.n < 0 ? 0 - size : size, d: step.d };
  }
  if (value.n < 0) return negate(round(negate(value), step));
  return multiply(floor(add(divide(value, step), HALF)), step);
}

/** `exponent` is whole, and not below 0. */
export function raise(base: Fraction, exponent: bigint): Fraction {
  const { n, d } = widened(base);
  return narrowed(n ** exponent, d ** exponent);
}
