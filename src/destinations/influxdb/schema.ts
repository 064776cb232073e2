import type { z } from "zod";
import { text } from "../../config/scalars.ts";
import { destinationKeys, loginKeys, secretKey, serverKeys } from "../keys.ts";
import { HTTP_EXAMPLE } from "../service-url.ts";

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
});

export type InfluxdbKeys = z.output<typeof influxdbSchema>;
