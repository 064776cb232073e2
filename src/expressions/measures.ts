// The units of terms: which can be added or compared, and how one becomes another.

import { perHourOf, type Unit, unitOf } from "../common/units.ts";
import { divide, type Fraction, fractionNear, signOf, subtract } from "./fraction.ts";
import type { Measure } from "./plan.ts";
import { ExpressionError } from "./syntax.ts";
import { type CheckContext, constantTerm, nameOf, operationTerm, type Term } from "./terms.ts";

const UNKNOWN = "unknown";
const DIFFERENCES: Record<string, string> = { degC: "deltaDegC", degF: "deltaDegF", K: "deltaK" };
const MOST_FACTORS = 32;

/** Units that are not in the table are equal only to themselves. Undefined where the text says that there are none. */
export function unitNamed(text: string): Unit | undefined {
  const symbol = text.trim();
  if (/^(|-|none|no ?-?units?|n\/a)$/i.test(symbol)) return undefined;
  return unitOf(symbol) ?? { symbol, quantity: UNKNOWN, factor: 1 };
}

export const measureOf = (unit: Unit | undefined): Measure | undefined => unit && { unit };

export const isTemperature = ({ quantity }: Unit): boolean => quantity === "temperature";

/** deltaDegF for degF. Other units measure their own differences. */
export const differenceOf = (unit: Unit): Unit =>
  isTemperature(unit) ? (unitOf(DIFFERENCES[unit.symbol] as string) as Unit) : unit;

/** A temperature and a difference of temperatures count as alike, since people write degF for both. */
export const areAlike = (a: Unit, b: Unit): boolean =>
  a.quantity === UNKNOWN
    ? a.symbol.toLowerCase() === b.symbol.toLowerCase()
    : differenceOf(a).quantity === differenceOf(b).quantity;

function areSame(a: Unit, b: Unit): boolean {
  const isShifted = isTemperature(a) && isTemperature(b) && a.offset !== b.offset;
  return areAlike(a, b) && a.factor === b.factor && !isShifted;
}

/** Whether a term may be in these units as it stands. */
function mayBeIn({ unit, factors }: Measure, other: Unit): boolean {
  if (!factors || !areAlike(unit, other)) return areSame(unit, other);
  // People write 3.41 for the BTU/h in a watt.
  return factors.some((factor) => Math.abs((factor * other.factor) / unit.factor - 1) < 0.01);
}

/** A share or a factor, which leaves what it multiplies in its units. */
export const isPlain = (measure: Measure | undefined): boolean =>
  !measure || /^(%|pf|power ?factor)$/i.test(measure.unit.symbol);

/** The measure after a multiplication by a number with no units. `factor` is that number, if it is a constant. */
export function loosened(measure: Measure | undefined, factor = 1): Measure | undefined {
  if (!measure) return undefined;
  const before = measure.factors ?? [1];
  const factors = new Set([...before, ...before.map((earlier) => Math.abs(earlier * factor))]);
  return { unit: measure.unit, factors: [...factors].slice(0, MOST_FACTORS) };
}

/** Of a product, or of a quotient. `factor` is what `by` multiplies it by, if that is a constant. */
export function measureOfScaled(scaled: Term, by: Term, factor: number, isProduct: boolean): Measure | undefined {
  const [a, b] = [scaled.measure, by.measure];
  if (!a || !b) return loosened(a, factor);
  if (isPlain(b)) return isPlain(a) ? undefined : (b.factors ?? [1]).reduce(loosened, a);
  const isPower = isProduct && [a.unit.quantity, b.unit.quantity].sort().join() === "current,voltage";
  const watts = a.unit.factor * b.unit.factor;
  const unit = ["mW", "W", "kW", "MW"].map(unitOf).find((one) => one && Math.abs(one.factor / watts - 1) < 1e-9);
  return isPower && unit ? (b.factors ?? [1]).reduce(loosened, { ...a, unit }) : undefined;
}

/** The table has fifths of ninths and 3,600ths, in binary. Nine times each is a short decimal, which can be recovered. */
const ninefold = (value = 0): Fraction => fractionNear(9 * value);

export const factorBetween = (from: Unit, to: Unit): Fraction => divide(ninefold(from.factor), ninefold(to.factor));

/** The two units must be alike. A difference of temperatures stays one. */
export function converted(term: Term, from: Unit, asked: Unit): Term {
  const to = isTemperature(from) ? asked : differenceOf(asked);
  if (areSame(from, to)) return { ...term, measure: { unit: to } };
  const apply = (name: string, value: Term, constant: Fraction): Term =>
    operationTerm(name, [value, constantTerm(constant, "float", term.at)], "float", term.at, { unit: to });
  const scaled = apply("*", term, factorBetween(from, to));
  const shift = divide(subtract(ninefold(from.offset), ninefold(to.offset)), ninefold(to.factor));
  return isTemperature(to) && signOf(shift) !== 0 ? apply("+", scaled, shift) : scaled;
}

/** A device's degF may be a temperature or a difference, and the two convert differently. So neither is converted unasked. */
const convertsUnasked = (unit: Unit): boolean => !differenceOf(unit).quantity.startsWith("temperature");

type Measured = Term & { measure: Measure };

