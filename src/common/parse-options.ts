import { z } from "zod";
import { PlenumError } from "./errors.ts";
import { sizeOf } from "./value-size.ts";

/** Bytes. Up to this size, a caller is told of every fault at once. */
const FULLY_CHECKED = 64 << 10;

/**
 * For checking a client's value against a schema. Each fault takes hundreds of bytes, and a long list can have one in
 * every item, so the check of a large value stops at the first. `missing` is the message for a value that is not there.
 */
export function parseOptionsFor(given: unknown, missing?: string): z.core.ParseContext<z.core.$ZodIssue> {
  const options: z.core.ParseContext<z.core.$ZodIssue> = {
    error: ({ input }) => (input === undefined ? missing : undefined),
  };
  // Zod's types leave this option out, so a test checks that it still works.
  return Object.assign(options, { abortEarly: sizeOf(given, FULLY_CHECKED) > FULLY_CHECKED });
}

/** For whatever another process has sent, be it a request or an answer. */
export function parseFromPeer<Schema extends z.ZodType>(schema: Schema, given: unknown): z.output<Schema> {
  const result = schema.safeParse(given, parseOptionsFor(given));
  if (!result.success) throw new PlenumError("InvalidParams", z.prettifyError(result.error));
  return result.data;
}
