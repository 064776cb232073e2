// The keys that several kinds of destination have in the site file.

import { z } from "zod";
import { HOUR, MINUTE } from "../common/duration.ts";
import { parseTimestamp } from "../common/time.ts";
import { duration, number, oneOrMore, parsedText, text } from "../config/scalars.ts";
import { secretSchema, secretUrlSchema } from "../config/secrets.ts";
import { tagFilterKey } from "../config/tag-keys.ts";

const patterns = oneOrMore(text.max(255));

const deliveryKeys = z.object({
  topics: patterns.optional().describe('Only topics that match one of these, like "store/*".'),
  exclude: patterns.default([]).describe("Topics that do not go."),
  tags: tagFilterKey.optional().describe("Only points that have these tags, like { tenant: Acme }."),
  prefix: text.max(200).default("").describe("Put before each topic, like store-114/."),
  max_rate: number
    .refine((rate) => rate > 0, { error: "must be above 0" })
    .optional()
    .describe("Readings a second."),
  timeout: duration(100, HOUR).default(MINUTE).describe("For one batch."),
  replay_from: parsedText(parseTimestamp, () => ({ message: "must be a date or a time, like 2026-03-01" }))
    .optional()
    .describe("Sends readings from this time on, once."),
});
export type DeliveryKeys = z.output<typeof deliveryKeys>;

export const secretKey = secretSchema.describe("Text, { file: PATH } or { env: NAME }.");

export const loginKeys = { user: text.optional(), password: secretKey.optional() };

export const serverKeys = (example: string) => ({
  url: secretUrlSchema.describe(`Like ${example}`),
  ca: text.optional().describe("A file with the certificate that signs the server's, if that is your own."),
  cert: text.optional().describe("A file with our own certificate, for a server that asks for one."),
  cert_key: text.optional().describe("A file with its private key."),
});

/** A kind's schema: its `type`, its own keys, and the keys that the forwarder applies to every destination. */
export const destinationKeys = <Type extends string, Shape extends z.ZodRawShape>(type: Type, shape: Shape) =>
  z.strictObject({ type: z.literal(type), ...shape, ...deliveryKeys.shape });
