import type { AgentRegistry, RegistryEntry } from "./agent-registry.ts";
import type { AgentRow } from "./contract.ts";

/** An agent as `plenum agent status` lists it. */
export function rowOf(registry: AgentRegistry, entry: RegistryEntry): AgentRow {
  const { uuid, identity, name, record, agent } = entry;
  const idle = {
    state: "stopped",
    health: "GOOD",
    alarms: [] as [],
    restarts: 0,
    errors: 0,
    inbox: 0,
    dropped: 0,
    busy_ms: 0,
  } as const;
  const status = registry.statusOf(entry);
  return {
    uuid,
    tag: record?.tag ?? null,
    source: agent ? "site" : record.isTemporary ? "temporary" : "installed",
    enabled: record?.enabled ?? true,
    priority: record?.priority ?? null,
    isolation: (agent ? "program" in agent : record.isChild) ? "process" : "none",
    ...(status ?? idle),
    identity,
    name,
    cpu_ms: status?.cpu_ms ?? status?.busy_ms ?? 0,
    ...(registry.isDisplaced(entry) && {
      health: "BAD",
      alarms: [
        { key: "displaced", text: `${name} cannot run, since the site file has an agent ${identity} too.`, since: 0 },
      ],
    }),
    ...(record?.leaving && { state: "moving" }),
  };
}
