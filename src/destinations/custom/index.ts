import { messageOf } from "../../common/errors.ts";
import { defineDestinationKind } from "../kind.ts";
import { customSchema } from "./schema.ts";

export const custom = defineDestinationKind({
  schema: customSchema,
  async read(keys, { fault, typed, loadCode }) {
    const options = (Object.keys(keys.options).length > 0 ? typed("options") : {}) as Record<string, unknown>;
    const open = await loadCode(keys.use).catch((error) => void fault("use", messageOf(error)));
    return open && { ...keys, options, open };
  },
  open: async ({ open, options }, { site }) => open(options, site),
});
