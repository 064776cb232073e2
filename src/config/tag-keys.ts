// Schemas for tags and for their filters.
import { z } from "zod";
import { isRecord } from "../common/json.ts";
import { issueFor } from "../common/requirements.ts";
import { type CheckedTags, checkTags, parseTagText } from "../common/tag-text.ts";
import { isTagTerm, MARKER, type Tags } from "../common/tags.ts";
import { oneOrMore, text } from "./scalars.ts";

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
