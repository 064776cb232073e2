import { z } from "zod";
import { priorityKey, tagKey } from "./contract.ts";

/** What goes with an agent that moves, in its package's `state.json`. */
export const moveManifestSchema = z.object({
  /** Of this move, and of the gateway that it is meant for. */
  id: z.uuid(),
  to: z.string(),
  uuid: z.uuid(),
  identity: z.string(),
  tag: tagKey.optional(),
  priority: priorityKey,
  isChild: z.boolean(),
  state: z.array(z.tuple([z.string(), z.unknown()])),
  configs: z.unknown().optional(),
});
export type MoveManifest = z.output<typeof moveManifestSchema>;
