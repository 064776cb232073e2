// jsep's own types leave out its class, whose methods syntax.ts overrides.
import jsep from "jsep";

/** `start` and `at` are ours: where a node begins with its brackets, and without them. */
export type JsepNode = { start?: number; at?: number } & (
  | { type: "Literal"; value: unknown; raw: string }
  | { type: "Point"; name: string }
  | { type: "Identifier"; name: string }
  | { type: "UnaryExpression"; operator: string; argument: JsepNode }
  | { type: "BinaryExpression"; operator: string; left: JsepNode; right: JsepNode }
  | { type: "ConditionalExpression"; test: JsepNode; consequent: JsepNode; alternate: JsepNode }
  | { type: "CallExpression"; callee: JsepNode; arguments: JsepNode[] }
  | { type: "MemberExpression" | "ArrayExpression" | "ThisExpression" }
);

interface JsepParser {
  expr: string;
  index: number;
  readonly char: string;
  throwError(message: string): never;
  gobbleSpaces(): void;
  gobbleToken(): JsepNode | false;
  gobbleExpression(): JsepNode | false;
  gobbleExpressions(): JsepNode[];
}

export const Jsep: new (text: string) => JsepParser = Reflect.get(jsep, "Jsep");
