// This gateway's connections to one other building. Each is opened when it is first needed.
import {
  MINUTE,
  type PubSubMessage,
  type PubSubSender,
  type PubSubSockets,
  type PubSubSubscriber,
  SECOND,
  type ServiceContext,
} from "../../../src/index.ts";
import type { Config } from "./config.ts";
import { MOST_REMEMBERED, nameOf, REFUSED, type Sent } from "./refusals.ts";

/** Linux's error numbers, as the original gives them. */
export const ERRORS = { noAddress: "2", refused: "13", notSent: "103" };
/** After a refusal, messages fail at once for this long, so that each does not cost a handshake. */
const SEND_AGAIN = 5 * SECOND;
const SUBSCRIBE_AGAIN = MINUTE;

export function publishError(
  { bus, config }: ServiceContext<Config>,
  building: string,
  { topic, headers: { Cookie = config.uuid } }: Sent,
  error: [number: string, text: string],
): void {
  bus.publish(`building/error/${building}/${topic}`, error, Cookie === undefined ? {} : { Cookie });
}

export class OtherBuilding {
  private sender: PubSubSender | undefined;
  /** The messages that wait for the sender's handshake. Undefined while it is connected. */
  private waiting: Sent[] | undefined;
  /** The latest messages, which the other end may yet say that it has refused. */
  private readonly recent: { name: string; sent: Sent }[] = [];
  private refusal: { text: string; at: number } | undefined;
  private notices: PubSubSubscriber | undefined;
  private subscriber: PubSubSubscriber | undefined;
  private readonly prefixes = new Set<string>();

  constructor(
    private readonly context: ServiceContext<Config>,
    private readonly sockets: PubSubSockets,
    private readonly name: string,
    private readonly host: Config["hosts"][string],
  ) {}

  send(address: string, message: PubSubMessage): void {
    const { Cookie } = message.headers;
    const sent = { topic: message.topic, headers: Cookie === undefined ? {} : { Cookie } };
    if (this.refusal && this.context.clock.monotonic() - this.refusal.at < SEND_AGAIN) {
      this.fail(sent, ERRORS.refused, this.refusal.text);
      return;
    }
    this.sender ??= this.openSender(address);
    if (!this.sender.send(message)) {
      this.fail(sent, ERRORS.notSent, "message not sent; too many are waiting");
      return;
    }
    this.waiting?.push(sent);
    if (this.recent.push({ name: nameOf(sent), sent }) > MOST_REMEMBERED) this.recent.shift();
  }

  subscribe(address: string, prefix: string): void {
    this.prefixes.add(prefix);
    this.subscriber ??= this.openSubscriber(address);
    this.subscriber.subscribe(prefix);
  }

  unsubscribe(prefix: string): void {
    this.prefixes.delete(prefix);
    this.subscriber?.unsubscribe(prefix);
  }

  private fail(sent: Sent, number: string, text: string): void {
    publishError(this.context, this.name, sent, [number, text]);
  }

  private openSender(address: string): PubSubSender {
    const { health, clock } = this.context;
    const alarm = `send/${this.name}`;
    this.waiting = [];
    return this.sockets.publishTo(address, this.host["public-key"], {
      connected: () => {
        this.waiting = undefined;
        health.clear(alarm);
        this.notices ??= this.listenForRefusals();
      },
      disconnected: () => {
        this.waiting ??= [];
      },
      refused: (reason) => {
        const [lost = [], text] = [this.waiting, `message not sent; ${reason}`];
        this.sender = this.waiting = undefined;
        this.recent.length = 0;
        this.refusal = { text, at: clock.monotonic() };
        health.alert(alarm, `Messages cannot be sent to ${this.name}: ${reason}.`);
        for (const sent of lost) this.fail(sent, ERRORS.refused, text);
      },
    });
  }

  /** It hears nothing from a building that lets us only publish, or that is no Plenum. */
  private listenForRefusals(): PubSubSubscriber | undefined {
    const { sub, "public-key": key } = this.host;
    if (sub === undefined) return undefined;
    const notices = this.sockets.subscribeTo(sub, key, ({ message }) => {
      const [name, reason] = [message].flat();
      const at = this.recent.findIndex((known) => known.name === name);
      for (const { sent } of at < 0 ? [] : this.recent.splice(at, 1))
        this.fail(sent, ERRORS.refused, `message refused; ${reason}`);
    });
    notices.subscribe(REFUSED);
    // The other end hears of a prefix only from its first subscriber, and must know of each new one.
    notices.subscribe(REFUSED + crypto.randomUUID());
    return notices;
  }

  private openSubscriber(address: string): PubSubSubscriber {
    const { bus, health, clock } = this.context;
    const alarm = `subscribe/${this.name}`;
    const onMessage = ({ topic, headers, message }: PubSubMessage): unknown =>
      topic === REFUSED || bus.publish(`building/recv/${this.name}/${topic}`, message, headers);
    return this.sockets.subscribeTo(address, this.host["public-key"], onMessage, {
      connected: () => health.clear(alarm),
      refused: (reason) => {
        health.alert(alarm, `The topics of ${this.name} cannot be subscribed to: ${reason}.`);
        for (const topic of this.prefixes)
          this.fail({ topic, headers: {} }, ERRORS.refused, `not subscribed; ${reason}`);
        clock.after(SUBSCRIBE_AGAIN, () => {
          this.subscriber = undefined;
          if (this.prefixes.size === 0) health.clear(alarm);
          for (const prefix of this.prefixes) this.subscribe(address, prefix);
        });
      },
    });
  }
}
