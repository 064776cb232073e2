import type { z } from "zod";
import { text } from "../../config/scalars.ts";
import { secretUrlSchema } from "../../config/secrets.ts";
import { destinationKeys } from "../keys.ts";

export const vipSchema = destinationKeys("vip", {
  url: secretUrlSchema.describe("Like tcp://host:22916?serverkey=KEY"),
  historian: text
    .optional()
    .describe("Hands readings to this agent there, as a DataMover does, in place of publishing them."),
});

export type VipDestinationKeys = z.output<typeof vipSchema>;
