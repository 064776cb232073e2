// The two ways of asking the broker: the subsystem of release 9, and the RPC peer of 3.0.
import { z } from "zod";
import { codeOf, messageOf, PlenumError } from "../../../src/common/errors.ts";
import { isRecord } from "../../../src/common/json.ts";
import { parseFromPeer } from "../../../src/common/parse-options.ts";
import { checkExpansion } from "../../../src/common/value-size.ts";
import { checkedMethod, type Method } from "../../../src/kernel/rpc.ts";
import { ERRORS, isAscii, jsonFrame, jsonIn, type Message, textIn } from "../../../src/vip/frames.ts";
import type { Broker } from "./broker.ts";
import type { Peer } from "./peer.ts";

const TRUE = "\x01";
const RESPONSE = "request_response";

const bus = z.string().default("");
const prefixes = z.union([z.string().transform((one) => [one]), z.array(z.string())]);
const subscription = { prefix: prefixes, bus };
const unsubscription = { prefix: prefixes.nullish(), bus };
const listing = {
  prefix: z.string().default(""),
  bus: bus.nullable(),
  subscribed: z.boolean().default(true),
  reverse: z.boolean().default(false),
};
const [subscribeBody, unsubscribeBody, listBody] = [
  z.object(subscription),
  z.object(unsubscription),
  z.object(listing),
];

function unsubscribe(broker: Broker, peer: Peer, asked: z.output<typeof unsubscribeBody>): void {
  const meant = asked.prefix && new Set(asked.prefix);
  broker.unsubscribe(peer, (name, prefix) => name === asked.bus && (meant?.has(prefix) ?? true));
}

function objectIn(frame: string | undefined): Record<string, unknown> {
  checkExpansion(frame ?? "");
  const body = jsonIn(frame);
  if (isRecord(body)) return body;
  throw new Error("its body is not an object");
}

function publish(broker: Broker, peer: Peer, { id, args: [, topic = "", frame = ""] }: Message): number {
  const body = objectIn(frame);
  const { bus: name = "", headers = {}, message = null } = body;
  if (typeof name !== "string" || !isRecord(headers ?? {}))
    throw new Error("its bus is not text, or its headers are no object");
  // Passed on as it came, a float keeps its ".0", which Python tells from an integer.
  const isWhole =
    "bus" in body &&
    isRecord(body.headers) &&
    "message" in body &&
    !("sender" in body) &&
    frame[0] === "{" &&
    isAscii(frame);
  const text = isWhole ? `{"sender": ${jsonFrame(peer.identity)}, ${frame.slice(1)}` : undefined;
  return broker.publish(peer, {
    bus: name,
    topic: textIn(topic),
    headers: (headers ?? {}) as Record<string, unknown>,
    message,
    id,
    text,
  });
}

function act(broker: Broker, peer: Peer, message: Message): string[] | undefined {
  const [operation, first, second] = message.args;
  switch (operation) {
    case "publish":
      // As text, since Python cannot read the binary form of a count from 128 on.
      return [RESPONSE, String(publish(broker, peer, message))];
    case "subscribe": {
      const asked = parseFromPeer(subscribeBody, objectIn(first));
      broker.subscribe(peer, "9", asked.bus, asked.prefix);
      return [RESPONSE, TRUE];
    }
    case "unsubscribe": {
      const body = objectIn(first);
      for (const part of "prefix" in body ? [body] : Object.values(body))
        unsubscribe(broker, peer, parseFromPeer(unsubscribeBody, part));
      return [RESPONSE, TRUE];
    }
    case "synchronize":
      return void broker.synchronize(peer, "9", Object.values(objectIn(second).subscriptions ?? {}));
    case "list":
      return ["list_response", jsonFrame(broker.list(peer, parseFromPeer(listBody, objectIn(first))))];
    default:
      throw new Error("there is no such operation");
  }
}

export function answerPubsub(broker: Broker, peer: Peer, message: Message): void {
  try {
    const reply = act(broker, peer, message);
    if (reply) peer.reply(message, ...reply);
  } catch (error) {
    const reason = messageOf(error);
    peer.replyError(message, codeOf(error) === "Forbidden" ? ERRORS.refused(reason) : ERRORS.malformed(reason));
    if (message.args[0] === "publish") peer.reply(message, RESPONSE, "0");
  }
}

/** Returns a lookup of the methods of the peer `pubsub`, by name. */
export function methodsOf3(broker: Broker, peer: Peer): (name: string) => Method {
  const publication = {
    topic: z.string(),
    headers: z.record(z.string(), z.unknown()).nullish(),
    message: z.unknown().optional(),
    bus,
  };
  const methods = new Map([
    [
      "pubsub.publish",
      checkedMethod("publish", { params: publication }, (given) =>
        broker.publish(peer, { ...given, headers: given.headers ?? {}, message: given.message ?? null }),
      ),
    ],
    [
      "pubsub.subscribe",
      checkedMethod("subscribe", { params: subscription }, (given) =>
        broker.subscribe(peer, "3.0", given.bus, given.prefix),
      ),
    ],
    [
      "pubsub.unsubscribe",
      checkedMethod("unsubscribe", { params: unsubscription }, (given) => unsubscribe(broker, peer, given)),
    ],
    [
      "pubsub.sync",
      checkedMethod("sync", { params: { items: z.unknown() } }, ({ items }) =>
        broker.synchronize(peer, "3.0", [items]),
      ),
    ],
    ["pubsub.list", checkedMethod("list", { params: listing }, (given) => broker.list(peer, given))],
  ]);
  return (name) => {
    const method = methods.get(name);
    if (!method) throw new PlenumError("MethodNotFound", `pubsub has no method "${name}".`);
    return method;
  };
}
