import { bacnetProxyAgent } from "../../agents/bacnet-proxy/index.ts";
import { CONFIG_STORE, configStoreAgent } from "../../agents/config-store/index.ts";
import { remotesAgent } from "../../agents/remotes/index.ts";
import { VIP, type VipParts, vipAgent } from "../../agents/vip/index.ts";
import { authAgent, healthAgent } from "../../agents/vip/services.ts";
import { WEB, webAgent } from "../../agents/web/index.ts";
import { toJson } from "../common/json.ts";
import type { AgentConfig, Site } from "../config/site.ts";
import { REMOTES } from "../config/topics.ts";
import type { Stations } from "../field/bacnet/station.ts";
import type { AgentDefinition } from "../kernel/agent.ts";
import type { History } from "../store/history.ts";
import type { State } from "../store/state.ts";

/** The agents that a site file brings: its own, and those that its sections need. */
export function agentsOf(
  site: Site,
  parts: VipParts & { history: History; state: State; stations: Stations },
): Map<string, AgentConfig> {
  const agents = new Map<string, AgentConfig>();
  /** It is started again when `settings` change. */
  const add = (identity: string, definition: AgentDefinition, settings: unknown = null): unknown =>
    agents.set(identity, { definition, config: {}, fingerprint: toJson(settings) });
  const { networks, http, vip, remotes } = site;
  for (const network of networks.values()) add(network.proxy, bacnetProxyAgent(network, parts.stations), network);
  if (http) add(WEB, webAgent(http, parts), http);
  if (vip) {
    add(CONFIG_STORE, configStoreAgent(parts.state));
    add("platform.auth", authAgent(parts.site));
    add("platform.health", healthAgent);
    add(VIP, vipAgent(parts), [vip.listen, vip.secretKey]);
  }
  if (remotes.size > 0) add(REMOTES, remotesAgent(remotes, parts.keys), [[...remotes], vip?.secretKey]);
  return new Map([...agents, ...site.agents]);
}
