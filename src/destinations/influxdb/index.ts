import { defineDestinationKind } from "../kind.ts";
import { locateWebService } from "../service-url.ts";
import { influxdbSchema } from "./schema.ts";

export const influxdb = defineDestinationKind({
  schema: influxdbSchema,
  locate: locateWebService,
  async read(keys, { fault }) {
    if ((keys.database === undefined) === (keys.bucket === undefined))
      fault("type", 'it needs either "database", for InfluxDB 1, or "bucket", for InfluxDB 2');
    return keys;
  },
  open: async (config, { site }) => (await import("./connect.ts")).openInfluxdb(config, site.name),
});
