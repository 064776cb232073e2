// Checks data against a schema, and words what is wrong for a technician.

import { z } from "zod";
import { isRecord } from "../common/json.ts";
import { requirementOf } from "../common/requirements.ts";
import { suggest } from "../common/suggest.ts";
import type { Problems } from "./problems.ts";
import { mayHoldSecret } from "./secrets.ts";
import { type Located, type Path, valueAt } from "./yaml-document.ts";

export interface Wording {
  /** Names the thing that the keys at `path` belong to, such as `device north/meter`. Empty for the top level. */
  owner(path: Path): string;
  /** What the author called this key, such as a column's header. */
  keyName?(key: string): string;
}

const EXPECTED: Record<string, string> = {
  object: "must be a set of keys",
  record: "must be a set of keys",
  array: "must be a list, like [1, 2]",
  string: "must be text",
  number: "must be a number",
  boolean: "must be true or false",
};
const LONGEST_QUOTE = 60;

/** For each issue about unknown keys, by its list of them: the keys that its object does have. */
const knownKeys = new WeakMap<readonly string[], string[]>();

/** zod shows the schema that failed only to an error map, so this one also notes the known keys. */
const errorMap: z.core.$ZodErrorMap = (issue) => {
  if (issue.code === "unrecognized_keys" && issue.inst instanceof z.ZodObject)
    knownKeys.set(issue.keys, Object.keys(issue.inst.shape));
  return issue.code === "invalid_type" ? EXPECTED[issue.expected] : undefined;
};

function quote(value: unknown): string {
  if (Array.isArray(value)) return "a list";
  if (isRecord(value)) return "a set of keys";
  const written = String(value).replace(/(?<=:\/\/.*\?).+/s, "…");
  return `"${written.length > LONGEST_QUOTE ? `${written.slice(0, LONGEST_QUOTE)}…` : written}"`;
}

function report(issue: z.core.$ZodIssue, source: Located, wording: Wording, problems: Problems): void {
  const { path } = issue;
  const owned = (word: string, keysPath: Path): string =>
    wording.owner(keysPath) ? ` ${word} ${wording.owner(keysPath)}` : "";
  if (issue.code === "unrecognized_keys") {
    const known = knownKeys.get(issue.keys) ?? [];
    for (const key of issue.keys) {
      const slip = /^\d+$/.test(key)
        ? "If it follows a decimal comma, write a point there."
        : /:\S/.test(key) && "Put a space after the colon.";
      const advice = slip || suggest(key, known);
      const fault = mayHoldSecret(valueAt(source.data, path) as Record<string, unknown>, key)
        ? `unknown key with no value${owned("on", path)}. Put a colon and a space after a key, and quotes round a secret.`
        : `unknown key "${key}"${owned("on", path)}. ${advice}`;
      problems.error(source.locate([...path, key], "key"), fault);
    }
    return;
  }
  const keyAt = path.findLastIndex((key) => typeof key === "string");
  const key = String(path[keyAt] ?? "");
  const subject =
    keyAt < 0
      ? wording.owner(path) || "the file"
      : `"${wording.keyName?.(key) ?? key}"${owned("of", path.slice(0, keyAt))}`;
  // A list of one may be written as its item alone.
  const holder = valueAt(source.data, path.slice(0, -1));
  const value = typeof holder === "string" ? holder : valueAt(source.data, path);
  const { message: requirement, advice } = requirementOf(issue);
  const isOurs = requirement.startsWith("must ");
  let fault = isOurs ? `${requirement}, not ${quote(value)}` : `is wrong: ${requirement.replace(/\.$/, "")}`;
  if (value === undefined || value === null) {
    fault = `is ${value === null ? "empty" : "missing"}${isOurs && requirement !== "must be text" ? `. It ${requirement}` : ""}`;
  }
  problems.error(source.locate(path), `${subject} ${fault}.${advice ? ` ${advice}` : ""}`);
}

/** A copy of `data` without the parts at `paths`. A list goes as a whole. */
function without(data: unknown, paths: readonly Path[]): unknown {
  if (!isRecord(data) || paths.some((path) => path.length === 0)) return undefined;
  const copy = { ...data };
  for (const [key, group] of Map.groupBy(paths, (path) => String(path[0]))) {
    const rest = Object.hasOwn(data, key) ? group.map((path) => path.slice(1)) : undefined;
    // A required key is missing, so the whole set is of no use.
    if (!rest) return undefined;
    copy[key] = without(data[key], rest);
    if (copy[key] === undefined) delete copy[key];
  }
  return copy;
}

/**
 * Reports every fault, and returns what is left without the faulty parts, so that later checks can still run and all
 * problems come up in one pass. The result is only fit for use if no error was reported.
 */
export function validate<Schema extends z.ZodType>(
  schema: Schema,
  source: Located,
  wording: Wording,
  problems: Problems,
): z.output<Schema> | undefined {
  let { data } = source;
  for (let isFirstPass = true; data !== undefined; isFirstPass = false) {
    const result = schema.safeParse(data, { error: errorMap });
    if (result.success) return result.data;
    const { issues } = result.error;
    if (isFirstPass) for (const issue of issues) report(issue, source, wording, problems);
    const faulty = issues.flatMap((issue) =>
      issue.code === "unrecognized_keys" ? issue.keys.map((key) => [...issue.path, key]) : [issue.path],
    );
    data = without(data, faulty);
  }
  return undefined;
}
