// Schemas for tags and for their filters.

import { z } from "zod";
import { isRecord } from "../common/json.ts";
import { issueFor } from "../common/requirements.ts";
import { type CheckedTags, checkTags, parseTagText } from "../common/tag-text.ts";
import { isTagTerm, MARKER, parseTagFilter, type Tags } from "../common/tags.ts";
import { shortened } from "../common/text.ts";
import { oneOrMore, text } from "./scalars.ts";

const MOST_TERMS = 100;
const EXAMPLE = "{ tenant: Acme, floor: 3 }";

/** An item of a list is `KEY=VALUE`, or a marker. */
function entryOfItem(item: string): [string, string] {
  const at = item.indexOf("=");
  return at < 0 ? [item, MARKER] : [item.slice(0, at).trim(), item.slice(at + 1)];
}

/** Undefined for what has not the shape of tags. */
function readTags(written: unknown): CheckedTags | undefined {
  if (typeof written === "string") return parseTagText(written);
  if (Array.isArray(written))
    return written.every((item) => typeof item === "string") ? checkTags(written.map(entryOfItem)) : undefined;
  if (!isRecord(written)) return undefined;
  const [nested] = Object.entries(written).find(([, value]) => typeof value === "object" && value !== null) ?? [];
  if (nested === undefined) return checkTags(Object.entries(written).map(([key, value]) => [key, String(value ?? "")]));
  return { tags: undefined, faults: [{ key: nested, text: "a tag has one value, and not a list or a set of keys" }] };
}

/** Gives undefined for no tags. */
export const tagsKey: z.ZodOptional<z.ZodType<Tags | undefined>> = z
  .preprocess((written, context) => {
    const read = readTags(written ?? {});
    if (!read) context.issues.push(issueFor({ message: `must be like ${EXAMPLE}` }, written));
    for (const { key, text: message } of read?.faults ?? []) {
      const path = key !== undefined && isRecord(written) ? [key] : [];
      const advice = message.endsWith("no value") ? "Give it one, or true for a marker." : undefined;
      context.issues.push({ ...issueFor({ message, advice }, written), path });
    }
    return read?.tags;
  }, z.record(z.string(), text).optional())
  .meta({
    takes: "keys, or a list",
    // For editors, which check the value as YAML types it.
    type: ["object", "array", "string"],
    additionalProperties: { type: ["string", "number", "boolean"] },
  })
  .optional();

export const tagTerm = text.refine(isTagTerm, { error: "must be KEY=VALUE or KEY, like tenant=Acme" });

/** The `tag` parameter of a method or a route. It stays text, for `parseTagFilter`. */
export const tagParam = oneOrMore(tagTerm)
  .optional()
  .describe("KEY=VALUE, or KEY for any value. It may be repeated: each key must match, with one of its values.");

/** `{ floor: [3, 4] }` is the terms `floor=3` and `floor=4`. */
function termsOf(written: unknown): unknown[] {
  if (!isRecord(written)) return [written].flat();
  return Object.entries(written).flatMap(([key, values]) =>
    (Array.isArray(values) && values.length > 0 ? values : [values]).map(
      (value) => `${key}=${typeof value === "object" ? "" : value}`,
    ),
  );
}

/** A filter in the site file. One that is empty is refused, since it would let everything through. */
export const tagFilterKey = z
  .preprocess(
    (written, context) => {
      const terms = termsOf(written);
      const wrong = terms.find((term) => typeof term !== "string" || !isTagTerm(term));
      const advice = typeof wrong === "string" ? `No tag can be ${JSON.stringify(shortened(wrong, 60))}.` : undefined;
      if (wrong !== undefined || terms.length === 0 || terms.length > MOST_TERMS)
        context.issues.push(
          issueFor(
            { message: `must name 1 to ${MOST_TERMS} tags, like { tenant: Acme } or [tenant=Acme, billed]`, advice },
            written,
          ),
        );
      return written;
    },
    z.union([oneOrMore(text), z.record(z.string(), oneOrMore(text))]),
  )
  .transform((written) => parseTagFilter(termsOf(written).map(String)))
  .meta({ takes: "keys, or a list", anyOf: [{ type: "object" }, { type: "array" }, { type: "string" }] });
