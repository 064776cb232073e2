import { PlenumError } from "../../../src/common/errors.ts";
import type { AgentStore } from "../../../src/kernel/agent.ts";
import { audited } from "../../../src/kernel/audited.ts";
import type { Service } from "../../../src/kernel/service.ts";
import { defineService } from "../../../src/kernel/service.ts";
import { agentStore } from "../../../src/store/agent-store.ts";
import type { State } from "../../../src/store/state.ts";
import type { AgentRegistry } from "./agent-registry.ts";
import { rowOf } from "./agent-row.ts";
import { type AgentRow, managerContract } from "./contract.ts";
import { incomingMoveHandlers } from "./incoming-moves.ts";
import { examine, install, recordOf } from "./install.ts";
import { lifecycleHandlers } from "./lifecycle-handlers.ts";
import { OutgoingMoves } from "./outgoing-moves.ts";
import { readPackage } from "./packaging/package.ts";
import { Uploads } from "./packaging/upload.ts";
import type { RecentLogs } from "./recent-logs.ts";

export function managerAgent(registry: AgentRegistry, state: State, recentLogs: RecentLogs): Service {
  const { packageStore } = registry.parts;
  const storeOf = (caller: string): AgentStore => agentStore(state, registry.entry(caller).identity);
  return defineService({
    name: "manager",
    contract: managerContract,
    start(context) {
      const { rpc, clock, log } = context;
      const uploads = new Uploads(clock);
      const outgoingMoves = new OutgoingMoves(context, registry);
      return {
        ...lifecycleHandlers(context, registry),
        ...incomingMoveHandlers(context, { registry, outgoingMoves, state, uploads }),
        status: (): AgentRow[] => registry.entries.map((entry) => rowOf(registry, entry)),
        logs: ({ agent, after }) => recentLogs.after(agent, after),
        upload: (piece, { caller }) => uploads.add(piece, caller),
        async install({ upload, dry_run, ...options }, { caller }) {
          const archive = uploads.take(upload, caller);
          if (dry_run) return void (await registry.inTurn(() => examine(registry, archive, options)));
          const { uuid, name, identity } = await registry.inTurn(() => install(registry, archive, options));
          const event = { who: caller, action: "install", what: `agent ${identity}, from ${name}` };
          await audited(rpc, event, () => undefined);
          log.info(`Installed ${name} as ${identity}, as ${caller} asked.`);
          return rowOf(registry, registry.entry(uuid));
        },
        send: ({ agent, remote }) => outgoingMoves.send(agent, remote),
        move: ({ remote }, { caller }) => outgoingMoves.send(caller, remote),
        // The package is stored only while it is being sent, and none of its code runs here.
        async send_package({ upload, remote }, { caller }) {
          const archive = uploads.take(upload, caller);
          const opened = await readPackage(archive);
          const record = recordOf(opened, crypto.randomUUID(), opened.manifest.name, { temporary: true });
          await registry.inTurn(() => {
            const fault = registry.whyNot(record.identity);
            if (fault) throw new PlenumError("IdentityTaken", `${fault} To send the installed one, name that.`);
            return packageStore.add(record, archive);
          });
          await Promise.try(() => outgoingMoves.send(record.uuid, remote)).finally(() => packageStore.remove(record));
        },
        get_state: ({ key }, { caller }) => storeOf(caller).get(key),
        set_state: ({ key, value }, { caller }) => storeOf(caller).save(key, value ?? undefined),
      };
    },
  });
}
