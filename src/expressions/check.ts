// Checks the types and units of an expression whose points are known, and makes its plan.
import { suggest } from "../common/suggest.ts";
import { plural, shortened } from "../common/text.ts";
import { type Fraction, integerOf, negate } from "./fraction.ts";
import { FUNCTIONS, OPERATORS, type Signature } from "./functions.ts";
import { MOST_INPUTS, MOST_TERMS } from "./limits.ts";
import { inWantedUnits, measureOf, unitNamed } from "./measures.ts";
import type { Input, Measure, Plan, ResultType } from "./plan.ts";
import { type Call, ExpressionError, type Reference, type Syntax } from "./syntax.ts";
import { type CheckContext, constantTerm, isNumeric, type Term } from "./terms.ts";

export interface CheckOptions {
  /** A point, or the points of a glob. */
  resolve(reference: Reference): Input | readonly Input[];
  /** Of the result. Empty if any will do. */
  units: string;
  warn(at: number, message: string): void;
}

export interface CheckedExpression {
  plan: Plan;
  type: ResultType;
  /** Empty if they are not known. */
  units: string;
  likelyUnits: Measure | undefined;
  /** The count of its inputs, numbers and operations. */
  size: number;
}

const SIGNS: Record<string, string> = { negate: "-", plus: "+" };
const TOGETHER = "sum(), mean(), min(), max(), count(), any() or all()";

function signatureOf({ kind, name, args, at }: Call): Signature {
  const signature = (kind === "operator" ? OPERATORS : FUNCTIONS).get(name);
  if (!signature) {
    const advice = /^if$/i.test(name) ? "Write CONDITION ? A : B." : suggest(name, FUNCTIONS.keys());
    throw new ExpressionError(at, `there is no function "${shortened(name, 40)}". ${advice}`);
  }
  const [fewest, most] = signature.takes;
  if (args.length >= fewest && args.length <= most) return signature;
  const count = most > 3 ? `at least ${plural(fewest, "argument")}` : plural(most, "argument");
  const range = fewest < most && most <= 3 ? `${fewest} or ${count}` : count;
  throw new ExpressionError(at, `${name}() takes ${range}, and has ${args.length}.`);
}

class Checker {
  /** For each list: where its glob is in the text. */
  readonly globAt = new Map<Term[], number>();
  private inputCount = 0;

  constructor(
    private readonly resolve: CheckOptions["resolve"],
    private readonly context: CheckContext,
  ) {}

  /** A list is the points of a glob, or something worked out for each of them. */
  check(tree: Syntax): Term | Term[] {
    const { at } = tree;
    if (tree.kind === "reference") return this.reference(tree);
    if (tree.kind !== "literal") return this.call(tree);
    const { value } = tree;
    if (typeof value !== "object") return constantTerm(value, typeof value as ResultType, at);
    return constantTerm(value, integerOf(value) === undefined ? "float" : "integer", at);
  }

  private listAt(at: number | undefined, list: Term[]): Term[] {
    this.globAt.set(list, at ?? 0);
    return list;
  }

  private reference(reference: Reference): Term | Term[] {
    const { at } = reference;
    const found = this.resolve(reference);
    this.inputCount += "length" in found ? found.length : 1;
    if (this.inputCount > MOST_INPUTS)
      throw new ExpressionError(at, `it reads more than ${plural(MOST_INPUTS, "point")}. Narrow the glob.`);
    const termFor = (input: Input): Term => {
      const measure = isNumeric(input) ? (input.likelyUnits ?? measureOf(unitNamed(input.units))) : undefined;
      return { plan: { kind: "input", input }, type: input.type, at, measure, size: 1 };
    };
    return "length" in found ? this.listAt(at, found.map(termFor)) : termFor(found);
  }

  private call(call: Call): Term | Term[] {
    const { name, at } = call;
    const signature = signatureOf(call);
    const args = call.args.map((arg) => this.check(arg));
    const shown = call.kind === "operator" ? `"${SIGNS[name] ?? name}"` : `${name}()`;
    const use = { ...this.context, name, shown, at };
    let size = 0;
    const apply = (terms: Term[]): Term => {
      const term = signature.check(terms as [Term, Term, Term], use);
      size += term.size;
      if (size <= MOST_TERMS) return term;
      throw new ExpressionError(at, `with its globs it has more than ${plural(MOST_TERMS, "term")}. Split it.`);
    };
    if (signature.isAggregate) return apply(args.flat());
    const [list, second] = args.filter((arg) => Array.isArray(arg));
    if (second || (list && name === "integral"))
      throw new ExpressionError(
        this.globAt.get(second ?? (list as Term[])) ?? at,
        `${shown} cannot take ${second ? "two globs" : "a glob"}. Put ${TOGETHER} round it.`,
      );
    if (list)
      return this.listAt(
        this.globAt.get(list),
        list.map((item) => apply(args.map((arg) => (Array.isArray(arg) ? item : arg)))),
      );
    const [first] = args as Term[];
    const term = apply(args as Term[]);
    // A negative number is a constant too, where a function needs one.
    const isNegative = name === "negate" && first?.plan.kind === "constant";
    return isNegative ? constantTerm(negate((first.plan as { value: Fraction }).value), term.type, at) : term;
  }
}

/** Throws an `ExpressionError` for the first fault. */
export function checkExpression(tree: Syntax, { resolve, units, warn }: CheckOptions): CheckedExpression {
  const context = { wanted: unitNamed(units), warn };
  const checker = new Checker(resolve, context);
  const whole = checker.check(tree);
  if (Array.isArray(whole))
    throw new ExpressionError(
      checker.globAt.get(whole) ?? 0,
      `a glob gives a value for each of its points. Put ${TOGETHER} round it.`,
    );
  if (whole.isOptional) throw new ExpressionError(whole.at, `available() only has a meaning inside ${TOGETHER}.`);
  const { plan, type, measure, size } = isNumeric(whole) ? inWantedUnits({ ...whole, at: 0 }, context) : whole;
  const likelyUnits = measure?.factors && measure;
  return { plan, type, units: measure && !likelyUnits ? measure.unit.symbol : "", likelyUnits, size };
}
