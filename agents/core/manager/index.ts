import { z } from "zod";
import { PlenumError } from "../../../src/common/errors.ts";
import { type AgentDefinition, defineAgent } from "../../../src/kernel/agent.ts";
import { audited } from "../../../src/kernel/audited.ts";
import { sleep } from "../../../src/kernel/clock.ts";
import type { AgentStatus } from "../../../src/kernel/supervised-agent.ts";
import { agentStore } from "../../../src/store/agent-store.ts";
import type { State } from "../../../src/store/state.ts";
import type { AgentRegistry, Entry } from "./agent-registry.ts";
import { acceptIncomingMoves } from "./incoming-moves.ts";
import { examine, install, installParams, priorityKey, recordOf, tagKey } from "./install.ts";
import { OutgoingMoves } from "./outgoing-moves.ts";
import type { Installed } from "./package-store.ts";
import { readPackage } from "./packaging/package.ts";
import { acceptUploads } from "./packaging/upload.ts";
import type { RecentLogs } from "./recent-logs.ts";

export interface AgentRow extends Omit<AgentStatus, "state"> {
  uuid: string;
  tag: string | null;
  source: "site" | "installed" | "temporary";
  enabled: boolean;
  priority: number | null;
  isolation: "none" | "process";
  state: AgentStatus["state"] | "moving";
  cpu_ms: number;
}

function rowOf(registry: AgentRegistry, entry: Entry): AgentRow {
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

export function managerAgent(registry: AgentRegistry, state: State, recentLogs: RecentLogs): AgentDefinition {
  const { packageStore } = registry.parts;
  return defineAgent({
    name: "manager",
    start(context) {
      const { rpc, clock, log } = context;
      const take = acceptUploads(context);
      const outgoingMoves = new OutgoingMoves(context, registry);
      acceptIncomingMoves(context, { registry, outgoingMoves, state, take });

      const installed = ({ record, identity }: Entry): Installed => {
        if (!record) throw new PlenumError("Refused", `${identity} is in the site file. Change it there, and reload.`);
        return record;
      };
      /** Waits for the end of its start, and throws if that failed. */
      async function outcomeOf(uuid: string): Promise<void> {
        const now = (): AgentStatus | undefined => registry.statusOf(registry.entry(uuid));
        while (now()?.state === "starting") await sleep(clock, 20);
        const failure = now()?.alarms.find(({ key }) => key === "kernel/failed");
        if (failure) throw new PlenumError("NotStarted", failure.text);
      }
      function verb<Shape extends z.ZodRawShape>(
        name: string,
        more: Shape,
        act: (entry: Entry, given: z.output<z.ZodObject<Shape>>) => unknown,
      ): void {
        rpc.export(name, { params: { agent: z.string(), ...more } }, async (given, { caller }) => {
          const entry = await registry.inTurn(async () => {
            const found = registry.entry((given as { agent: string }).agent);
            await audited(rpc, { who: caller, action: name, what: `agent ${found.identity}` }, () =>
              act(found, given as never),
            );
            return found;
          });
          log.info(`${name} ${entry.identity}, as ${caller} asked.`);
          if (name.endsWith("start")) await outcomeOf(entry.uuid);
        });
      }
      const force = { force: z.boolean().default(false) };
      verb("start", force, async ({ uuid, record }, given) => {
        if (record?.leaving && given.force) await packageStore.update(uuid, { leaving: undefined });
        return registry.start(registry.entry(uuid));
      });
      verb("restart", {}, (entry) => registry.stop(entry).then(() => registry.start(entry)));
      verb("stop", {}, (entry) => registry.stop(entry));
      verb("remove", force, async (entry, given) => {
        const record = installed(entry);
        if (record.leaving && !given.force)
          throw new PlenumError(
            "Moving",
            `${record.leaving.remote} has not said whether it has ${entry.identity}, so this may be the only copy. --force removes it.`,
          );
        await registry.clear(entry);
        await packageStore.remove(record, record.isTemporary || registry.isDisplaced(entry));
      });
      verb("enable", { priority: priorityKey }, (entry, { priority }) =>
        packageStore.update(installed(entry).uuid, { enabled: true, priority }),
      );
      verb("disable", {}, (entry) => packageStore.update(installed(entry).uuid, { enabled: false }));
      verb("tag", { tag: tagKey.nullable() }, (entry, { tag }) =>
        packageStore.update(installed(entry).uuid, { tag: tag ?? undefined }),
      );

      rpc.export("status", () => registry.entries.map((entry) => rowOf(registry, entry)));
      rpc.export("logs", { params: { agent: z.string(), after: z.int().default(0) } }, ({ agent, after }) =>
        recentLogs.after(agent, after),
      );
      rpc.export("shutdown", () => registry.inTurn(() => registry.stopAll()));
      rpc.export("clear", { params: { all: z.boolean().default(false) } }, ({ all }) =>
        registry.inTurn(async () => {
          for (const entry of registry.entries) {
            const { state: now } = rowOf(registry, entry);
            if (now !== "stopped" && !(all && now === "restarting")) continue;
            await registry.clear(entry);
            if (entry.record?.isTemporary) await packageStore.remove(entry.record);
          }
        }),
      );
      rpc.export(
        "install",
        { params: { upload: z.string(), ...installParams, dry_run: z.boolean().default(false) } },
        async ({ upload, dry_run, ...wishes }, { caller }) => {
          const archive = take(upload, caller);
          if (dry_run) return void (await registry.inTurn(() => examine(registry, archive, wishes)));
          const { uuid, name, identity } = await registry.inTurn(() => install(registry, archive, wishes));
          await audited(
            rpc,
            { who: caller, action: "install", what: `agent ${identity}, from ${name}` },
            () => undefined,
          );
          log.info(`Installed ${name} as ${identity}, as ${caller} asked.`);
          return rowOf(registry, registry.entry(uuid));
        },
      );

      const remote = { remote: z.string() };
      rpc.export("send", { params: { agent: z.string(), ...remote } }, (given) =>
        outgoingMoves.send(given.agent, given.remote),
      );
      rpc.export("move", { params: remote }, (given, { caller }) => outgoingMoves.send(caller, given.remote));
      // It is on the shelf only for the journey, and none of its code runs here.
      rpc.export("send_package", { params: { upload: z.string(), ...remote } }, async (given, { caller }) => {
        const archive = take(given.upload, caller);
        const opened = await readPackage(archive);
        const record = recordOf(opened, crypto.randomUUID(), opened.manifest.name, { temporary: true });
        await registry.inTurn(() => {
          const fault = registry.whyNot(record.identity);
          if (fault) throw new PlenumError("IdentityTaken", `${fault} To send the installed one, name that.`);
          return packageStore.add(record, archive);
        });
        await Promise.try(() => outgoingMoves.send(record.uuid, given.remote)).finally(() =>
          packageStore.remove(record),
        );
      });

      const storeOf = (caller: string) => agentStore(state, registry.entry(caller).identity);
      rpc.export("get_state", { params: { key: z.string() } }, ({ key }, { caller }) => storeOf(caller).get(key));
      rpc.export("set_state", { params: { key: z.string(), value: z.unknown() } }, ({ key, value }, { caller }) =>
        storeOf(caller).save(key, value ?? undefined),
      );
    },
  });
}
