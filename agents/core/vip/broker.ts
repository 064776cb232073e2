// Publish and subscribe for outside agents, on the gateway's own bus.

import { attempt, PlenumError } from "../../../src/common/errors.ts";
import { isRecord } from "../../../src/common/json.ts";
import { noteGarbage } from "../../../src/common/memory-events.ts";
import { chargeSubscription, type PoolShare, pools } from "../../../src/common/memory-pool.ts";
import { DRIVER, VIP } from "../../../src/common/topics.ts";
import { Bus, checkTopic, type Envelope, type Headers } from "../../../src/kernel/bus.ts";
import type { Cancel } from "../../../src/kernel/clock.ts";
import { jsonFrame, textFrame } from "../../../src/vip/frames.ts";
import { requestOf } from "../../../src/vip/json-rpc.ts";
import { type KnownDevices, whyNotSend } from "../../../src/vip/policy.ts";
import { hasBeenAt } from "../../../src/vip/trail.ts";
import { withFlatMeta } from "../../../src/vip/volttron-meta.ts";
import type { Peer } from "./peer.ts";

/** In release 3.0 the broker is a peer of this name, and is called by RPC. */
export const BROKER_PEER = "pubsub";
const MOST_SUBSCRIPTIONS = 10_000;
const MOST_BUSES = 100;

const EACCES = "13";

export type Sender = Pick<Peer, "identity" | "grant">;
export type Style = "3.0" | "9";

interface Subscriber {
  style: Style;
  /** By bus, and then by prefix. */
  subscriptions: Map<string, Map<string, Cancel>>;
  count: number;
  account: PoolShare;
  /** The number of the last message that it got. */
  last?: number;
}

export interface Publication {
  bus: string;
  topic: string;
  headers: Headers;
  message: unknown;
  /** The publisher's VIP id, and the JSON that subscribers are to get, if it can go as it came. */
  id?: string;
  text?: string | undefined;
}

/** The subscriptions of VIP peers. It passes messages between them and the gateway's bus. */
export class Broker {
  private readonly buses: Map<string, Bus>;
  private readonly subscribers = new Map<Peer, Subscriber>();
  /** Deliveries of one message follow each other, so each is made into frames only once. */
  private current:
    | {
        envelope: Envelope;
        id?: string | undefined;
        text?: string | undefined;
        flatText?: string | undefined;
        repeats: number;
        number?: number;
      }
    | undefined;
  private count = 0;

  /** `mark` is ours in a trail. */
  constructor(
    bus: Bus,
    private readonly site: { devices(): KnownDevices; mark: string; onRefusal(sender: Sender, reason: string): void },
  ) {
    this.buses = new Map([["", bus]]);
  }

  /** Returns how many subscribers it reached. */
  publish(peer: Sender, { bus, topic, headers, message, id, text }: Publication): number {
    if (hasBeenAt(this.site.mark, headers)) return 0;
    const reason = whyNotSend(peer.grant, peer.identity, { topic, headers, message }, this.site.devices);
    if (reason) {
      this.site.onRefusal(peer, reason);
      this.tellOfRefusedSend(peer, { topic, headers }, reason);
      throw new PlenumError("Forbidden", reason);
    }
    const current = { envelope: { topic, headers, message, sender: peer.identity }, id, text, repeats: 0 };
    this.current = current;
    return (this.buses.get(bus)?.publish(current.envelope) ?? 0) - current.repeats;
  }

  subscribe(peer: Peer, style: Style, bus: string, prefixes: readonly string[]): void {
    const subscriber = this.subscribers.getOrInsertComputed(peer, () => ({
      style,
      subscriptions: new Map(),
      count: 0,
      account: pools.subscriptions.open(),
    }));
    subscriber.style = style;
    if (
      subscriber.count + prefixes.length > MOST_SUBSCRIPTIONS ||
      (!this.buses.has(bus) && this.buses.size >= MOST_BUSES)
    )
      throw new PlenumError(
        "TooLarge",
        `A peer has ${MOST_SUBSCRIPTIONS} subscriptions at most, and all have ${MOST_BUSES} buses.`,
      );
    for (const name of [bus, ...prefixes]) checkTopic(name, 0);
    const its = subscriber.subscriptions.get(bus) ?? new Map<string, Cancel>();
    for (const prefix of new Set(prefixes).difference(its)) {
      const bytes = chargeSubscription(subscriber.account, prefix);
      const deliver = (envelope: Envelope): void => this.deliver(peer, subscriber, bus, envelope);
      const cancel = this.buses.getOrInsertComputed(bus, () => new Bus({ hasCache: false })).subscribe(prefix, deliver);
      subscriber.subscriptions.set(bus, its);
      its.set(prefix, () => {
        cancel();
        subscriber.account.release(bytes);
      });
      subscriber.count++;
    }
  }

