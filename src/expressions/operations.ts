// What each operator and function does with values that are there. Their types have been checked.
import {
  add,
  bounded,
  compare,
  divide,
  type Fraction,
  floor,
  fractionNear,
  fractionOf,
  integerOf,
  multiply,
  negate,
  numberOf,
  ONE,
  raise,
  round,
  signOf,
  subtract,
  ZERO,
} from "./fraction.ts";
import { NoValue, type Result, type Scalar } from "./plan.ts";

const DIVISION_BY_ZERO = new NoValue("it divides by zero");
const TOO_LARGE = new NoValue("a result is too large");
/** A higher power is worked out in floating point. */
const HIGHEST_EXACT_POWER = 64n;

const kept = (value: Fraction): Fraction | NoValue => bounded(value) ?? TOO_LARGE;

function inFloatingPoint(name: string, result: number, argument: Fraction): Result {
  if (Number.isFinite(result) && Math.abs(result) < 1e300) return fractionNear(result);
  return result > 0 ? TOO_LARGE : new NoValue(`${name} is not defined for ${numberOf(argument)}`);
}

function power(base: Fraction, exponent: Fraction): Result {
  if (signOf(base) === 0 && signOf(exponent) < 0) return DIVISION_BY_ZERO;
  const whole = integerOf(exponent);
  if (whole === undefined || whole > HIGHEST_EXACT_POWER || -whole > HIGHEST_EXACT_POWER)
    return inFloatingPoint("this power", numberOf(base) ** numberOf(exponent), base);
  return kept(whole < 0n ? divide(ONE, raise(base, -whole)) : raise(base, whole));
}

/** Negative numbers are in two's complement. */
const onBits =
  (work: (a: bigint, b: bigint) => bigint | boolean, isPlace = false) =>
  (a: Fraction, b: Fraction): Result => {
    const [x, y] = [integerOf(a), integerOf(b)];
    if (x === undefined || y === undefined)
      return new NoValue(`${numberOf(x === undefined ? a : b)} is not a whole number, so it has no bits`);
    if (isPlace && (y < 0n || y > 63n)) return new NoValue(`bits are numbered from 0 to 63, and there is no bit ${y}`);
    const result = work(x, y);
    return typeof result === "boolean" ? result : kept(fractionOf(result));
  };

const areEqual = (a: Scalar, b: Scalar): boolean => (typeof a === "object" ? compare(a, b as Fraction) === 0 : a === b);

/** Each takes one value or two. */
export const OPERATIONS: Readonly<Record<string, (a: never, b: never) => Result>> = {
  "+": (a: Fraction, b: Fraction) => kept(add(a, b)),
  "-": (a: Fraction, b: Fraction) => kept(subtract(a, b)),
  "*": (a: Fraction, b: Fraction) => kept(multiply(a, b)),
  "/": (a: Fraction, b: Fraction) => (signOf(b) === 0 ? DIVISION_BY_ZERO : kept(divide(a, b))),
  "%": (a: Fraction, b: Fraction) =>
    signOf(b) === 0 ? DIVISION_BY_ZERO : kept(subtract(a, multiply(b, floor(divide(a, b))))),
  "**": power,
  negate,
  "<": (a: Fraction, b: Fraction) => compare(a, b) < 0,
  "<=": (a: Fraction, b: Fraction) => compare(a, b) <= 0,
  ">": (a: Fraction, b: Fraction) => compare(a, b) > 0,
  ">=": (a: Fraction, b: Fraction) => compare(a, b) >= 0,
  "==": areEqual,
  "!=": (a: Scalar, b: Scalar) => !areEqual(a, b),
  "&&": (a: boolean, b: boolean) => a && b,
  "||": (a: boolean, b: boolean) => a || b,
  "!": (a: boolean) => !a,
  "&": onBits((a, b) => a & b),
  "|": onBits((a, b) => a | b),
  xor: onBits((a, b) => a ^ b),
  "<<": onBits((a, b) => a << b, true),
  ">>": onBits((a, b) => a >> b, true),
  bit: onBits((a, b) => ((a >> b) & 1n) === 1n, true),
  abs: (a: Fraction) => (signOf(a) < 0 ? negate(a) : a),
  round,
  floor,
  ceil: (a: Fraction) => negate(floor(negate(a))),
  sqrt: (a: Fraction) => inFloatingPoint("sqrt", Math.sqrt(numberOf(a)), a),
  ln: (a: Fraction) => inFloatingPoint("ln", Math.log(numberOf(a)), a),
  exp: (a: Fraction) => inFloatingPoint("exp", Math.exp(numberOf(a)), a),
  number: (a: boolean) => (a ? ONE : ZERO),
};

function sum(values: Fraction[]): Fraction | NoValue {
  let total: Fraction | NoValue = ZERO;
  for (const value of values) if (!(total instanceof NoValue)) total = kept(add(total, value));
  return total;
}

/** Only `count` is ever given an empty list. */
export const AGGREGATES: Readonly<Record<string, (values: never[]) => Result>> = {
  sum,
  mean(values: Fraction[]) {
    const total = sum(values);
    return total instanceof NoValue ? total : divide(total, fractionOf(values.length));
  },
  min: (values: Fraction[]) => values.reduce((least, value) => (compare(value, least) < 0 ? value : least)),
  max: (values: Fraction[]) => values.reduce((most, value) => (compare(value, most) > 0 ? value : most)),
  count: (values: Scalar[]) => fractionOf(values.filter((value) => value !== false).length),
  any: (values: boolean[]) => values.includes(true),
  all: (values: boolean[]) => !values.includes(false),
};
