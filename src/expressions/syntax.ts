// Text in, a tree out. jsep reads the operators, and only what the language has is taken from its tree.

import { plural, shortened } from "../common/text.ts";
import { type Fraction, parseFraction } from "./fraction.ts";
import { Jsep, type JsepNode } from "./jsep-class.ts";
import { DEEPEST_EXPRESSION, LONGEST_EXPRESSION } from "./limits.ts";

/** `at` counts the characters of the expression from 0. The message is whole sentences, but starts in lower case. */
export class ExpressionError extends Error {
  constructor(
    readonly at: number,
    message: string,
  ) {
    super(message);
  }
}

export interface Reference {
  kind: "reference";
  at: number;
  /** What is between the braces: a topic, or a glob. */
  name: string;
}

/** An operator's name is its sign, with `negate` for a minus before a value and `?` for the conditional. */
export interface Call {
  kind: "operator" | "function";
  at: number;
  name: string;
  args: Syntax[];
}

export type Syntax = Reference | Call | { kind: "literal"; at: number; value: Fraction | boolean | string };

const OPERATORS = new Set("+ - * / % ** < <= > >= == != && || & | << >>".split(" "));
const INSTEAD = new Map([
  ["=", 'Write "==" to compare.'],
  ["===", 'Write "==".'],
  ["!==", 'Write "!=".'],
  ["^", 'Write "**" for a power, or xor(a, b) for bits.'],
  ["??", "Write coalesce(a, b)."],
  ["and", 'Write "&&".'],
  ["or", 'Write "||".'],
  ["not", 'Write "!".'],
  ["−", 'Write the minus of a keyboard, "-".'],
  [",", "A number has a decimal point, and no commas."],
]);
const HOW_TO_NAME = "A point is written in braces, like {store/meter/Power}.";
const TOO_DEEP = `it is more than ${DEEPEST_EXPRESSION} levels deep. Use sum() for a long sum, or split it into several points.`;

/** jsep's messages, by how they start. */
const REWORDINGS: [RegExp, string][] = [
  [/^(Expected expression|missing unaryOp)/, "a value is missing here."],
  [/^Expected :/, 'a ":" is missing here. Write it like CONDITION ? A : B.'],
  [/^(Expected \)|Unclosed \()/, 'a ")" is missing here.'],
  [/^Unclosed quote/, "a closing quote is missing here."],
  [/^Variable names/, "a number cannot have letters after it. Leave out its units."],
];

class Parser extends Jsep {
  private depth = 0;

  whole(): JsepNode {
    const node = this.gobbleExpression();
    return node && this.index >= this.expr.length ? node : this.refuseNext();
  }

  override throwError(message: string): never {
    const reworded = REWORDINGS.find(([start]) => start.test(message))?.[1];
    if (this.expr.startsWith("<>", this.index - 1))
      throw new ExpressionError(this.index - 1, 'there is no operator "<>". Write "!=".');
    if (reworded) throw new ExpressionError(Math.min(this.index, this.expr.length), reworded);
    return this.refuseNext();
  }

  override gobbleExpression(): JsepNode | false {
    // Brackets pass through here and through gobbleToken, so each counts twice.
    if (++this.depth > 2 * DEEPEST_EXPRESSION + 2) throw new ExpressionError(this.index, TOO_DEEP);
    const node = super.gobbleExpression();
    this.depth--;
    return node;
  }

  /** What is between brackets. jsep would take several expressions, or none. */
  override gobbleExpressions(): JsepNode[] {
    const node = this.gobbleExpression();
    return node && (this.char === ")" || this.char === "") ? [node] : this.refuseNext();
  }

  override gobbleToken(): JsepNode | false {
    this.gobbleSpaces();
    const start = this.index;
    if (++this.depth > 2 * DEEPEST_EXPRESSION + 2) throw new ExpressionError(start, TOO_DEEP);
    const node = this.point() ?? this.hexadecimal() ?? super.gobbleToken();
    this.depth--;
    return node && Object.assign(node, { start, at: node.at ?? start });
  }

  private take(pattern: RegExp): string | undefined {
    const [found] = pattern.exec(this.expr.slice(this.index)) ?? [];
    this.index += found?.length ?? 0;
    return found;
  }

  private point(): JsepNode | undefined {
    if (this.char !== "{") return undefined;
    const written = this.take(/^\{(?:\\[{}]|[^{}])*\}/);
    if (!written) throw new ExpressionError(this.index, 'this "{" has no "}".');
    return { type: "Point", name: written.slice(1, -1).replace(/\\(?=[{}])/g, "") };
  }

