import { keyBytes, pairOf } from "../../../src/common/curve.ts";
import { MINUTE } from "../../../src/common/duration.ts";
import { anchorSecret } from "../../../src/config/secrets.ts";
import { ZmqContext } from "../../../src/host/zmq/context.ts";
import type { SocketType, ZmqSocket } from "../../../src/host/zmq/socket.ts";
import { defineAgent, type Headers } from "../../../src/index.ts";
import { revealKey } from "../../../src/site/vip/read.ts";
import { LARGEST_FRAME } from "../../../src/vip/frames.ts";
import { configSchema } from "./config.ts";
import { envelopeIn, fitsInLibzmq, framesFor } from "./parts.ts";
import { serveBuildings } from "./serving.ts";

const [NO_ADDRESS, NOT_SENT] = ["2", "103"];
const TOPIC = /^building\/\w+\/([^/]+\/[^/]+)\/(.*)$/s;

export const multibuildingAgent = defineAgent({
  name: "multibuilding",
  config: configSchema,
  start(context) {
    const { config, bus, clock, onStop } = context;
    const secret = config["secret-key"];
    const keys = secret === undefined ? undefined : pairOf(revealKey(anchorSecret(secret, context.site.folder)));
    const zmq = new ZmqContext();
    onStop(() => zmq.close());
    serveBuildings(context, zmq, keys);

    const sockets = new Map<string, ZmqSocket>();
    function socketTo(building: string, kind: "pub" | "sub"): ZmqSocket | undefined {
      const host = Object.hasOwn(config.hosts, building) ? config.hosts[building] : undefined;
      const [address, serverKey] = [host?.[kind], host?.["public-key"]];
      if (address === undefined) return undefined;
      return sockets.getOrInsertComputed(`${kind} ${building}`, () => {
        const own = keys ?? pairOf();
        const curve = serverKey && {
          curveServerKey: keyBytes(serverKey),
          curvePublicKey: keyBytes(own.public),
          curveSecretKey: keyBytes(own.secret),
        };
        const type: SocketType = kind === "pub" ? "push" : "sub";
        const socket = zmq.socket(type, { ...curve, largestFrame: LARGEST_FRAME, longestReconnect: MINUTE / 4 });
        socket.connect(address);
        socket.receive((frames) =>
          clock.after(0, () => {
            const { topic, headers, message } = envelopeIn(frames);
            bus.publish(`building/recv/${building}/${topic}`, message, headers);
          }),
        );
        return socket;
      });
    }
    const tellError = (
      building: string,
      topic: string,
      { Cookie = config.uuid }: Headers,
      ...error: string[]
    ): unknown => bus.publish(`building/error/${building}/${topic}`, error, Cookie === undefined ? {} : { Cookie });

    bus.subscribe("building/send/", (envelope) => {
      const [, building, topic = ""] = TOPIC.exec(envelope.topic) ?? [];
      if (building === undefined) return;
      const [socket, frames] = [socketTo(building, "pub"), framesFor(topic, envelope)];
      const outcome = socket && (fitsInLibzmq(frames) ? socket.send(frames) : "full");
      if (outcome === undefined)
        tellError(building, topic, envelope.headers, NO_ADDRESS, "building publish address not found");
      else if (outcome !== "sent")
        tellError(building, topic, envelope.headers, NOT_SENT, "message not sent; too many are waiting");
    });

    let subscribed = new Set<string>();
    bus.watchSubscriptions("building/recv/", (prefixes) => {
      const [before, now] = [subscribed, new Set(prefixes)];
      subscribed = now;
      for (const prefix of now.symmetricDifference(before)) {
        const [, building, topic = ""] = TOPIC.exec(prefix) ?? [];
        if (building === undefined) continue;
        const socket = socketTo(building, "sub");
        socket?.set({ [now.has(prefix) ? "subscribe" : "unsubscribe"]: Buffer.from(topic) });
        if (!socket && now.has(prefix))
          tellError(building, topic, {}, NO_ADDRESS, "building subscription address not found");
      }
    });
  },
});
