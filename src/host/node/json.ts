// Node 20 can neither write a number's digits nor see them. So a long integer passes through JSON as a marked string.
// The console's bundle gets this file too, so it uses nothing of Node's.
import { closingQuote } from "../../common/json-strings.ts";
import type { Host } from "../types/host.ts";

/** No text from outside can have it, since it is never shown. */
const MARK = `integer-${[0, 1].map(() => Math.random().toString(36).slice(2)).join("")}:`;
const MARKED = new RegExp(`"${MARK}(-?\\d+)"`, "g");

export const stringifyExactly: Host["stringifyExactly"] = (value, indent) =>
  JSON.stringify(value, (_key, item: unknown) => (typeof item === "bigint" ? MARK + item : item), indent).replace(
    MARKED,
    "$1",
  );

/** The same JSON with its long integers as marked strings. Nothing, if it has none. */
function withMarks(text: string): string | undefined {
  const parts: string[] = [];
  let copied = 0;
  const quoteOrNumber = /"|-?\d[\d.eE+-]*/g;
  for (let match = quoteOrNumber.exec(text); match; match = quoteOrNumber.exec(text)) {
    const [token] = match;
    if (token === '"') quoteOrNumber.lastIndex = closingQuote(text, match.index) + 1;
    else if (token.length >= 16 && /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token))) {
      parts.push(text.slice(copied, match.index), `"${MARK}${token}"`);
      copied = quoteOrNumber.lastIndex;
    }
  }
  return copied > 0 ? parts.join("") + text.slice(copied) : undefined;
}

/** It walks with a list of its own. A reviver would run out of stack in a value that `JSON.parse` alone can read. */
function withoutMarks(value: unknown): unknown {
  const top = { value };
  const containers: Record<string, unknown>[] = [top];
  for (const container of containers)
    for (const [key, item] of Object.entries(container))
      if (typeof item === "string" && item.startsWith(MARK)) container[key] = BigInt(item.slice(MARK.length));
      else if (typeof item === "object" && item !== null) containers.push(item as Record<string, unknown>);
  return top.value;
}

export const parseExactly: Host["parseExactly"] = (text) => {
  // First as it is, since quotes would mend some faults, such as a number for a key.
  const rounded: unknown = JSON.parse(text);
  const marked = withMarks(text);
  if (marked === undefined) return rounded;
  return withoutMarks(JSON.parse(marked));
};