  private hexadecimal(): JsepNode | undefined {
    const written = this.char === "0" ? this.take(/^0x[\da-f]+\b/i) : undefined;
    return written === undefined ? undefined : { type: "Literal", value: Number(written), raw: `${BigInt(written)}` };
  }

  private refuseNext(): never {
    const [word] = /^(\w+|.)/su.exec(this.expr.slice(this.index)) ?? [];
    if (word === undefined) throw new ExpressionError(this.index, "a value is missing here.");
    const advice = INSTEAD.get(word.toLowerCase()) ?? (/^[\w{(]/.test(word) ? "Is an operator missing?" : "");
    throw new ExpressionError(this.index, `"${shortened(word, 40)}" is not expected here. ${advice}`.trim());
  }
}

function startOf(node: JsepNode): number {
  let first = node;
  while (first.start === undefined && "left" in first) first = first.left;
  return first.start ?? ("test" in first ? startOf(first.test) : 0);
}

function literalOf({ value, raw }: { value: unknown; raw: string }, at: number): Syntax {
  if (typeof value === "boolean" || typeof value === "string") return { kind: "literal", at, value };
  if (typeof value !== "number") throw new ExpressionError(at, `"${raw}" is not known. has_value() tests for a value.`);
  if (!Number.isFinite(value) || /e[+-]?0*[1-9]\d{3}/i.test(raw))
    throw new ExpressionError(at, "this number is out of range.");
  return { kind: "literal", at, value: parseFraction(raw) };
}

function treeOf(node: JsepNode, text: string, depth: number): Syntax {
  const at = node.at ?? startOf(node);
  if (depth > DEEPEST_EXPRESSION) throw new ExpressionError(at, TOO_DEEP);
  const treesOf = (nodes: JsepNode[]): Syntax[] => nodes.map((inner) => treeOf(inner, text, depth + 1));
  const refusal = (sign: string, place: number): ExpressionError =>
    new ExpressionError(place, `there is no operator "${sign}". ${INSTEAD.get(sign) ?? ""}`.trim());
  switch (node.type) {
    case "Point":
      return { kind: "reference", at, name: node.name };
    case "Literal":
      return literalOf(node, at);
    case "UnaryExpression": {
      if (node.operator === "~") throw refusal("~", at);
      const name = node.operator === "!" ? "!" : node.operator === "-" ? "negate" : "plus";
      return { kind: "operator", at, name, args: treesOf([node.argument]) };
    }
    case "BinaryExpression": {
      const { operator, left, right } = node;
      const place = text.lastIndexOf(operator, startOf(right) - operator.length);
      if (!OPERATORS.has(operator)) throw refusal(operator, place);
      if (operator === "**" && left.type === "UnaryExpression" && left.at === left.start)
        throw new ExpressionError(place, 'a sign before "**" can be read two ways. Write (-a) ** b, or -(a ** b).');
      return { kind: "operator", at: place, name: operator, args: treesOf([left, right]) };
    }
    case "ConditionalExpression": {
      const place = text.lastIndexOf("?", startOf(node.consequent) - 1);
      return { kind: "operator", at: place, name: "?", args: treesOf([node.test, node.consequent, node.alternate]) };
    }
    case "CallExpression": {
      if (node.callee.type !== "Identifier") break;
      // jsep takes spaces for commas, which would hide a missing operator.
      const loose = node.arguments.slice(1).find((arg) => !text.slice(0, startOf(arg)).trimEnd().endsWith(","));
      if (loose) throw new ExpressionError(startOf(loose), "a comma or an operator is missing here.");
      return { kind: "function", at, name: node.callee.name, args: treesOf(node.arguments) };
    }
    case "Identifier":
      throw new ExpressionError(at, `"${shortened(node.name, 40)}" is not known. ${HOW_TO_NAME}`);
  }
  throw new ExpressionError(at, `this is not a number, a text, a point or a function. ${HOW_TO_NAME}`);
}

/** Throws an `ExpressionError` for the first fault. */
export function parseExpression(text: string): Syntax {
  if (text.length > LONGEST_EXPRESSION)
    throw new ExpressionError(0, `it is longer than ${plural(LONGEST_EXPRESSION, "character")}. Use a glob.`);
  return treeOf(new Parser(text).whole(), text, 0);
}

/** In the order of the text. */
export const referencesIn = (tree: Syntax): Reference[] =>
  tree.kind === "reference" ? [tree] : tree.kind === "literal" ? [] : tree.args.flatMap(referencesIn);
