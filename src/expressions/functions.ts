// The types and units that each operator and function takes, and those of its result.

import { DAY, formatDuration, parseDuration, SECOND } from "../common/duration.ts";
import { perHourOf, type Unit, unitOf } from "../common/units.ts";
import { type Fraction, integerOf, numberOf, parseFraction } from "./fraction.ts";
import { TERMS_A_RATE } from "./limits.ts";
import {
  areAlike,
  converted,
  differenceOf,
  inCommonUnits,
  isPlain,
  isTemperature,
  loosened,
  measureOf,
  measureOfScaled,
  totalUnitsOf,
  unitNamed,
} from "./measures.ts";
import { type Measure, type ResultType, walk } from "./plan.ts";
import { ExpressionError } from "./syntax.ts";
import {
  type CheckContext,
  constantTerm,
  isNumeric,
  nameOf,
  nounOf,
  operationTerm,
  plansOf,
  requireType,
  type Term,
  termOf,
} from "./terms.ts";

/** One use of an operator or function. `shown` is its name in messages. */
export interface Use extends CheckContext {
  name: string;
  shown: string;
  at: number;
}

export interface Signature {
  /** The fewest and the most arguments. */
  takes: [number, number];
  /** It takes the points of a glob together. Any other is applied to each of them. */
  isAggregate?: true;
  /** There are as many arguments as `takes` allows. */
  check(args: [Term, Term, Term, ...Term[]], use: Use): Term;
}

const MANY: [number, number] = [1, Number.POSITIVE_INFINITY];

const widestOf = (terms: readonly Term[]): ResultType =>
  terms.some(({ type }) => type === "float") ? "float" : (terms[0] as Term).type;

const constantOf = ({ plan }: Term): unknown => (plan.kind === "constant" ? plan.value : undefined);

function textOf(term: Term, { shown }: Use, example: string): string {
  const text = constantOf(term);
  if (typeof text !== "string")
    throw new ExpressionError(term.at, `${shown} needs text in quotes here, like ${example}.`);
  return text;
}

function wholeOf(term: Term, { shown }: Use, least: number, most: number): number {
  const whole = isNumeric(term) && constantOf(term) !== undefined ? integerOf(constantOf(term) as Fraction) : undefined;
  if (whole !== undefined && whole >= least && whole <= most) return Number(whole);
  throw new ExpressionError(term.at, `${shown} needs a whole number from ${least} to ${most} here.`);
}

function requireOneType([first, ...others]: Term[], { shown }: Use): void {
  const other = others.find((term) => nounOf(term) !== nounOf(first as Term));
  if (!other) return;
  const mix = `${nameOf(other)} is ${nounOf(other)} where the other is ${nounOf(first as Term)}`;
  throw new ExpressionError(other.at, `${shown} needs values of one type, and ${mix}.`);
}

/** Takes numbers, whatever their units, and gives a result with none. */
const plain = (count: number, type: ResultType, from: ResultType = "float"): Signature => ({
  takes: [count, count],
  check(args, { name, shown, at }) {
    requireType(shown, args, from);
    return operationTerm(name, args, type, at);
  },
});

const keepingUnits = (type?: ResultType): Signature => ({
  takes: [1, 1],
  check([value], { name, shown, at }) {
    requireType(shown, [value], "float");
    return name === "plus" ? value : operationTerm(name, [value], type ?? value.type, at, value.measure);
  },
});

/** Of a sum or a difference in which `common` is a temperature or a difference of them. */
function temperatureMeasure(a: Term, b: Term, isSum: boolean, common: Measure): Measure | undefined {
  const [isLeft, isRight] = [a, b].map(({ measure }) => measure && isTemperature(measure.unit));
  if (!isLeft && !isRight) return common;
  // A plain number may be a temperature or a difference, so the result may be either.
  if (!a.measure || !b.measure || a.measure.factors || b.measure.factors) return loosened(common);
  if (isLeft && isRight) return isSum ? loosened(common) : { unit: differenceOf(common.unit) };
  return isLeft ? a.measure : b.measure;
}

const additive: Signature = {
  takes: [2, 2],
  check(args, use) {
    requireType(use.shown, args, "float");
    const { terms, measure } = inCommonUnits(args, use);
    const [a, b] = terms as [Term, Term];
    const result = measure && temperatureMeasure(a, b, use.name === "+", measure);
    return operationTerm(use.name, terms, widestOf(terms), use.at, result);
  },
};

