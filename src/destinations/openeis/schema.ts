import { z } from "zod";
import { integer, text } from "../../config/scalars.ts";
import { destinationKeys, serverKeys } from "../keys.ts";

export const openeisSchema = destinationKeys("openeis", {
  ...serverKeys("https://host"),
  datasets: z.record(
    z.string(),
    z.strictObject({
      dataset_id: integer(0, 2 ** 31),
      points: z.record(z.string(), text).describe("Sensors by topic."),
    }),
  ),
});

export type OpeneisKeys = z.output<typeof openeisSchema>;