function reportMix(first: Measured, other: Measured, context: CheckContext): void {
  const { warn } = context;
  const [a, b] = [first.measure, other.measure];
  const firstName = nameOf(first) === "this" ? "what it goes with" : nameOf(first);
  const mix = `${nameOf(other)} is in ${b.unit.symbol}, and ${firstName} is in ${a.unit.symbol}.`;
  const isCertain = !a.factors && !b.factors;
  if (areAlike(a.unit, b.unit)) {
    const advice = `Write convert(…, "${a.unit.symbol}") round the point or glob.`;
    const orUnits =
      convertsUnasked(a.unit) && !context.wanted ? ' Or give this point "units", which both are converted to.' : "";
    if (isCertain) throw new ExpressionError(other.at, `${mix} ${advice}${orUnits}`);
    warn(other.at, `${mix} Neither is converted. ${advice}`);
  } else if (isCertain || (a.unit.quantity !== UNKNOWN && b.unit.quantity !== UNKNOWN && !isPlain(a) && !isPlain(b))) {
    const advice = 'If that is meant, write with_units(…, "") round one.';
    if (isCertain && a.unit.quantity !== UNKNOWN && b.unit.quantity !== UNKNOWN)
      throw new ExpressionError(other.at, `${mix} They measure different things. ${advice}`);
    warn(other.at, `${mix} Neither is converted. ${advice}`);
  }
}

/** Beside a sum of W and kW, a number could have been meant as either. */
function warnOfPlainNumber(terms: readonly Term[], { symbol }: Unit, { warn }: CheckContext): void {
  const isZero = ({ plan }: Term): boolean => plan.kind === "constant" && signOf(plan.value as Fraction) === 0;
  const plain = terms.find((term) => !term.measure && !isZero(term));
  if (plain)
    warn(
      plain.at,
      `${nameOf(plain)} goes with mixed units, and is taken to be in ${symbol}. Write with_units(…, "${symbol}") round it.`,
    );
}

/**
 * Brings terms that are added, compared or chosen from to the same units. Mixed ones go to the units of the result, if
 * those fit. In a comparison any will do. Otherwise the mix is reported.
 */
export function inCommonUnits(
  terms: Term[],
  context: CheckContext,
  isComparison = false,
): { terms: Term[]; measure: Measure | undefined } {
  const measured = terms.filter((term): term is Measured => term.measure !== undefined);
  const first = measured.find(({ measure }) => !measure.factors) ?? measured[0];
  if (!first) return { terms, measure: undefined };
  const { unit } = first.measure;
  const isCertain = measured.every(({ measure }) => !measure.factors);
  const fitsAll = (candidate: Unit): boolean => measured.every(({ measure }) => mayBeIn(measure, candidate));
  if (fitsAll(unit)) {
    const isMixed = measured.some(({ measure }) => measure.isMixed);
    if (isMixed) warnOfPlainNumber(terms, unit, context);
    return { terms, measure: isMixed ? { ...first.measure, isMixed } : first.measure };
  }
  const target = context.wanted && areAlike(context.wanted, unit) ? context.wanted : isComparison ? unit : undefined;
  const canConvert =
    isCertain && convertsUnasked(unit) && measured.every(({ measure }) => areAlike(measure.unit, unit));
  if (target && canConvert) {
    const convert = (term: Term): Term => (term.measure ? converted(term, term.measure.unit, target) : term);
    warnOfPlainNumber(terms, target, context);
    return { terms: terms.map(convert), measure: { unit: target, isMixed: true } };
  }
  const other = measured.find(({ measure }) => !mayBeIn(measure, unit)) as Measured;
  if (first.measure.factors && fitsAll(other.measure.unit)) return { terms, measure: other.measure };
  reportMix(first, other, context);
  return { terms, measure: undefined };
}

/** The whole expression, in the units that its result is to have. */
export function inWantedUnits(term: Term, { wanted, warn }: CheckContext): Term {
  const { measure, at } = term;
  if (!wanted) return term;
  if (!measure) return { ...term, measure: { unit: wanted } };
  const { unit, factors } = measure;
  if (mayBeIn(measure, wanted))
    return { ...term, measure: { unit: isTemperature(unit) ? wanted : differenceOf(wanted) } };
  const isAlike = areAlike(unit, wanted);
  if (isAlike && !factors && convertsUnasked(unit)) return converted(term, unit, wanted);
  const mix = `it gives ${unit.symbol}, and the point's units are ${wanted.symbol}.`;
  if (isAlike && !factors) throw new ExpressionError(at, `${mix} Write convert(…, "${wanted.symbol}") round it.`);
  if (isAlike) warn(at, `${mix} It is not converted. Write convert(…, "${wanted.symbol}") round its inputs.`);
  else if (!factors && (unit.quantity !== UNKNOWN || wanted.quantity !== UNKNOWN))
    warn(at, `${mix} It is not converted. If that is meant, write with_units(…, "${wanted.symbol}") round it.`);
  return { ...term, measure: { unit: wanted } };
}

const TOTALS: Record<string, string> = { gpm: "gal", cfm: "ft3", TR: "ton-h", hp: "kWh" };

/** For a power or a flow: the units of its total, and those that give that total in an hour. kW has kWh and kW. */
export function totalUnitsOf({ symbol, quantity }: Unit): { total: Unit; hourly: Unit } | undefined {
  if (!/power|flow|current/.test(quantity)) return undefined;
  const total = unitOf(TOTALS[symbol] ?? (symbol.includes("/") ? symbol.replace(/\/.*/, "") : `${symbol}h`));
  const hourly = total && unitOf(perHourOf(total.symbol));
  return total && hourly && { total, hourly };
}