function warnOfRatio({ measure: a }: Term, divisor: Term, { warn }: Use): void {
  const b = divisor.measure;
  if (!a || !b || a.factors || b.factors || !areAlike(a.unit, b.unit)) return;
  // Some ratios, such as BTU/h to W, are meant to be mixed. One of W to kW hardly ever is.
  const decades = Math.log10(a.unit.factor / b.unit.factor);
  if (Math.abs(decades) < 0.5 || Math.abs(decades - Math.round(decades)) > 1e-9) return;
  const advice = `For a plain ratio, write convert(…, "${a.unit.symbol}") round it.`;
  warn(divisor.at, `${nameOf(divisor)} is in ${b.unit.symbol}, and what it divides is in ${a.unit.symbol}. ${advice}`);
}

const multiplicative: Signature = {
  takes: [2, 2],
  check([a, b], use) {
    const isProduct = use.name === "*";
    requireType(use.shown, [a, b], "float");
    if (!isProduct) warnOfRatio(a, b, use);
    const [scaled, by] = isProduct && isPlain(a.measure) && b.measure ? [b, a] : [a, b];
    const factor = constantOf(by) === undefined ? 1 : numberOf(constantOf(by) as Fraction);
    if (factor === 0 && !isProduct) throw new ExpressionError(b.at, "it divides by zero.");
    const measure = measureOfScaled(scaled, by, isProduct ? factor : 1 / factor, isProduct);
    return operationTerm(use.name, [a, b], isProduct ? widestOf([a, b]) : "float", use.at, measure);
  },
};

const comparison: Signature = {
  takes: [2, 2],
  check(args, use) {
    if (use.name === "==" || use.name === "!=") requireOneType(args, use);
    else requireType(use.shown, args, "float");
    return operationTerm(use.name, inCommonUnits(args, use, true).terms, "boolean", use.at);
  },
};

const onBit = (type: ResultType): Signature => ({
  takes: [2, 2],
  check(args, use) {
    if (constantOf(args[1]) !== undefined) wholeOf(args[1], use, 0, 63);
    return plain(2, type).check(args, use);
  },
});

/** `from` is what it takes: numbers, truth values, or anything. */
const aggregate = (from: ResultType | undefined, type?: ResultType): Signature => ({
  takes: MANY,
  isAggregate: true,
  check(args, use) {
    if (from) requireType(use.shown, args, from);
    const { terms, measure } = from === "float" ? inCommonUnits(args, use) : { terms: args, measure: undefined };
    const optional = terms.map(({ isOptional }) => isOptional === true);
    const plan = { kind: "aggregate", name: use.name, args: plansOf(terms), optional } as const;
    const isLoose = use.name === "sum" && measure && isTemperature(measure.unit);
    const term = termOf(plan, terms, type ?? widestOf(terms), use.at, isLoose ? loosened(measure) : measure);
    return { ...term, isOptional: false };
  },
});

/** The result is one of `choices`. */
function choice(kind: "if" | "coalesce", before: Term[], choices: Term[], use: Use): Term {
  requireOneType(choices, use);
  const { terms, measure } = inCommonUnits(choices, use);
  const all = [...before, ...terms];
  return termOf({ kind, args: plansOf(all) }, all, widestOf(terms), use.at, measure);
}

function knownUnit(term: Term, use: Use): Unit {
  const text = textOf(term, use, '"kW"');
  const unit = unitOf(text);
  if (unit) return unit;
  throw new ExpressionError(term.at, `the units "${text}" are not known. Write them like kW, degF, m3/h or inH2O.`);
}

const convert: Signature = {
  takes: [2, 3],
  check([value, second, third], use) {
    requireType(use.shown, [value], "float");
    const to = knownUnit(third ?? second, use);
    const own = value.measure?.factors ? undefined : value.measure?.unit;
    const named = third && knownUnit(second, use);
    // A difference of two temperatures stays one, though its units are named as degF.
    const from = named && own?.quantity === "temperature difference" ? differenceOf(named) : (named ?? own);
    if (!from || !unitOf(from.symbol))
      throw new ExpressionError(
        value.at,
        `the units of ${nameOf(value)} are not known. Name them first, like convert(…, "FROM", "${to.symbol}").`,
      );
    if (areAlike(from, to)) return converted(value, from, to);
    const fault = `${from.symbol} cannot be converted to ${to.symbol}: one is ${from.quantity}, and the other ${to.quantity}.`;
    throw new ExpressionError((third ?? second).at, fault);
  },
};

