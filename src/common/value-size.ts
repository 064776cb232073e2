// Estimates of the memory that values take, and that JSON will take once it is parsed.

import { PlenumError } from "./errors.ts";
import { toJson } from "./json.ts";
import { closingQuote } from "./json-strings.ts";
import { budgetFor } from "./memory-budget.ts";
import { noteGarbage } from "./memory-events.ts";
import { formatBytes } from "./text.ts";

/** Bytes for an object or a list, and for each of its items, beside their text. */
export const [CONTAINER_BYTES, ITEM_BYTES] = [64, 16];

/** A long list in a compact form, whose items are made only as they are encoded. */
export abstract class PackedList {
  abstract readonly length: number;
  /** The memory that it takes. */
  abstract readonly bytes: number;
  abstract at(index: number): unknown;

  toJSON(): unknown[] {
    return Array.from({ length: this.length }, (_, index) => this.at(index));
  }
}

/** Bytes, roughly. It stops counting beyond `enough`, which also ends the walk of a value that contains itself. */
export function sizeOf(value: unknown, enough = budgetFor("longestReply")): number {
  if (typeof value === "string") return ITEM_BYTES + value.length;
  if (typeof value !== "object" || value === null) return ITEM_BYTES;
  if (value instanceof PackedList) return value.bytes;
  if (ArrayBuffer.isView(value)) return CONTAINER_BYTES + value.byteLength;
  let size = CONTAINER_BYTES;
  if (Array.isArray(value)) {
    for (let at = 0; at < value.length && size <= enough; at++) size += sizeOf(value[at], enough - size);
    return size;
  }
  for (const key in value) {
    if (size > enough) break;
    size += ITEM_BYTES + key.length + sizeOf((value as Record<string, unknown>)[key], enough - size);
  }
  return size;
}

/** Characters of JSON in a message that a historian takes: its values, metadata and headers together. */
const LARGEST_STORED = 1 << 20;

export const isTooLargeToStore = (message: unknown, headers: unknown): boolean =>
  toJson(message).length + toJson(headers).length > LARGEST_STORED;

const [QUOTE, COMMA, COLON, BRACKET, BRACE] = [34, 44, 58, 91, 123];

/** Bytes that a client's JSON will take once parsed. Throws if that is too much: 4 MB of `{},` become a hundred. */
export function checkExpansion(json: string, limit = budgetFor("parsedJson")): number {
  let size = 0;
  for (let at = 0; at < json.length && size <= limit; at++) {
    const code = json.charCodeAt(at);
    if (code === QUOTE) at = closingQuote(json, at);
    else if (code === COMMA || code === COLON) size += ITEM_BYTES;
    else if (code === BRACE || code === BRACKET) size += CONTAINER_BYTES - ITEM_BYTES;
  }
  noteGarbage(size + 2 * json.length);
  if (size <= limit) return size + json.length;
  throw new PlenumError(
    "TooLarge",
    `The JSON has so many values that it would take more than ${formatBytes(limit)} of memory. Send it in parts.`,
  );
}
