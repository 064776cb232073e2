// The child's side of an agent that runs as a process. Its job comes on standard input.

import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import { prepareToImport } from "#host/modules.ts";
import { bridgedKernel } from "../../agents/core/manager/isolation/bridge.ts";
import { type Job, type Report, STATUS_METHOD } from "../../agents/core/manager/isolation/jobs.ts";
import { attempt, messageOf } from "../common/errors.ts";
import { fromJson } from "../common/json.ts";
import { checkAgentKeys, configFor, referencesOf } from "../config/agent-keys.ts";
import { becomeProgram, endWithParent } from "../host/process.ts";
import type { AgentContext, AgentDefinition } from "../kernel/agent.ts";
import { systemClock as clock } from "../kernel/clock.ts";
import { accessRulesOf } from "../kernel/contract.ts";
import type { LogSink } from "../kernel/log.ts";
import { SupervisedAgent } from "../kernel/supervised-agent.ts";
import { agentStore } from "../store/agent-store.ts";
import { State } from "../store/state.ts";
import { writersInThreads } from "../store/writer-client.ts";
import { VipClient } from "../vip/client.ts";
import { findCode } from "./agent-catalog.ts";

const REPORTS = 3;
const LONGEST_MESSAGE = 4000;
/** Characters. Escaped for JSON, they still fit a line of a report. */
const LONGEST_PART = 16_000;

const report = (message: Report): unknown => attempt(() => writeSync(REPORTS, `${JSON.stringify(message)}\n`));

async function runAgent({ code, site, state: path }: Extract<Job, { kind: "agent" }>): Promise<void> {
  const { identity } = code;
  const {
    VOLTTRON_VIP_ADDR: endpoint = "",
    VOLTTRON_SERVERKEY: serverKey,
    AGENT_SECRETKEY: secretKey = "",
  } = process.env;
  const end = Promise.withResolvers<void>();
  process.on("SIGTERM", () => end.resolve());
  const { definition: own } = await findCode.agent(code.use, code.folder);
  const config = configFor(own, identity, code.keys);
  report({ access: own.contract ? accessRulesOf(own.contract) : null });
  const client = new VipClient({ endpoint, serverKey, secretKey, identity }, () => secretKey, clock);
  await client.greet();
  client.ended.then(end.reject);
  let state: State | undefined;
  let health: AgentContext["health"] | undefined;
  function onWrite(): void {
    if (!state?.fault) health?.clear("unsaved-state");
    else
      health?.alert(
        "unsaved-state",
        `${state.fault.message} This agent's changes wait in its memory, and are lost if it ends first.`,
      );
  }
  const stateOf = (owner: string) => {
    state ??= new State(path, { start: writersInThreads(), onWrite });
    return agentStore(state, owner);
  };
  const logSink: LogSink = (level, _, message) => void report({ log: [level, message.slice(0, LONGEST_MESSAGE)] });
  const definition: AgentDefinition = {
    ...own,
    async start(context) {
      health = context.health;
      context.rpc.export(STATUS_METHOD, () => agent.status);
      await own.start(context);
      await client.settle();
      report({ isRunning: true });
    },
  };
  const kernel = bridgedKernel(client, identity, { site, clock, logSink, stateOf, dataFolderOf: () => process.cwd() });
  const agent: SupervisedAgent = new SupervisedAgent(kernel, {
    identity,
    definition,
    config,
    alone: { onFailure: end.reject },
  });
  const blame = (error: unknown): void => {
    logSink("error", identity, `Uncaught: ${(error instanceof Error && error.stack) || messageOf(error)}`);
    agent.noteError(error);
  };
  process.on("uncaughtException", blame).on("unhandledRejection", blame);
  // The VIP client's sockets do not keep a process alive by themselves.
  setInterval(() => undefined, 1 << 30);
  agent.start();
  await end.promise.finally(() =>
    agent
      .stop()
      .then(() =>
        state?.saved().catch((error) => logSink("error", identity, `Its last changes are lost. ${messageOf(error)}`)),
      )
      .then(() => client.settle())
      .catch(() => undefined),
  );
}

function reportInParts(text: string): void {
  for (let at = 0; at < text.length; at += LONGEST_PART) report({ part: text.slice(at, at + LONGEST_PART) });
  report({ length: text.length });
}

async function work(job: Job): Promise<void> {
  if (job.kind === "rewrite") return reportInParts((await import("../site/editing/merge.ts")).rewritten(job.rewrite));
  if (job.kind !== "exec") await prepareToImport(job.code.use);
  report({ isLaunched: true });
  if (job.cgroup !== undefined) writeFileSync(join(job.cgroup, "cgroup.procs"), String(process.pid));
  // The kernel ends only this process with the gateway. This watcher ends all that it has started.
  if (job.kind !== "check")
    spawnSync("/bin/sh", ["-c", `(read _ <&${REPORTS}; kill -s KILL 0) &`], {
      stdio: ["ignore", "ignore", "ignore", REPORTS],
    });
  if (job.kind === "agent") return runAgent(job);
  if (job.kind === "exec") {
    becomeProgram(job.command);
    throw new Error(`cannot run ${job.command[0]}. Check that it is installed, and executable`);
  }
  const { definition, version } = await findCode.agent(job.code.use, job.code.folder);
  const { config, faults } = checkAgentKeys(definition, job.code.identity, job.code.keys);
  const references = faults.length === 0 ? referencesOf(definition, config) : [];
  report({ checked: { name: definition.name, version, faults, references } });
}

/** Returns the exit status. `parent` is the process id of the gateway or command that started this one. */
export async function runChildJob(parent: number): Promise<number> {
  endWithParent(parent);
  try {
    await work(fromJson(readFileSync(0, "utf8")) as Job);
    return 0;
  } catch (error) {
    report({ failure: messageOf(error) });
    return 1;
  }
}
