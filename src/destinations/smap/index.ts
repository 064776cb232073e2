import { defineDestinationKind } from "../kind.ts";
import { locateWebService } from "../service-url.ts";
import { smapSchema } from "./schema.ts";

export const smap = defineDestinationKind({
  schema: smapSchema,
  locate: locateWebService,
  open: async (config, { site }) => (await import("./connect.ts")).openSmap(config, site.timezone),
});