  unsubscribe(peer: Peer, isMeant: (bus: string, prefix: string) => boolean): void {
    const subscriber = this.subscribers.get(peer);
    for (const [bus, its] of subscriber?.subscriptions ?? []) {
      for (const [prefix, cancel] of [...its].filter(([known]) => isMeant(bus, known))) {
        cancel();
        its.delete(prefix);
        if (subscriber) subscriber.count--;
      }
    }
  }

  /** Replaces the peer's whole set with those in `byBus`, each of which is `{bus: [prefix]}`. */
  synchronize(peer: Peer, style: Style, byBus: readonly unknown[]): void {
    const wanted = byBus.filter(isRecord).flatMap((prefixes) => Object.entries(prefixes));
    this.unsubscribe(peer, () => true);
    for (const [bus, prefixes] of wanted) this.subscribe(peer, style, bus, [prefixes].flat().map(String));
  }

  /** Those of agents inside too. */
  list(
    peer: Peer,
    asked: { prefix: string; bus: string | null; subscribed: boolean; reverse: boolean },
  ): [string, string, boolean][] {
    return [...this.buses]
      .filter(([name]) => name === (asked.bus ?? name))
      .flatMap(([name, bus]) =>
        bus
          .prefixes("")
          .map((prefix): [string, string, boolean] => [
            name,
            prefix,
            this.subscribers.get(peer)?.subscriptions.get(name)?.has(prefix) ?? false,
          ]),
      )
      .filter(
        ([, prefix, isOwn]) =>
          (isOwn || !asked.subscribed) &&
          (asked.reverse ? asked.prefix.startsWith(prefix) : prefix.startsWith(asked.prefix)),
      );
  }

  forget(peer: Peer): void {
    this.unsubscribe(peer, () => true);
    this.subscribers.delete(peer);
  }

  /** A sender to another building waits for no answer, and looks for failures on `building/error`. Only it is told. */
  private tellOfRefusedSend(
    sender: Sender,
    { topic, headers }: Pick<Envelope, "topic" | "headers">,
    reason: string,
  ): void {
    const [peer, subscriber] = this.subscribers.entries().find(([known]) => known === sender) ?? [];
    const errorTopic = topic.replace(/^building\/send\//, "building/error/");
    const isHeard = subscriber?.subscriptions
      .get("")
      ?.keys()
      .some((prefix) => errorTopic.startsWith(prefix));
    if (!peer || !subscriber || !isHeard || errorTopic === topic) return;
    const cookie = headers.Cookie === undefined ? {} : { Cookie: headers.Cookie };
    this.deliver(peer, subscriber, "", { topic: errorTopic, headers: cookie, message: [EACCES, reason], sender: VIP });
  }

  private deliver(peer: Peer, subscriber: Subscriber, bus: string, envelope: Envelope): void {
    if (this.current?.envelope !== envelope) this.current = { envelope, repeats: 0 };
    const { current } = this;
    const { topic, sender, headers } = envelope;
    current.number ??= ++this.count;
    if (subscriber.last === current.number) {
      current.repeats++;
      return;
    }
    subscriber.last = current.number;
    const isPoll = sender === DRIVER || (topic.startsWith("devices/") && Boolean(headers["X-Forwarded"]));
    const message = isPoll && !peer.isPlenum ? withFlatMeta(envelope.message) : envelope.message;
    // A message that cannot be written as JSON must not fail its publisher.
    if (subscriber.style === "3.0") {
      const push = attempt(() =>
        jsonFrame(requestOf({ method: "pubsub.push", args: [sender, bus, topic, headers, message], kwargs: {} })),
      );
      noteGarbage(push?.length ?? 0);
      if (push) peer.send({ peer: BROKER_PEER, user: BROKER_PEER, id: "", subsystem: "RPC", args: [push] });
      return;
    }
    const form = message === envelope.message ? "text" : "flatText";
    current[form] ??= attempt(() => jsonFrame({ sender, bus, headers, message }));
    const text = current[form];
    if (text)
      peer.send({
        peer: "",
        user: "",
        id: current.id ?? "",
        subsystem: "pubsub",
        args: ["publish", textFrame(topic), text],
      });
  }
}
