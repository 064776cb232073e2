import type { z } from "zod";
import { text } from "../../config/scalars.ts";
import { destinationKeys, secretKey, serverKeys } from "../keys.ts";

export const smapSchema = destinationKeys("smap", {
  ...serverKeys("https://host"),
  key: secretKey,
  source: text.regex(/^[^"\\\p{Cc}]+$/u, { error: "must have no quote or backslash" }),
});

export type SmapKeys = z.output<typeof smapSchema>;
