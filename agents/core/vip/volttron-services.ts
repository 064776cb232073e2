// As much of VOLTTRON's platform.auth and platform.health as its agents ask for.

import { formatVolttronTime } from "../../../src/common/time.ts";
import { isBuiltIn, VIP } from "../../../src/common/topics.ts";
import { sizeOf } from "../../../src/common/value-size.ts";
import type { Watched } from "../../../src/common/watched.ts";
import { clientOf } from "../../../src/kernel/client.ts";
import type { Service } from "../../../src/kernel/service.ts";
import { defineService } from "../../../src/kernel/service.ts";
import { STOPPED_TOPIC } from "../../../src/kernel/supervised-agent.ts";
import type { Site } from "../../../src/site/site.ts";
import { type PeerHealth, type VipContract, volttronAuthContract, volttronHealthContract } from "./contract.ts";

export function authAgent(site: Watched<Site>): Service {
  const capabilities = (): Record<string, unknown> => ({
    ...Object.fromEntries(
      site.current.vip?.allow.flatMap(({ identity, capabilities }) =>
        identity ? [[identity, capabilities ?? {}]] : [],
      ) ?? [],
    ),
    // An agent takes its configuration only from a peer that has this.
    "config.store": { sync_agent_config: null },
  });
  return defineService({
    name: "auth",
    contract: volttronAuthContract,
    start({ rpc, onStop }) {
      // Agents keep the map until they are told that it has changed.
      const tellAll = async (): Promise<unknown> => {
        const { peers } = await clientOf<VipContract>(rpc, VIP).status();
        return Promise.allSettled(
          peers.map(({ identity }) => rpc.request({ peer: identity, method: "auth.update", args: [capabilities()] })),
        );
      };
      let known = JSON.stringify(capabilities());
      onStop(
        site.watch(() => {
          if (known !== JSON.stringify(capabilities())) tellAll().catch(() => undefined);
          known = JSON.stringify(capabilities());
        }),
      );
      return { get_user_to_capabilities: capabilities, update_id_rpc_authorizations: ({ rpc_methods }) => rpc_methods };
    },
  });
}

/** Bytes. A heartbeat is a word or a short status, and each peer's last one is kept. */
const LARGEST_HEARTBEAT = 16 << 10;

export const healthAgent = defineService({
  name: "health",
  contract: volttronHealthContract,
  start({ bus, clock }) {
    const peers = new Map<string, Omit<PeerHealth, "peer" | "service_agent">>();
    bus.subscribe("heartbeat/", ({ sender, message }) => {
      const now = formatVolttronTime(clock.now() * 1000);
      peers.set(sender, {
        connected: peers.get(sender)?.connected ?? now,
        last_heartbeat: now,
        message: sizeOf(message) > LARGEST_HEARTBEAT ? null : message,
      });
    });
    bus.subscribe(STOPPED_TOPIC, ({ sender }) => peers.delete(sender));
    return {
      get_platform_health: (): Record<string, PeerHealth> =>
        Object.fromEntries(
          [...peers].map(([peer, heard]) => [peer, { peer, service_agent: isBuiltIn(peer), ...heard }]),
        ),
    };
  },
});
