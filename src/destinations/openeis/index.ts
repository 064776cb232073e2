import { defineDestinationKind } from "../kind.ts";
import { locateWebService } from "../service-url.ts";
import { openeisSchema } from "./schema.ts";

export const openeis = defineDestinationKind({
  schema: openeisSchema,
  locate: locateWebService,
  open: async (config) => (await import("./connect.ts")).openOpeneis(config),
});
