import { type KeyPair, keyBytes } from "../../../src/common/curve.ts";
import { messageOf } from "../../../src/common/errors.ts";
import { noteDrop } from "../../../src/common/memory-events.ts";
import type { ZmqContext } from "../../../src/host/zmq/context.ts";
import type { SocketType, ZmqSocket } from "../../../src/host/zmq/socket.ts";
import type { AgentContext, Cancel, Envelope } from "../../../src/index.ts";
import { LARGEST_FRAME, textIn } from "../../../src/vip/frames.ts";
import { type KnownDevices, whyNotPublish } from "../../../src/vip/policy.ts";
import type { Config } from "./config.ts";
import { envelopeIn, fitsInLibzmq, framesFor } from "./parts.ts";

const MOST_SUBSCRIPTIONS = 1000;

/** The two sockets on which other buildings publish here, and subscribe here. */
export function serveBuildings(
  { config, bus, rpc, clock }: AgentContext<Config>,
  zmq: ZmqContext,
  keys: KeyPair | undefined,
): void {
  zmq.authenticate(({ domain, key }) => {
    const host = Object.values(config.hosts).find((known) => key && known["public-key"] === key.toString("base64url"));
    return host && (domain === "pull" || host.allow === "sub") ? "building" : undefined;
  });
  function listen(type: SocketType, address: string): ZmqSocket {
    const curve = keys && { curveSecretKey: keyBytes(keys.secret), curveServer: 1, zapDomain: Buffer.from(type) };
    const socket = zmq.socket(type, { ...curve, largestFrame: LARGEST_FRAME });
    try {
      socket.bind(address);
    } catch (error) {
      throw new Error(`cannot listen on ${address}: ${messageOf(error)}`);
    }
    return socket;
  }

  const { "building-publish-address": incoming, "building-subscribe-address": outgoing } = config;
  const devices: KnownDevices = { own: [], others: new Set() };
  const lookAtDevices = async (): Promise<void> => {
    devices.own = (await rpc.call<{ path: string }[]>("platform.driver", "status")).map(({ path }) =>
      path.toLowerCase(),
    );
  };
  if (incoming) {
    clock.every(config["cleanup-period"], lookAtDevices, { immediate: true });
    // Through the agent's clock, a message that is refused costs only itself, and raises an alarm.
    listen("pull", incoming).receive((frames) =>
      clock.after(0, () => {
        const { topic, headers, message } = envelopeIn(frames);
        const reason = whyNotPublish(config, topic, headers, () => devices);
        if (reason) throw new Error(`a message from another building is refused. ${reason}`);
        bus.publish(topic, message, headers);
      }),
    );
  }
  if (!outgoing) return;
  const socket = listen("xpub", outgoing);
  const subscriptions = new Map<string, Cancel>();
  // The socket matches prefixes itself, so only the shortest one that matches sends.
  const sendFor = (prefix: string) => (envelope: Envelope) => {
    const isCovered = subscriptions.keys().some((other) => other.length < prefix.length && prefix.startsWith(other));
    if (isCovered || envelope.topic.startsWith("building/")) return;
    const frames = framesFor(envelope.topic, envelope);
    if (fitsInLibzmq(frames)) socket.send(frames);
    else noteDrop("oversized message");
  };
  socket.receive(([frame = ""]) => {
    const prefix = textIn(frame.slice(1, 1025));
    subscriptions.get(prefix)?.();
    subscriptions.delete(prefix);
    if (frame[0] === "\x01" && subscriptions.size < MOST_SUBSCRIPTIONS)
      subscriptions.set(prefix, bus.subscribe(prefix, sendFor(prefix)));
  });
}
