import { z } from "zod";
import { section, text } from "../../config/scalars.ts";
import { destinationKeys } from "../keys.ts";

export const customSchema = destinationKeys("custom", {
  use: text.describe("A path like ./my-destination.ts."),
  options: section(z.record(z.string(), z.unknown())),
});
