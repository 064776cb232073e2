// What the checker knows of each part of an expression.
import type { Unit } from "../common/units.ts";
import type { Measure, Plan, ResultType, Scalar } from "./plan.ts";
import { ExpressionError } from "./syntax.ts";

export interface Term {
  plan: Plan;
  type: ResultType;
  /** Where it is in the text. */
  at: number;
  measure?: Measure | undefined;
  /** The count of its parts, itself included. */
  size: number;
  /** From `available`. */
  isOptional?: boolean | undefined;
}

export interface CheckContext {
  /** The units that the result is to have. */
  wanted: Unit | undefined;
  warn(at: number, message: string): void;
}

export const isNumeric = ({ type }: Pick<Term, "type">): boolean => type === "integer" || type === "float";

export const nounOf = (term: Pick<Term, "type">): string =>
  isNumeric(term) ? "a number" : term.type === "boolean" ? "true or false" : "text";

/** For messages: the point that a term is, or else "this". */
export const nameOf = ({ plan }: Term): string =>
  plan.kind === "input" ? `${plan.input.device}/${plan.input.name}` : "this";

export const constantTerm = (value: Scalar, type: ResultType, at: number): Term => ({
  plan: { kind: "constant", value },
  type,
  at,
  size: 1,
});

/** A term that is made of others. */
export const termOf = (plan: Plan, parts: readonly Term[], type: ResultType, at: number, measure?: Measure): Term => ({
  plan,
  type,
  at,
  measure,
  size: parts.reduce((sum, { size }) => sum + size, 1),
  isOptional: parts.some(({ isOptional }) => isOptional),
});

export const plansOf = (terms: readonly Term[]): Plan[] => terms.map(({ plan }) => plan);

export const operationTerm = (name: string, args: Term[], type: ResultType, at: number, measure?: Measure): Term =>
  termOf({ kind: "operation", name, args: plansOf(args) }, args, type, at, measure);

/** `user` is the operator or function, as a message names it. */
export function requireType(user: string, terms: readonly Term[], type: ResultType): void {
  const wanted = nounOf({ type });
  const wrong = terms.find((term) => nounOf(term) !== wanted);
  if (!wrong) return;
  const advice =
    type === "boolean" ? " Compare it, as with != 0." : wrong.type === "boolean" ? " Write (CONDITION ? 1 : 0)." : "";
  const fault = `${user} needs ${wanted}, and ${nameOf(wrong)} is ${nounOf(wrong)}.`;
  throw new ExpressionError(wrong.at, `${fault}${wrong.type === "string" ? "" : advice}`);
}
