import { defineService, NO_METHODS, PubSubSockets, revealCurveKey } from "../../../src/index.ts";
import { configSchema } from "./config.ts";
import { ERRORS, OtherBuilding, publishError } from "./other-building.ts";
import { RefusalNotices } from "./refusals.ts";
import { acceptPublishers, acceptSubscribers } from "./serving.ts";

const TOPIC = /^building\/\w+\/([^/]+\/[^/]+)\/(.*)$/s;

export const multibuildingAgent = defineService({
  name: "multibuilding",
  contract: NO_METHODS,
  config: configSchema,
  references: (config) => [{ key: "secret-key", secret: config["secret-key"], isCurveKey: true }],
  start(context) {
    const { config, bus, site } = context;
    const {
      "secret-key": secret,
      "building-publish-address": incoming,
      "building-subscribe-address": outgoing,
    } = config;
    const hosts = new Map(Object.entries(config.hosts));
    const sockets = new PubSubSockets(context, {
      secretKey: secret === undefined ? undefined : revealCurveKey(secret, site.folder),
      admits(key, action) {
        const host = hosts.values().find((known) => known["public-key"] === key);
        return host !== undefined && (action === "publish" || host.allow === "sub");
      },
    });
    const notices = new RefusalNotices(context.clock);
    if (incoming) acceptPublishers(context, sockets, incoming, notices);
    if (outgoing) acceptSubscribers(context, sockets, outgoing, notices);
    const others = new Map(
      hosts.entries().map(([name, host]) => [name, new OtherBuilding(context, sockets, name, host)]),
    );

    bus.subscribe("building/send/", ({ topic: whole, headers, message }) => {
      const [, building, topic = ""] = TOPIC.exec(whole) ?? [];
      if (building === undefined) return;
      const address = hosts.get(building)?.pub;
      if (address !== undefined) others.get(building)?.send(address, { topic, headers, message });
      else
        publishError(context, building, { topic, headers }, [ERRORS.noAddress, "building publish address not found"]);
    });

    let subscribed = new Set<string>();
    bus.watchSubscriptions("building/recv/", (prefixes) => {
      const [before, now] = [subscribed, new Set(prefixes)];
      subscribed = now;
      for (const prefix of now.symmetricDifference(before)) {
        const [, building, topic = ""] = TOPIC.exec(prefix) ?? [];
        if (building === undefined) continue;
        const address = hosts.get(building)?.sub;
        if (!now.has(prefix)) others.get(building)?.unsubscribe(topic);
        else if (address !== undefined) others.get(building)?.subscribe(address, topic);
        else
          publishError(context, building, { topic, headers: {} }, [
            ERRORS.noAddress,
            "building subscription address not found",
          ]);
      }
    });
    return {};
  },
});
