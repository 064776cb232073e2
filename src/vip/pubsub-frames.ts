// The frames of VOLTTRON 2: a topic, headers as JSON, and parts whose types are in the header Content-Type.
import { isRecord } from "../common/json.ts";
import { budgetFor } from "../common/memory-budget.ts";
import { pools } from "../common/memory-pool.ts";
import { checkExpansion } from "../common/value-size.ts";
import { heapBytes } from "../host/zmq/heap.ts";
import { lengthOf } from "../host/zmq/long-frame.ts";
import type { Envelope } from "../kernel/bus.ts";
import { jsonFrame, jsonIn, textIn, utf8Frame } from "./frames.ts";

export type PubSubMessage = Omit<Envelope, "sender">;

const JSON_TYPE = "application/json";

/** Bytes. Shorter messages are bounded well enough by the length of libzmq's queues. */
const LONG_MESSAGE = 4 << 10;

/** libzmq queues a thousand messages for a building that does not read, however long they are. */
export const fitsInLibzmq = (frames: readonly string[]): boolean =>
  lengthOf(frames) < LONG_MESSAGE || heapBytes() - 2 * pools.replies.used < budgetFor("libzmq") / 2;

export function framesFor({ topic, headers, message }: PubSubMessage): string[] {
  const types = [headers["Content-Type"] ?? JSON_TYPE].flat();
  const parts: unknown[] = Array.isArray(message) && types.length > 1 ? message : [message];
  const fits =
    parts.length === types.length && parts.every((part, at) => types[at] === JSON_TYPE || typeof part === "string");
  if (!fits || headers["Content-Type"] === undefined)
    return [utf8Frame(topic), jsonFrame({ ...headers, "Content-Type": JSON_TYPE }), jsonFrame(message)];
  return [
    utf8Frame(topic),
    jsonFrame(headers),
    ...parts.map((part, at) => (types[at] === JSON_TYPE ? jsonFrame(part) : utf8Frame(String(part)))),
  ];
}

/** Throws for frames that are not of this form. */
export function envelopeIn([topic = "", head, ...parts]: readonly string[]): PubSubMessage {
  checkExpansion(head ?? "");
  const headers = head ? jsonIn(head) : {};
  if (!isRecord(headers)) throw new Error("its headers are no object");
  const types = [headers["Content-Type"]].flat();
  checkExpansion(parts.filter((_, at) => types[at] === JSON_TYPE).join());
  const values = parts.map((part, at) => (types[at] === JSON_TYPE ? jsonIn(part) : textIn(part)));
  return { topic: textIn(topic), headers, message: values.length > 1 ? values : (values[0] ?? null) };
}

/** Bytes of a subscription's prefix. The rest is cut off. */
const LONGEST_PREFIX = 1024;

/** What an XPUB socket reads when the first subscriber to a prefix comes, or the last one goes. */
export const subscriptionIn = (frame: string): [prefix: string, isSubscribed: boolean] => [
  textIn(frame.slice(1, 1 + LONGEST_PREFIX)),
  frame[0] === "\x01",
];
