// The verbs that bring code to the gateway. The command reads the files, since the service may not see them.

import { existsSync, readFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { type Command, Option } from "commander";
import { watchSaves } from "../../../agents/core/control/save-watcher.ts";
import type { AgentRow, InstallOptions } from "../../../agents/core/manager/contract.ts";
import { LARGEST_ARCHIVE, tooLarge, writeArchive } from "../../../agents/core/manager/packaging/archive.ts";
import { makePackage } from "../../../agents/core/manager/packaging/make.ts";
import { readPackage, withConfig } from "../../../agents/core/manager/packaging/package.ts";
import { upload } from "../../../agents/core/manager/packaging/upload.ts";
import { messageOf, PlenumError, reasonOf, UsageError } from "../../common/errors.ts";
import { isFile } from "../../common/files.ts";
import { printable } from "../../common/text.ts";
import { integer } from "../../config/scalars.ts";
import { isZip } from "../../config/text-file.ts";
import { systemClock } from "../../kernel/clock.ts";
import { runPeriodically } from "../../kernel/periodic.ts";
import { Manager, type Selecting, selecting } from "../support/agent-access.ts";
import { action, type CommonOptions, parsedBy } from "../support/command.ts";
import { print, printJson, tell } from "../support/output.ts";
import { followLogs } from "./agent-logs.ts";

const LONG_WAIT = 10_000;

export const PYTHON_OPTION = [
  "--python <program>",
  "for a VOLTTRON agent: its Python; default: the first on the PATH",
] as const;

interface Options extends CommonOptions {
  agentConfig?: string;
  python?: string;
  vipIdentity?: string;
  isolation?: InstallOptions["isolation"];
  tag?: string;
  start?: boolean;
  enable?: boolean;
  priority?: number;
  force?: boolean;
  watch?: boolean;
}

export function readInput(path: string): Buffer {
  if (isFile(path) && statSync(path).size > LARGEST_ARCHIVE) throw tooLarge();
  try {
    return readFileSync(path);
  } catch (error) {
    throw new PlenumError("NotRead", `Cannot read ${path}: ${reasonOf(error)}.`);
  }
}

export async function archiveOf(
  path: string,
  { agentConfig, python }: Pick<Options, "agentConfig" | "python">,
): Promise<{ archive: Buffer; sources: string[] }> {
  const bytes = isFile(path) && !/\.m?[jt]s$/.test(path) ? readInput(path) : undefined;
  const isWheel = bytes !== undefined && isZip(bytes);
  if (bytes && !isWheel && agentConfig === undefined) return { archive: bytes, sources: [resolve(path)] };
  const made =
    bytes && !isWheel ? { ...(await readPackage(bytes)), sources: [resolve(path)] } : await makePackage(path, python);
  const { files } = agentConfig === undefined ? made : withConfig(made, readInput(agentConfig));
  return {
    archive: await writeArchive(files),
    sources: [...made.sources, ...(agentConfig === undefined ? [] : [resolve(agentConfig)])],
  };
}

async function put(manager: Manager, archive: Buffer, options: Options, temporary = false): Promise<AgentRow> {
  const {
    vipIdentity: identity,
    isolation,
    tag,
    priority,
    force,
    start,
    enable = start || priority !== undefined,
  } = options;
  const row = await manager.service.install({
    upload: await upload(archive, manager.service),
    identity,
    isolation,
    tag,
    priority,
    force,
    enable,
    temporary,
  });
  // Only a dry run has no result.
  return row as AgentRow;
}

async function install(options: Options, given: string): Promise<void> {
  const [, tag = options.tag, path = given] = (existsSync(given) ? null : /^([^=]+)=(.+)$/.exec(given)) ?? [];
  using manager = await Manager.of(options);
  const { uuid, name, identity } = await put(manager, (await archiveOf(path, options)).archive, { ...options, tag });
  if (!options.json) await print(printable(`Installed ${path} as ${uuid} ${name}, with the identity ${identity}`));
  if (options.start) await manager.service.start({ agent: uuid });
  if (options.json) await printJson(await manager.selectOne(uuid, { uuid: true }));
}

async function run(options: Options, path: string): Promise<void> {
  using manager = await Manager.of(options);
  const settings: Options = { isolation: options.watch ? "process" : undefined, ...options };
  let [sources, row]: [string[], AgentRow | undefined] = [[], undefined];
  async function load(): Promise<AgentRow> {
    const made = await archiveOf(path, options);
    sources = made.sources;
    row = await put(manager, made.archive, { vipIdentity: row?.identity, ...settings }, true);
    await manager.service.start({ agent: row.uuid });
    return row;
  }
  if (!options.watch) {
    const { uuid, identity } = await load();
    return options.json
      ? printJson(await manager.selectOne(uuid, { uuid: true }))
      : print(`Started ${identity} as ${uuid}`);
  }
  const interrupted = new Promise<void>((resolve) => {
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => resolve());
  });
  const { identity } = await load().catch((error) => row ?? Promise.reject(error));
  tell(`${identity} runs, and is loaded again at each save. Ctrl-C ends it.`);
  const reload = (): Promise<void> =>
    load().then(
      () => tell(`Reloaded ${identity}.`),
      (error) => tell(printable(messageOf(error))),
    );
  const stopWatching = watchSaves({ every: (ms, job) => runPeriodically(systemClock, ms, job) }, () => sources, reload);
  await Promise.race([interrupted, followLogs(manager, identity, { ...options, follow: true })]);
  stopWatching();
  await manager.service.remove({ agent: identity });
}