const rate: Signature = {
  takes: [1, 2],
  check([counter, over], use) {
    requireType(use.shown, [counter], "float");
    if (counter.plan.kind !== "input")
      throw new ExpressionError(
        counter.at,
        "rate() needs a point or a glob. Write it like sum(rate({tenants/*/Energy})).",
      );
    const { input } = counter.plan;
    const window = over && parseDuration(textOf(over, use, '"15m"'));
    if (over && !(window !== undefined && window >= SECOND && window <= DAY))
      throw new ExpressionError(over.at, `rate() needs a time from 1s to ${formatDuration(DAY)} here, like "15m".`);
    if (!input.counter)
      use.warn(
        counter.at,
        `${nameOf(counter)} is not marked as a counter. If it only counts up, give it "counter: true".`,
      );
    const measure = measureOf(counter.measure && unitNamed(perHourOf(counter.measure.unit.symbol)));
    return { ...termOf({ kind: "rate", input, window }, [counter], "float", use.at, measure), size: TERMS_A_RATE };
  },
};

const integral: Signature = {
  takes: [1, 1],
  check([value], use) {
    const { at } = use;
    walk(value.plan, ({ kind }) => {
      if (kind === "integral") throw new ExpressionError(at, "an integral() cannot hold another.");
    });
    const total = (of: Term, measure: Measure | undefined): Term => {
      const units = measure && !measure.factors ? measure.unit.symbol : "";
      return termOf({ kind: "integral", of: of.plan, units }, [of], "float", at, measure);
    };
    if (value.type === "boolean") return total(operationTerm("number", [value], "integer", at), measureOf(unitOf("h")));
    requireType(use.shown, [value], "float");
    const units = value.measure && totalUnitsOf(value.measure.unit);
    if (!units || !value.measure) return total(value, undefined);
    const { unit, factors } = value.measure;
    if (!factors) return total(converted(value, unit, units.hourly), { unit: units.total });
    if (unit.symbol === units.hourly.symbol) return total(value, { unit: units.total, factors });
    const advice = `Say which, like integral(with_units(…, "${unit.symbol}")).`;
    throw new ExpressionError(value.at, `this may be in ${unit.symbol}, or in other units. ${advice}`);
  },
};

const entries = (names: string, signature: Signature): [string, Signature][] =>
  names.split(" ").map((name) => [name, signature]);

export const OPERATORS: ReadonlyMap<string, Signature> = new Map([
  ...entries("+ - %", additive),
  ...entries("* /", multiplicative),
  ...entries("**", plain(2, "float")),
  ...entries("negate plus", keepingUnits()),
  ...entries("< <= > >= == !=", comparison),
  ...entries("&& ||", plain(2, "boolean", "boolean")),
  ...entries("!", plain(1, "boolean", "boolean")),
  ...entries("& |", plain(2, "integer")),
  ...entries("<< >>", onBit("integer")),
  ...entries("?", {
    takes: [3, 3],
    check([condition, ...choices], use) {
      requireType(use.shown, [condition], "boolean");
      return choice("if", [condition], choices, use);
    },
  }),
]);

export const FUNCTIONS: ReadonlyMap<string, Signature> = new Map([
  ...entries("sum min max", aggregate("float")),
  ...entries("mean", aggregate("float", "float")),
  ...entries("count", aggregate(undefined, "integer")),
  ...entries("any all", aggregate("boolean", "boolean")),
  ...entries("abs", keepingUnits()),
  ...entries("floor ceil", keepingUnits("integer")),
  ...entries("round", {
    takes: [1, 2],
    check([value, second], use) {
      requireType(use.shown, [value], "float");
      const places = second ? wholeOf(second, use, -15, 15) : 0;
      const step = constantTerm(parseFraction(`1e${-places}`), "float", use.at);
      return operationTerm("round", [value, step], places > 0 ? value.type : "integer", use.at, value.measure);
    },
  }),
  ...entries("sqrt ln exp", plain(1, "float")),
  ...entries("bit", onBit("boolean")),
  ...entries("xor", plain(2, "integer")),
  ...entries("convert", convert),
  ...entries("with_units", {
    takes: [2, 2],
    check([value, units], use) {
      requireType(use.shown, [value], "float");
      return { ...value, measure: measureOf(unitNamed(textOf(units, use, '"kW"'))) };
    },
  }),
  ...entries("available", { takes: [1, 1], check: ([value], { at }) => ({ ...value, at, isOptional: true }) }),
  ...entries("coalesce", { takes: [2, MANY[1]], check: (args, use) => choice("coalesce", [], args, use) }),
  ...entries("has_value", {
    takes: [1, 1],
    check: (args, { at }) => termOf({ kind: "has_value", args: plansOf(args) }, args, "boolean", at),
  }),
  ...entries("rate", rate),
  ...entries("integral", integral),
]);
