// A kernel in a child, whose bus and calls are the gateway's, over VIP.
import { messageOf } from "../../../../src/common/errors.ts";
import { Bus, checkTopic, type Envelope } from "../../../../src/kernel/bus.ts";
import { createKernel, type Kernel } from "../../../../src/kernel/kernel.ts";
import { type RpcRequest, RpcRouter } from "../../../../src/kernel/rpc.ts";
import { STOPPED_TOPIC } from "../../../../src/kernel/supervised-agent.ts";
import type { VipClient } from "../../../../src/vip/client.ts";

export function bridgedKernel(client: VipClient, identity: string, parts: Parameters<typeof createKernel>[0]): Kernel {
  let isInStep = true;
  let lastRefusal = "";
  /** Before anything is sent, so that an agent hears the answers to it. */
  const sendSubscriptions = (): void => {
    if (!isInStep) client.subscribeTo(bus.prefixes(""));
    isInStep = true;
  };

  class FarBus extends Bus {
    override publish({ topic, message, headers }: Envelope): number {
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
    }
  }

  class FarRouter extends RpcRouter {
    override async call(
      _caller: string,
      { peer, method, args = [], kwargs = {}, timeout }: RpcRequest,
    ): Promise<unknown> {
      sendSubscriptions();
      return client.call(peer, { method, args, kwargs }, timeout);
    }
  }

  const [bus, router] = [new FarBus(), new FarRouter(parts.clock)];
  bus.watch(() => {
    if (isInStep) queueMicrotask(sendSubscriptions);
    isInStep = false;
  });
  client.onMessage = (envelope) => void Bus.prototype.publish.call(bus, envelope);
  client.onCall = (caller, call) => RpcRouter.prototype.call.call(router, caller, { peer: identity, ...call });
  return { ...createKernel(parts), bus, router };
}
