import type { Command } from "commander";
import type { AgentRow } from "../../../agents/core/manager/contract.ts";
import { MOST_LINES } from "../../../agents/core/manager/recent-logs.ts";
import { formatDuration } from "../../common/duration.ts";
import { messageOf, UsageError } from "../../common/errors.ts";
import { formatBytes, printable } from "../../common/text.ts";
import { table } from "../../common/text-table.ts";
import { integer } from "../../config/scalars.ts";
import { Manager, type Selecting, selecting } from "../support/agent-access.ts";
import { action, type DefineCommand, parsedBy } from "../support/command.ts";
import { print, printJson, tell } from "../support/output.ts";
import { alarmLine, offBusNote } from "../support/status-text.ts";
import { addAuthoringVerbs } from "./agent-authoring.ts";
import { addInstallVerbs } from "./agent-install.ts";
import { followLogs } from "./agent-logs.ts";
import { addVolttronCtlParts } from "./agent-volttron.ts";

type Columns = Record<string, (row: AgentRow) => string>;

const LIST: Columns = {
  STARTS: ({ source, enabled, priority }) =>
    source === "site" ? "site file" : enabled ? `priority ${priority}` : "by hand",
  ISOLATION: ({ isolation }) => isolation,
};
const STATUS: Columns = {
  STATE: (row) => `${row.state}${row.pid ? ` [${row.pid}]` : ""}${offBusNote(row)}`,
  HEALTH: ({ health, state }) => (state === "stopped" && health === "GOOD" ? "" : health),
  CPU: ({ cpu_ms }) => formatDuration(cpu_ms),
  MEMORY: ({ memory_bytes }) => (memory_bytes === undefined ? "" : formatBytes(memory_bytes)),
  INBOX: ({ inbox }) => String(inbox),
  RESTARTS: ({ restarts }) => String(restarts),
};

function addListing(parent: Command, name: string, description: string, own: Columns): void {
  selecting(parent.command(name))
    .description(description)
    .argument("[agent...]")
    .option("-n <length>", "of the uuids shown; 0 for all of it", parsedBy(integer(0, 36)), 8)
    .action(
      action<Selecting & { n: number }, [string[]]>(async (options, patterns) => {
        using manager = await Manager.of(options);
        const rows = await manager.select(patterns, options);
        if (options.json) return printJson(rows);
        if (rows.length === 0) return tell('There are no agents. "plenum agent install" adds one.');
        const columns: Columns = {
          UUID: ({ uuid }) => uuid.slice(0, options.n || undefined),
          AGENT: (row) => row.name,
          IDENTITY: ({ identity }) => identity,
          TAG: ({ tag }) => tag ?? "",
          ...own,
        };
        const alarms =
          own === STATUS ? rows.flatMap((row) => row.alarms.map(({ text }) => alarmLine(row.identity, text))) : [];
        return print(
          ...table([Object.keys(columns), ...rows.map((row) => Object.values(columns).map((cell) => cell(row)))]),
          ...alarms,
        );
      }),
    );
}

/** One agent's failure does not keep the verb from the others. */
function addVerb(
  parent: Command,
  name: "start" | "stop" | "restart" | "enable" | "disable" | "remove",
  description: string,
  done: string,
): Command {
  return selecting(parent.command(name))
    .description(description)
    .argument("<agent...>", "an identity, name, tag or uuid; or a pattern of those")
    .action(
      action<Selecting & { force?: boolean; priority?: number }, [string[]]>(async (options, patterns) => {
        using manager = await Manager.of(options);
        const { force, priority } = options;
        const rows = await manager.select(patterns, options);
        if (name === "remove" && rows.length > patterns.length && !force)
          throw new UsageError(`That matches ${rows.map((row) => row.identity).join(", ")}. --force removes them all.`);
        const more = name === "enable" ? { priority } : name === "start" || name === "remove" ? { force } : {};
        const results: { uuid: string; identity: string; error?: string }[] = [];
        for (const { uuid, identity } of rows) {
          const error = await manager.service[name]({ agent: uuid, ...more }).then(() => undefined, messageOf);
          results.push({ uuid, identity, error });
          if (error) tell(printable(error));
          else if (!options.json) await print(`${done} ${identity}`);
        }
        if (options.json) await printJson(results);
        return Number(results.some(({ error }) => error));
      }),
    );
}

async function tag(
  options: Selecting & { remove?: boolean },
  pattern: string,
  given: string | undefined,
): Promise<void> {
  using manager = await Manager.of(options);
  const row = await manager.selectOne(pattern, options);
  if (given !== undefined || options.remove) await manager.service.tag({ agent: row.uuid, tag: given ?? null });
  else await (options.json ? printJson(row.tag) : print(...(row.tag === null ? [] : [printable(row.tag)])));
}

export const agent: DefineCommand = (program) => {
  const parent = program.command("agent").description("write, install and run agents, with the verbs of volttron-ctl");
  addAuthoringVerbs(parent);
  addInstallVerbs(parent);
  addListing(parent, "list", "list the agents, and how each is started", LIST);
  addListing(parent, "status", "show each one's state, health, CPU time, inbox and restarts", STATUS);
  addVerb(parent, "start", "start agents", "Started").option(
    "--force",
    "even one that may have moved to a gateway that is gone",
  );
  addVerb(parent, "stop", "stop agents", "Stopped");
  addVerb(parent, "restart", "stop agents, and start them again", "Restarted");
  addVerb(parent, "enable", "have agents start with the gateway", "Enabled").option(
    "-p, --priority <0-99>",
    "lower ones start first; default: 50",
    parsedBy(integer(0, 99)),
  );
  addVerb(parent, "disable", "have agents start only by hand", "Disabled");
  addVerb(parent, "remove", "remove agents, with their state", "Removed").option(
    "-f, --force",
    "even several for one pattern, or one whose move is in doubt",
  );
  selecting(parent.command("tag"))
    .description("show, set or remove an agent's tag")
    .argument("<agent>")
    .argument("[tag]")
    .option("-r, --remove")
    .action(action(tag));
  selecting(parent.command("logs"))
    .description("print an agent's latest lines")
    .argument("<agent>")
    .option("-n, --lines <count>", `at most ${MOST_LINES}`, parsedBy(integer(1, MOST_LINES)))
    .option("-f, --follow", "go on printing")
    .action(
      action<Selecting, [string]>(async (options, pattern) => {
        using manager = await Manager.of(options);
        await followLogs(manager, (await manager.selectOne(pattern, options)).identity, options);
      }),
    );
  parent
    .command("clear")
    .description("clear the status of agents that have stopped")
    .option("-a, --all", "and of those that keep failing, which stops them")
    .action(
      action<{ all?: boolean }>(async (options) => {
        using manager = await Manager.of(options);
        await manager.service.clear({ all: options.all });
      }),
    );
  parent
    .command("shutdown")
    .description("stop all agents but the gateway's own")
    .option("--platform", "and the gateway too")
    .action(
      action<{ platform?: boolean }>(async (options) => {
        using manager = await Manager.of(options);
        await manager.service.shutdown();
        if (!options.platform) return;
        await manager.client.publish("platform/shutdown", "plenum agent shutdown", {});
        await manager.client.ended;
      }),
    );
  addVolttronCtlParts(parent);
};
