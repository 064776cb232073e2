import type { z } from "zod";
import { tagKeyFault } from "../../common/tags.ts";
import { oneOrMore, text } from "../../config/scalars.ts";
import { destinationKeys, loginKeys, secretKey, serverKeys } from "../keys.ts";
import { HTTP_EXAMPLE } from "../service-url.ts";

/** Our own tags and fields, and InfluxDB's. */
const TAKEN_KEYS = /^(site|topic|time|field|value|exact|state|text|json|_.*)$/;

export const influxdbSchema = destinationKeys("influxdb", {
  ...serverKeys(HTTP_EXAMPLE),
  ...loginKeys,
  database: text.optional().describe("For InfluxDB 1."),
  org: text.optional(),
  bucket: text.optional().describe("For InfluxDB 2."),
  token: secretKey.optional(),
  measurement: text
    .regex(/^\w[^\\\p{Cc}]*$/u, { error: "must start with a letter, and have no backslash" })
    .default("plenum"),
  tag_keys: oneOrMore(
    text.refine((key) => !tagKeyFault(key) && !TAKEN_KEYS.test(key), {
      error: "must be a tag's key, and none of site, topic, time, field, value, exact, state, text, json or _…",
    }),
  )
    .optional()
    .describe("The points' tags that become InfluxDB's tags too, like [tenant, floor]."),
});

export type InfluxdbKeys = z.output<typeof influxdbSchema>;
