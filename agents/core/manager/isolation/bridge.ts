// A kernel in a child, whose bus and calls are the gateway's, over VIP.
import { messageOf } from "../../../../src/common/errors.ts";
import { checkTopic } from "../../../../src/kernel/bus.ts";
import { createKernel, type Kernel } from "../../../../src/kernel/kernel.ts";
import { STOPPED_TOPIC } from "../../../../src/kernel/supervised-agent.ts";
import type { VipClient } from "../../../../src/vip/client.ts";

export function bridgedKernel(client: VipClient, identity: string, parts: Parameters<typeof createKernel>[0]): Kernel {
  // Its bus and router carry only what comes from the gateway.
  const local = createKernel(parts);
  let areSubscriptionsSent = true;
  let lastRefusal = "";

  /** It goes before any message or call, so that the agent hears the answers to that. */
  function sendSubscriptions(): void {
    if (!areSubscriptionsSent) client.subscribeTo(local.bus.prefixes(""));
    areSubscriptionsSent = true;
  }
  local.bus.watch(() => {
    if (areSubscriptionsSent) queueMicrotask(sendSubscriptions);
    areSubscriptionsSent = false;
  });
  client.onMessage = (envelope) => void local.publish(envelope);
  client.onCall = (caller, call) => local.call(caller, { peer: identity, ...call });

  return {
    ...local,
    publish({ topic, message, headers }) {
      checkTopic(topic, 1);
      sendSubscriptions();
      // The gateway says that itself, when the connection ends.
      if (topic === STOPPED_TOPIC) return 0;
      client.publish(topic, message, headers).catch((error) => {
        if (lastRefusal !== messageOf(error))
          parts.logSink("warn", identity, `${topic} was not published: ${messageOf(error)}`);
        lastRefusal = messageOf(error);
      });
      return 0;
    },
    async call(_caller, { peer, method, args = [], kwargs = {}, timeout }) {
      sendSubscriptions();
      return client.call(peer, { method, args, kwargs }, timeout);
    },
  };
}
