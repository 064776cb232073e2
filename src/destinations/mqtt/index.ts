import { defineDestinationKind } from "../kind.ts";
import { locateService } from "../service-url.ts";
import { EXAMPLE_URL, mqttSchema } from "./schema.ts";

export const mqtt = defineDestinationKind({
  schema: mqttSchema,
  locate: (url) => locateService(url, { scheme: "mqtt", ports: [1883, 8883], example: EXAMPLE_URL }),
  open: async (config, { site }) => (await import("./connect.ts")).openMqtt(config, site.name),
});
