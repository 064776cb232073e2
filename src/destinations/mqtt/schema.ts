import type { z } from "zod";
import { boolean, text } from "../../config/scalars.ts";
import { destinationKeys, loginKeys, serverKeys } from "../keys.ts";

export const EXAMPLE_URL = "mqtts://host:8883";

export const mqttSchema = destinationKeys("mqtt", {
  ...serverKeys(EXAMPLE_URL),
  ...loginKeys,
  client_id: text.optional(),
  retain: boolean.default(false),
  status_topic: text
    .regex(/^[^#+\p{Cc}]+$/u, { error: "must be a topic with no + or #" })
    .optional()
    .describe("Gets online, and offline as the last will."),
});

export type MqttKeys = z.output<typeof mqttSchema>;
