import { defineService, duration, NO_METHODS, toJson, z } from "../../../src/index.ts";

export const listenerAgent = defineService({
  name: "listener",
  contract: NO_METHODS,
  config: z.object({
    prefix: z.string().default(""),
    message: z.string().optional(),
    heartbeat_period: duration(100).default(10_000),
  }),
  start({ identity, config, bus, clock, log }) {
    if (config.message !== undefined) log.info(config.message);
    bus.subscribe(config.prefix, ({ topic, sender, headers, message }) => {
      log.info(`${topic} from ${sender}, headers ${toJson(headers)}: ${toJson(message)}`);
    });
    clock.every(config.heartbeat_period, () => {
      const now = new Date(clock.now()).toISOString();
      bus.publish("heartbeat/listeneragent", now, { AgentID: identity, "Content-Type": "text/plain", Date: now });
    });
    return {};
  },
});
