import { type AgentDefinition, defineAgent, PlenumError, z } from "../../../src/index.ts";
import { audited } from "../../../src/kernel/audited.ts";
import { sleep } from "../../../src/kernel/clock.ts";
import type { AgentStatus } from "../../../src/kernel/supervised-agent.ts";
import { agentStore } from "../../../src/store/agent-store.ts";
import type { State } from "../../../src/store/state.ts";
import type { Entry, Roster } from "./agent-registry.ts";
import { acceptArrivals } from "./incoming-moves.ts";
import { examine, install, installParams, priorityKey, recordOf, tagKey } from "./install.ts";
import { Departures } from "./outgoing-moves.ts";
import type { Installed } from "./package-store.ts";
import { readPackage } from "./packaging/package.ts";
import { acceptUploads } from "./packaging/upload.ts";
import type { Logbook } from "./recent-logs.ts";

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

function rowOf(roster: Roster, entry: Entry): AgentRow {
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
  const status = roster.statusOf(entry);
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
    ...(roster.isDisplaced(entry) && {
      health: "BAD",
      alarms: [
        { key: "displaced", text: `${name} cannot run, since the site file has an agent ${identity} too.`, since: 0 },
      ],
    }),
    ...(record?.leaving && { state: "moving" }),
  };
}

export function managerAgent(roster: Roster, state: State, logbook: Logbook): AgentDefinition {
  const { shelf } = roster.parts;
  return defineAgent({
    name: "manager",
    start(context) {
      const { rpc, clock, log } = context;
      const take = acceptUploads(context);
      const departures = new Departures(context, roster);
      acceptArrivals(context, { roster, departures, state, take });

      const installed = ({ record, identity }: Entry): Installed => {
        if (!record) throw new PlenumError("Refused", `${identity} is in the site file. Change it there, and reload.`);
        return record;
      };
      /** Waits for the end of its start, and throws if that failed. */
      async function outcomeOf(uuid: string): Promise<void> {
        const now = (): AgentStatus | undefined => roster.statusOf(roster.entry(uuid));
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
          const entry = await roster.inTurn(async () => {
            const found = roster.entry((given as { agent: string }).agent);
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
        if (record?.leaving && given.force) await shelf.update(uuid, { leaving: undefined });
        return roster.start(roster.entry(uuid));
      });
      verb("restart", {}, (entry) => roster.stop(entry).then(() => roster.start(entry)));
      verb("stop", {}, (entry) => roster.stop(entry));
      verb("remove", force, async (entry, given) => {
        const record = installed(entry);
        if (record.leaving && !given.force)
          throw new PlenumError(
            "Moving",
            `${record.leaving.remote} has not said whether it has ${entry.identity}, so this may be the only copy. --force removes it.`,
          );
        await roster.clear(entry);
        await shelf.remove(record, record.isTemporary || roster.isDisplaced(entry));
      });
      verb("enable", { priority: priorityKey }, (entry, { priority }) =>
        shelf.update(installed(entry).uuid, { enabled: true, priority }),
      );
      verb("disable", {}, (entry) => shelf.update(installed(entry).uuid, { enabled: false }));
      verb("tag", { tag: tagKey.nullable() }, (entry, { tag }) =>
        shelf.update(installed(entry).uuid, { tag: tag ?? undefined }),
      );

      rpc.export("status", () => roster.entries.map((entry) => rowOf(roster, entry)));
      rpc.export("logs", { params: { agent: z.string(), after: z.int().default(0) } }, ({ agent, after }) =>
        logbook.after(agent, after),
      );
      rpc.export("shutdown", () => roster.inTurn(() => roster.stopAll()));
      rpc.export("clear", { params: { all: z.boolean().default(false) } }, ({ all }) =>
        roster.inTurn(async () => {
          for (const entry of roster.entries) {
            const { state: now } = rowOf(roster, entry);
            if (now !== "stopped" && !(all && now === "restarting")) continue;
            await roster.clear(entry);
            if (entry.record?.isTemporary) await shelf.remove(entry.record);
          }
        }),
      );
      rpc.export(
        "install",
        { params: { upload: z.string(), ...installParams, dry_run: z.boolean().default(false) } },
        async ({ upload, dry_run, ...wishes }, { caller }) => {
          const archive = take(upload, caller);
          if (dry_run) return void (await roster.inTurn(() => examine(roster, archive, wishes)));
          const { uuid, name, identity } = await roster.inTurn(() => install(roster, archive, wishes));
          await audited(
            rpc,
            { who: caller, action: "install", what: `agent ${identity}, from ${name}` },
            () => undefined,
          );
          log.info(`Installed ${name} as ${identity}, as ${caller} asked.`);
          return rowOf(roster, roster.entry(uuid));
        },
      );

      const remote = { remote: z.string() };
      rpc.export("send", { params: { agent: z.string(), ...remote } }, (given) =>
        departures.send(given.agent, given.remote),
      );
      rpc.export("move", { params: remote }, (given, { caller }) => departures.send(caller, given.remote));
      // It is on the shelf only for the journey, and none of its code runs here.
      rpc.export("send_package", { params: { upload: z.string(), ...remote } }, async (given, { caller }) => {
        const archive = take(given.upload, caller);
        const opened = await readPackage(archive);
        const record = recordOf(opened, crypto.randomUUID(), opened.manifest.name, { temporary: true });
        await roster.inTurn(() => {
          const fault = roster.whyNot(record.identity);
          if (fault) throw new PlenumError("IdentityTaken", `${fault} To send the installed one, name that.`);
          return shelf.add(record, archive);
        });
        await Promise.try(() => departures.send(record.uuid, given.remote)).finally(() => shelf.remove(record));
      });

      const storeOf = (caller: string) => agentStore(state, roster.entry(caller).identity);
      rpc.export("get_state", { params: { key: z.string() } }, ({ key }, { caller }) => storeOf(caller).get(key));
      rpc.export("set_state", { params: { key: z.string(), value: z.unknown() } }, ({ key, value }, { caller }) =>
        storeOf(caller).save(key, value ?? undefined),
      );
    },
  });
}
