// As much of VOLTTRON's platform.auth and platform.health as its agents ask for.

import { z } from "zod";
import { formatVolttronTime } from "../../../src/common/time.ts";
import { isBuiltIn } from "../../../src/common/topics.ts";
import { sizeOf } from "../../../src/common/value-size.ts";
import type { Watched } from "../../../src/common/watched.ts";
import { type AgentDefinition, defineAgent } from "../../../src/kernel/agent.ts";
import { STOPPED_TOPIC } from "../../../src/kernel/supervised-agent.ts";
import type { Site } from "../../../src/site/site.ts";
import type { VipStatus } from "./index.ts";

export function authAgent(site: Watched<Site>): AgentDefinition {
  const capabilities = (): Record<string, unknown> => ({
    ...Object.fromEntries(
      site.current.vip?.allow.flatMap(({ identity, capabilities }) =>
        identity ? [[identity, capabilities ?? {}]] : [],
      ) ?? [],
    ),
    // An agent takes its configuration only from a peer that has this.
    "config.store": { sync_agent_config: null },
  });
  return defineAgent({
    name: "auth",
    start({ rpc, onStop }) {
      rpc.export("get_user_to_capabilities", capabilities);
      const params = { identity: z.string(), rpc_methods: z.unknown() };
      rpc.export("update_id_rpc_authorizations", { params }, ({ rpc_methods }) => rpc_methods);
      // Agents keep the map until they are told that it has changed.
      const tellAll = async (): Promise<unknown> => {
        const { peers } = await rpc.call<VipStatus>("platform.vip", "status");
        return Promise.allSettled(peers.map(({ identity }) => rpc.call(identity, "auth.update", capabilities())));
      };
      let known = JSON.stringify(capabilities());
      onStop(
        site.watch(() => {
          if (known !== JSON.stringify(capabilities())) tellAll().catch(() => undefined);
          known = JSON.stringify(capabilities());
        }),
      );
    },
  });
}

/** Bytes. A heartbeat is a word or a short status, and each peer's last one is kept. */
const LARGEST_HEARTBEAT = 16 << 10;

export const healthAgent = defineAgent({
  name: "health",
  start({ bus, rpc, clock }) {
    const peers = new Map<string, { connected: string; last_heartbeat: string; message: unknown }>();
    bus.subscribe("heartbeat/", ({ sender, message }) => {
      const now = formatVolttronTime(clock.now() * 1000);
      peers.set(sender, {
        connected: peers.get(sender)?.connected ?? now,
        last_heartbeat: now,
        message: sizeOf(message) > LARGEST_HEARTBEAT ? null : message,
      });
    });
    bus.subscribe(STOPPED_TOPIC, ({ sender }) => peers.delete(sender));
    rpc.export("get_platform_health", () =>
      Object.fromEntries([...peers].map(([peer, heard]) => [peer, { peer, service_agent: isBuiltIn(peer), ...heard }])),
    );
  },
});
