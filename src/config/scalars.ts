// Schemas for single values. Each also takes its value as text, which is how YAML scalars and CSV cells arrive.

import { z } from "zod";
import { DAY, formatDuration, parseDuration } from "../common/duration.ts";
import { narrowInteger } from "../common/json.ts";
import type { Requirement } from "../common/requirements.ts";
import { issueFor } from "../common/requirements.ts";
import { nearest } from "../common/suggest.ts";
import { parseBoolean } from "../common/truth.ts";

// Compiling each schema pays for thousands of uses, and most of ours have one.
z.config({ jitless: true });

/** Decimal or `0x` hexadecimal. A leading zero never means octal. Long integers stay exact. */
export function parseNumber(text: string): number | bigint | undefined {
  const trimmed = text.trim().replace(/^\u2212/, "-");
  const [, sign, digits] = /^([+-]?)(\d{1,40}|0x[\da-f]{1,32})$/i.exec(trimmed) ?? [];
  if (digits !== undefined) return narrowInteger(sign === "-" ? -BigInt(digits) : BigInt(digits));
  const number = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(trimmed) ? Number(trimmed) : Number.NaN;
  return Number.isFinite(number) ? number : undefined;
}

/** A schema that first tries to read text with `parse`. `knownSlip` refuses a value for which there is advice. */
export function fromText<Schema extends z.ZodType>(
  parse: (text: string) => unknown,
  schema: Schema,
  knownSlip?: (value: unknown) => Requirement | undefined,
) {
  return z.preprocess((written, context) => {
    const value = typeof written === "string" ? (parse(written) ?? written) : written;
    const requirement = knownSlip?.(value);
    if (requirement) context.issues.push(issueFor(requirement, written));
    return value;
  }, schema);
}

/** Advice for a word that is nearly one of `words`. */
export function didYouMean(word: string, words: Iterable<string>): string | undefined {
  const guess = nearest(word, words);
  return guess === undefined ? undefined : `Did you mean "${guess}"?`;
}

export const boolean = fromText(parseBoolean, z.boolean({ error: "must be true or false" }));

export const text = z.string({ error: "must be text" });

export const number = fromText(
  (written) => {
    const value = parseNumber(written);
    return typeof value === "bigint" ? Number(value) : value;
  },
  z.number({
    error: ({ input }) => (/^-?\d+,\d+$/.test(String(input)) ? "must have a decimal point" : "must be a number"),
  }),
);

export function integer(least: number, greatest: number) {
  const error = `must be a whole number from ${least} to ${greatest}`;
  return fromText(parseNumber, z.int({ error }).min(least, { error }).max(greatest, { error }));
}

/** One of some words, in any case. `aliases` are other spellings, in lower case. */
export function choice<const Word extends string>(
  words: readonly [Word, ...Word[]],
  aliases: Record<string, Word> = {},
) {
  const spellings = new Map([...words.map((word) => [word.toLowerCase(), word] as const), ...Object.entries(aliases)]);
  const message = `must be ${words.length > 1 ? "one of " : ""}${words.join(", ")}`;
  return fromText(
    (written) => spellings.get(written.trim().toLowerCase()),
    z.enum(words, { error: message }),
    (value) =>
      typeof value === "string" && !words.includes(value as Word)
        ? { message, advice: didYouMean(value, words) }
        : undefined,
  );
}

/** Text that `parse` turns into something else. `requirementFor` words what it cannot read. */
export function parsedText<Parsed>(
  parse: (written: string) => Parsed | undefined,
  requirementFor: (written: string) => Requirement,
) {
  return z
    .union([z.string(), z.number()], { error: requirementFor("").message })
    .transform((written, context) => {
      const value = parse(String(written));
      if (value !== undefined) return value;
      context.issues.push(issueFor(requirementFor(String(written)), written));
      return z.NEVER;
    })
    .meta({ takes: "text" });
}

/** Text or a number, turned into a quantity. `parse` gives undefined for what it cannot read. */
function quantity(
  parse: (written: string) => number | undefined,
  isAllowed: (value: number) => boolean,
  requirement: Requirement,
) {
  const parseAllowed = (written: string): number | undefined => {
    const value = parse(written);
    return value !== undefined && isAllowed(value) ? value : undefined;
  };
  return parsedText(parseAllowed, () => requirement);
}

/** Milliseconds, written like `500ms`, `10s` or `5m`. A bare number is seconds. */
export function duration(least = 0, longest = 366 * DAY) {
  const range = `${formatDuration(least)} to ${formatDuration(longest)}`;
  return quantity(
    (written) => parseDuration(written.toLowerCase()),
    (ms) => ms >= least && ms <= longest,
    { message: `must be a time from ${range}`, advice: "Write it like 500ms, 10s or 5m; a bare number is seconds." },
  ).meta({ takes: `time, ${range}` });
}

/** Bytes, written like `500MB` or `2GiB`. */
export function byteSize(least: number) {
  const parse = (written: string): number | undefined => {
    const [, count, prefix = "", binary] = /^(\d+(?:\.\d+)?) ?(?:([kmgt])(i)?)?b?$/i.exec(written.trim()) ?? [];
    const power = prefix === "" ? 0 : "kmgt".indexOf(prefix.toLowerCase()) + 1;
    return count === undefined ? undefined : Math.round(Number(count) * (binary ? 1024 : 1000) ** power);
  };
  return quantity(parse, (bytes) => bytes >= least, {
    message: `must be a size of ${least / 1e6}MB or more`,
    advice: "Write it like 500MB or 2GB.",
  }).meta({ takes: least > 1 ? `size, ${least / 1e6}MB or more` : "size" });
}

/** Any value that a point can have. */
export const pointValue = z.union([z.string(), z.number(), z.boolean()], {
  error: "must be a number, true, false or text",
});

/** A part of the file that may be left out, or left empty. */
export function section<Schema extends z.ZodType>(schema: Schema) {
  return z.preprocess((value) => value ?? {}, schema);
}

/** A list, or its one item alone. */
export const oneOrMore = <Item extends z.ZodType>(item: Item) =>
  z
    .preprocess((written) => (typeof written === "string" ? [written] : written), z.array(item).max(100))
    .meta({ takes: "text, or a list" });
