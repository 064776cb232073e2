import { parseExactly, stringifyExactly } from "#host/json.ts";

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** A number where one holds the integer exactly, else the bigint. */
export function narrowInteger(value: bigint): number | bigint {
  const number = Number(value);
  return Number.isSafeInteger(number) ? number : value;
}

/** JSON in which a bigint is a number with all of its digits. */
export function toJson(value: unknown, indent?: number): string {
  try {
    return JSON.stringify(value, undefined, indent) ?? "null";
  } catch {
    // Looking at each item is several times slower, so it is kept for values that have a bigint.
    return stringifyExactly(value, indent);
  }
}

/** Reads JSON, giving a bigint for each integer that a number would round. */
export function fromJson(text: string): unknown {
  return /\d{16}/.test(text) ? parseExactly(text) : JSON.parse(text);
}

/** As Python writes it, so that it survives any character set. */
export const asciiJson = (json: string): string =>
  json.replace(/[\u007f-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);

/** VOLTTRON's files have comments of three kinds, and people leave commas at the ends of lists. */
export function fromCommentedJson(text: string): unknown {
  const outsideStrings = (source: string, pattern: RegExp): string =>
    source.replace(new RegExp(`("(?:[^"\\\\]|\\\\.)*")|${pattern.source}`, "g"), (_, string = "") => string);
  return fromJson(outsideStrings(outsideStrings(text, /(?:#|\/\/).*|\/\*[\s\S]*?\*\//), /,(?=\s*[\]}])/));
}
