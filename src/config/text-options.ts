import type { z } from "zod";
import { UsageError } from "../common/errors.ts";
import { requirementOf } from "../common/requirements.ts";

/** Reads an option's text as the site file would read the same value. It throws a `UsageError`. */
export function optionParser<Schema extends z.ZodType>(schema: Schema): (text: string) => z.output<Schema> {
  return (text) => {
    const result = schema.safeParse(text);
    if (result.success) return result.data;
    const { message, advice = "" } = requirementOf(result.error.issues[0] as z.core.$ZodIssue);
    throw new UsageError(`It ${message}. ${advice}`.trim());
  };
}
