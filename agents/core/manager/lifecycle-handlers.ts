// The verbs of `plenum agent` that start, stop and change agents.
import { PlenumError } from "../../../src/common/errors.ts";
import { audited } from "../../../src/kernel/audited.ts";
import { sleep } from "../../../src/kernel/clock.ts";
import type { CallInfo } from "../../../src/kernel/rpc.ts";
import type { Handlers, ServiceContext } from "../../../src/kernel/service.ts";
import type { AgentStatus } from "../../../src/kernel/supervised-agent.ts";
import type { AgentRegistry, RegistryEntry } from "./agent-registry.ts";
import { rowOf } from "./agent-row.ts";
import type { ManagerContract } from "./contract.ts";
import type { InstalledAgent } from "./package-store.ts";

type Verb = "start" | "restart" | "stop" | "remove" | "enable" | "disable" | "tag";

function installed({ record, identity }: RegistryEntry): InstalledAgent {
  if (!record) throw new PlenumError("Refused", `${identity} is in the site file. Change it there, and reload.`);
  return record;
}

export function lifecycleHandlers(
  { rpc, clock, log }: ServiceContext,
  registry: AgentRegistry,
): Handlers<ManagerContract, Verb | "shutdown" | "clear"> {
  const { packageStore } = registry.parts;

  /** Waits until the agent has started, and throws if its start failed. */
  async function waitForStart(uuid: string): Promise<void> {
    const now = (): AgentStatus | undefined => registry.statusOf(registry.entry(uuid));
    while (now()?.state === "starting") await sleep(clock, 20);
    const failure = now()?.alarms.find(({ key }) => key === "kernel/failed");
    if (failure) throw new PlenumError("NotStarted", failure.text);
  }

  /** Runs a verb on one agent, after any other change to the registry, and audits it. */
  async function run(
    verb: Verb,
    agent: string,
    { caller }: CallInfo,
    act: (entry: RegistryEntry) => unknown,
  ): Promise<void> {
    const entry = await registry.inTurn(async () => {
      const found = registry.entry(agent);
      await audited(rpc, { who: caller, action: verb, what: `agent ${found.identity}` }, () => act(found));
      return found;
    });
    log.info(`${verb} ${entry.identity}, as ${caller} asked.`);
    if (verb === "start" || verb === "restart") await waitForStart(entry.uuid);
  }

  return {
    start: ({ agent, force }, info) =>
      run("start", agent, info, async ({ uuid, record }) => {
        if (record?.leaving && force) await packageStore.update(uuid, { leaving: undefined });
        return registry.start(registry.entry(uuid));
      }),
    restart: ({ agent }, info) =>
      run("restart", agent, info, (entry) => registry.stop(entry).then(() => registry.start(entry))),
    stop: ({ agent }, info) => run("stop", agent, info, (entry) => registry.stop(entry)),
    remove: ({ agent, force }, info) =>
      run("remove", agent, info, async (entry) => {
        const record = installed(entry);
        if (record.leaving && !force)
          throw new PlenumError(
            "Moving",
            `${record.leaving.remote} has not said whether it has ${entry.identity}, so this may be the only copy. --force removes it.`,
          );
        await registry.clear(entry);
        await packageStore.remove(record, record.isTemporary || registry.isDisplaced(entry));
      }),
    enable: ({ agent, priority }, info) =>
      run("enable", agent, info, (entry) => packageStore.update(installed(entry).uuid, { enabled: true, priority })),
    disable: ({ agent }, info) =>
      run("disable", agent, info, (entry) => packageStore.update(installed(entry).uuid, { enabled: false })),
    tag: ({ agent, tag }, info) =>
      run("tag", agent, info, (entry) => packageStore.update(installed(entry).uuid, { tag: tag ?? undefined })),
    shutdown: (): Promise<void> => registry.inTurn(() => registry.stopAll()),
    clear: ({ all }) =>
      registry.inTurn(async () => {
        for (const entry of registry.entries) {
          const { state } = rowOf(registry, entry);
          if (state !== "stopped" && !(all && state === "restarting")) continue;
          await registry.clear(entry);
          if (entry.record?.isTemporary) await packageStore.remove(entry.record);
        }
      }),
  };
}
