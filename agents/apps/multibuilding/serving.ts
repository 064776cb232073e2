// The two sockets on which other buildings publish here, and subscribe here.
import {
  type Cancel,
  type Envelope,
  PublishGuard,
  type PubSubSockets,
  type ServiceContext,
  servicesOf,
} from "../../../src/index.ts";
import type { Config } from "./config.ts";
import { REFUSED, type RefusalNotices } from "./refusals.ts";

const MOST_SUBSCRIPTIONS = 1000;

export function acceptPublishers(
  { config, bus, rpc, clock }: ServiceContext<Config>,
  sockets: PubSubSockets,
  address: string,
  notices: RefusalNotices,
): void {
  const guard = new PublishGuard(config);
  const refreshDevices = async (): Promise<void> =>
    guard.setOwnDevices((await servicesOf(rpc).driver.status()).map(({ path }) => path));
  clock.every(config["cleanup-period"], refreshDevices, { immediate: true });
  sockets.acceptPublishers(address, ({ topic, headers, message }) => {
    const reason = guard.whyNot(topic, headers);
    if (reason) notices.add({ topic, headers }, reason);
    if (reason) throw new Error(`a message from another building is refused. ${reason}`);
    bus.publish(topic, message, headers);
  });
}

export function acceptSubscribers(
  { bus }: ServiceContext<Config>,
  sockets: PubSubSockets,
  address: string,
  notices: RefusalNotices,
): void {
  const subscriptions = new Map<string, Cancel>();
  // The socket matches prefixes itself, so only the shortest one that matches sends.
  const sendFor = (prefix: string) => (envelope: Envelope) => {
    const isCovered = subscriptions.keys().some((other) => other.length < prefix.length && prefix.startsWith(other));
    if (!isCovered && !envelope.topic.startsWith("building/")) subscribers.send(envelope);
  };
  const subscribers = sockets.acceptSubscribers(address, (prefix, isSubscribed) => {
    if (prefix.startsWith(REFUSED)) {
      if (isSubscribed && prefix !== REFUSED) notices.subscribed(subscribers);
      return;
    }
    subscriptions.get(prefix)?.();
    subscriptions.delete(prefix);
    if (isSubscribed && subscriptions.size < MOST_SUBSCRIPTIONS)
      subscriptions.set(prefix, bus.subscribe(prefix, sendFor(prefix)));
  });
}
