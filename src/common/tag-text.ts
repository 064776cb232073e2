// Tags as one line of text, such as a registry's cell: `tenant=Acme; floor=3`, or markers like `zone air temp`.
import { MARKER, MOST_TAGS, plainTagText, type Tags, tagFault, tagsFrom } from "./tags.ts";
import { shortened } from "./text.ts";

/** Above what the most tags need, at their longest. */
const LONGEST_TEXT = 20_000;
/** It is bounded, far above the longest value, so that unclosed quotes take little time. */
const IN_DOUBLE_QUOTES = /"(?:[^"\\]|\\.){0,500}"/g;
const QUOTED = String.raw`${IN_DOUBLE_QUOTES.source}|'[^']*'(?![^\s,;|])`;

/** A key, and perhaps a sign and a value. Without quotes, a value runs to one of `ends`, or to the next key with that sign. */
const tagPattern = (ends: string): RegExp =>
  new RegExp(
    String.raw`(${QUOTED}|[^\s,;|][^\s,;|=:]*)(?: *([=:]) *(${QUOTED}|@[^\s,;|]+|.*?(?=[${ends}\r\n]|[ ,]\p{L}[\p{L}\p{N}_./-]{0,64} ?\2|$)))?`,
    "gsu",
  );
const [AMONG_COMMAS, AMONG_SEMICOLONS] = [tagPattern(",;|"), tagPattern(";|")];

function unquoted(text: string): string {
  if (/^".*"$/s.test(text)) return text.slice(1, -1).replace(/\\(["\\])/g, "$1");
  return /^'.*'$/s.test(text) ? text.slice(1, -1) : text.replace(/[\s,]$/, "");
}

export interface CheckedTags {
  /** Those without fault. */
  tags: Tags | undefined;
  /** Each is a clause, with the key that it is about if there is one. */
  faults: { key?: string; text: string }[];
}

export function checkTags(entries: Iterable<readonly [key: string, value: string]>): CheckedTags {
  const kept = new Map<string, string>();
  const faults: CheckedTags["faults"] = [];
  for (const written of entries) {
    const [key = "", value = ""] = written.map(plainTagText);
    const fault = (kept.get(key) ?? value) === value ? tagFault(key, value) : "has two values";
    if (fault) faults.push({ key, text: `the tag ${JSON.stringify(shortened(key, 40))} ${fault}` });
    else kept.set(key, value);
  }
  if (kept.size > MOST_TAGS) faults.push({ text: `there are more tags than the limit of ${MOST_TAGS}` });
  return { tags: tagsFrom([...kept].slice(0, MOST_TAGS)), faults };
}

/** Also reads `tenant: Acme, floor: 3`, with or without braces and quotes, and Haystack's `equipRef:@ahu1 sensor`. */
export function parseTagText(written: string): CheckedTags {
  if (written.length > LONGEST_TEXT)
    return { tags: undefined, faults: [{ text: `the tags are longer than ${LONGEST_TEXT} characters` }] };
  const text = plainTagText(written).replace(/^\{(.*)\}$|^\[(.*)\]$/s, "$1$2");
  // Where semicolons part the tags, a comma may be part of a value, as in "Acme, Inc.".
  const pattern = /[;|]/.test(text.replace(IN_DOUBLE_QUOTES, "")) ? AMONG_SEMICOLONS : AMONG_COMMAS;
  return checkTags(
    [...text.matchAll(pattern)].map(([, key = "", , value = MARKER]) => [unquoted(key), unquoted(value)]),
  );
}

/** `parseTagText` reads it back as the same tags. */
export const formatTags = (tags: Tags | undefined): string =>
  Object.entries(tags ?? {})
    .map(([key, value]) => {
      if (value === MARKER) return key;
      return /^['@]|[",;|=]/.test(value) ? `${key}="${value.replace(/["\\]/g, "\\$&")}"` : `${key}=${value}`;
    })
    .join("; ");
