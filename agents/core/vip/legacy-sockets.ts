// The two local sockets of VOLTTRON 2's agents, those of the class BaseAgent. They can publish and subscribe, and no more.
import { attempt, codeOf, messageOf } from "../../../src/common/errors.ts";
import type { Frames, ZmqSocket } from "../../../src/host/zmq/socket.ts";
import type { Bus, Envelope } from "../../../src/kernel/bus.ts";
import type { Cancel } from "../../../src/kernel/clock.ts";
import type { Credentials } from "../../../src/vip/credentials.ts";
import { jsonFrame, jsonIn, textIn, utf8Frame } from "../../../src/vip/frames.ts";
import { envelopeIn, fitsInLibzmq, framesFor, subscriptionIn } from "../../../src/vip/pubsub-frames.ts";
import { credentialsIn, type RouterSocket } from "../../../src/vip/router-socket.ts";
import type { Broker, Sender } from "./broker.ts";

/** The sender of what is published here by a program that is no child. Such an agent has no identity. */
export const LEGACY_PEER = "pubsub.legacy";
const MOST_SUBSCRIPTIONS = 10_000;

interface LegacyParts {
  socket: RouterSocket;
  bus: Bus;
  broker: Broker;
  senderOf(credentials: Credentials): Sender | undefined;
  warn(text: string): void;
}

/** An agent of 3.0 that gives a Content-Type has encoded its parts itself, for the old agents' sake. */
function framesOfEnvelope(envelope: Envelope): Frames {
  const { topic, headers, message } = envelope;
  const [types, parts] = [[headers["Content-Type"] ?? []].flat(), [message].flat()];
  const isEncoded = (part: unknown, at: number): boolean =>
    typeof part === "string" && (types[at] !== "application/json" || attempt(() => jsonIn(part)) !== undefined);
  return types.length === parts.length && types.length > 0 && parts.every(isEncoded)
    ? [utf8Frame(topic), jsonFrame(headers), ...parts.map((part) => utf8Frame(String(part)))]
    : framesFor(envelope);
}

export class LegacySockets {
  readonly publishers: ZmqSocket;
  readonly subscribers: ZmqSocket;
  /** Messages that a subscriber had no room for. The socket does not tell which. */
  dropped = 0;
  private readonly subscriptions = new Map<string, Cancel>();
  /** The message that is being published from here. Subscribers here get its frames as they came. */
  private current: { headers: unknown; frames: Frames } | undefined;
  private lastSent: Envelope | undefined;

  constructor(private readonly parts: LegacyParts) {
    this.publishers = parts.socket.legacySocket("pull");
    this.publishers.receive((frames) => this.publish(frames));
    this.subscribers = parts.socket.legacySocket("xpub");
    this.subscribers.set({ noDrop: 1 });
    this.subscribers.receive(([frame = ""]) => this.follow(...subscriptionIn(frame)));
  }

  /** The sockets close with the router's. */
  unsubscribeAll(): void {
    for (const prefix of this.subscriptions.keys()) this.follow(prefix, false);
  }

  private publish(frames: Frames): void {
    const sender = this.parts.senderOf(credentialsIn(this.publishers.senderName));
    if (!sender) return;
    try {
      const message = envelopeIn(frames);
      this.current = { headers: message.headers, frames };
      this.parts.broker.publish(sender, { ...message, bus: "" });
    } catch (error) {
      // The broker has logged a refusal.
      if (codeOf(error) !== "Forbidden")
        this.parts.warn(
          `Dropped a message from ${sender.identity} on ${textIn(frames[0] ?? "").slice(0, 200)}: ${messageOf(error)}`,
        );
    }
    this.current = undefined;
  }

  private follow(prefix: string, isSubscribed: boolean): void {
    this.subscriptions.get(prefix)?.();
    this.subscriptions.delete(prefix);
    if (!isSubscribed) return;
    if (this.subscriptions.size < MOST_SUBSCRIPTIONS)
      this.subscriptions.set(
        prefix,
        this.parts.bus.subscribe(prefix, (envelope) => this.send(envelope)),
      );
    else this.parts.warn(`VOLTTRON 2's agents have ${MOST_SUBSCRIPTIONS} subscriptions at most, so some get nothing.`);
  }

  /** The socket matches prefixes itself, so a message is sent once, however many match. */
  private send(envelope: Envelope): void {
    if (this.lastSent === envelope) return;
    this.lastSent = envelope;
    const frames =
      this.current?.headers === envelope.headers ? this.current.frames : attempt(() => framesOfEnvelope(envelope));
    const fits = frames !== undefined && fitsInLibzmq(frames);
    if (fits && this.subscribers.send(frames) === "sent") return;
    this.dropped++;
    if (!fits) return;
    // One subscriber is full, and the others are still to get it.
    this.subscribers.set({ noDrop: 0 });
    this.subscribers.send(frames);
    this.subscribers.set({ noDrop: 1 });
  }
}
