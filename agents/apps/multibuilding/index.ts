import {
  defineService,
  type Headers,
  NO_METHODS,
  type PubSubSender,
  PubSubSockets,
  type PubSubSubscriber,
  revealCurveKey,
} from "../../../src/index.ts";
import { configSchema } from "./config.ts";
import { acceptPublishers, acceptSubscribers } from "./serving.ts";

const [NO_ADDRESS, NOT_SENT] = ["2", "103"];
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
    if (incoming) acceptPublishers(context, sockets, incoming);
    if (outgoing) acceptSubscribers(context, sockets, outgoing);

    // A socket to another building is opened when it is first needed.
    const senders = new Map<string, PubSubSender>();
    function senderTo(building: string): PubSubSender | undefined {
      const { pub, "public-key": key } = hosts.get(building) ?? {};
      return pub === undefined ? undefined : senders.getOrInsertComputed(building, () => sockets.publishTo(pub, key));
    }
    const subscribers = new Map<string, PubSubSubscriber>();
    function subscriberTo(building: string): PubSubSubscriber | undefined {
      const { sub, "public-key": key } = hosts.get(building) ?? {};
      if (sub === undefined) return undefined;
      return subscribers.getOrInsertComputed(building, () =>
        sockets.subscribeTo(sub, key, ({ topic, headers, message }) =>
          bus.publish(`building/recv/${building}/${topic}`, message, headers),
        ),
      );
    }
    const publishError = (
      building: string,
      topic: string,
      { Cookie = config.uuid }: Headers,
      ...error: string[]
    ): unknown => bus.publish(`building/error/${building}/${topic}`, error, Cookie === undefined ? {} : { Cookie });

    bus.subscribe("building/send/", ({ topic: whole, headers, message }) => {
      const [, building, topic = ""] = TOPIC.exec(whole) ?? [];
      if (building === undefined) return;
      const sender = senderTo(building);
      if (!sender) publishError(building, topic, headers, NO_ADDRESS, "building publish address not found");
      else if (!sender.send({ topic, headers, message }))
        publishError(building, topic, headers, NOT_SENT, "message not sent; too many are waiting");
    });

    let subscribed = new Set<string>();
    bus.watchSubscriptions("building/recv/", (prefixes) => {
      const [before, now] = [subscribed, new Set(prefixes)];
      subscribed = now;
      for (const prefix of now.symmetricDifference(before)) {
        const [, building, topic = ""] = TOPIC.exec(prefix) ?? [];
        if (building === undefined) continue;
        const subscriber = subscriberTo(building);
        if (!now.has(prefix)) subscriber?.unsubscribe(topic);
        else if (subscriber) subscriber.subscribe(topic);
        else publishError(building, topic, {}, NO_ADDRESS, "building subscription address not found");
      }
    });
    return {};
  },
});