async function send(options: Selecting, remote: string, names: string[]): Promise<void> {
  if (names.length === 0)
    throw new UsageError('Name the other gateway first, as it is under "remotes" in the site file: send REMOTE AGENT.');
  using manager = await Manager.of(options);
  setTimeout(
    () =>
      tell(
        `Waiting for ${remote}. The gateway goes on if you press Ctrl-C, and "plenum agent status" shows how it ends.`,
      ),
    LONG_WAIT,
  );
  for (const name of names) {
    if (isFile(name))
      await manager.service.send_package({ upload: await upload(readInput(name), manager.service), remote });
    else await manager.service.send({ agent: (await manager.selectOne(name, options)).uuid, remote });
    await (options.json ? printJson({ agent: name, remote }) : print(printable(`${name} has gone to ${remote}`)));
  }
}

function forEachPath(verb: typeof install): (options: Options, paths: string[]) => Promise<void> {
  return async (options, paths) => {
    if (paths.length > 1 && (options.vipIdentity !== undefined || options.watch))
      throw new UsageError("--vip-identity and --watch are for one agent at a time.");
    for (const path of paths) await verb(options, path);
  };
}

export function addInstallVerbs(parent: Command): void {
  const withCode = (name: string): Command =>
    parent
      .command(name)
      .argument("<path...>", "an agent's folder or file, a package, or a VOLTTRON agent's wheel")
      .option(...PYTHON_OPTION)
      .option("--agent-config <file>", "its config, in JSON or YAML")
      .option("--vip-identity <identity>", "default: the package's name")
      .addOption(
        new Option("--isolation <mode>", "process: it runs as a child of the gateway").choices(["none", "process"]),
      );
  withCode("install")
    .description("install an agent; TAG=PATH tags it too")
    .option("--tag <tag>")
    .option("--start", "start it now, and enable it")
    .option("--enable", "start it whenever the gateway starts")
    .option("--no-enable")
    .option("--priority <0-99>", "enable it; lower ones start first", parsedBy(integer(0, 99)))
    .option("-f, --force", "replace the agent of that identity, and keep its state")
    .action(action(forEachPath(install)));
  withCode("run")
    .description("start an agent without installing it")
    .option("--watch", "stay, show its log, and load it again at each save")
    .action(action(forEachPath(run)));
  selecting(parent.command("send"))
    .description("move agents, or send packages, to another gateway, and start them there")
    .argument("<remote>", 'a name under "remotes"')
    .argument("[agent...]", "one or more, each installed or a package's file")
    .action(action(send));
}
