import { Command, CommanderError } from "commander";
import { codeOf, messageOf, PlenumError } from "../common/errors.ts";
import { printable } from "../common/text.ts";
import { VERSION } from "../common/version.ts";
import { logsToJournal } from "../gateway/service-manager.ts";
import { afdd } from "./afdd.ts";
import { agent } from "./agent.ts";
import { backup } from "./backup.ts";
import { central } from "./central.ts";
import { check } from "./check.ts";
import { UsageError } from "./command.ts";
import { demo } from "./demo.ts";
import { doctor } from "./doctor.ts";
import { exportCommand } from "./export.ts";
import { get } from "./get.ts";
import { holds } from "./holds.ts";
import { importCommand } from "./import.ts";
import { init } from "./init.ts";
import { internal } from "./internal.ts";
import { keypair, serverkey } from "./keys.ts";
import { printJson, tell } from "./output.ts";
import { pkg } from "./pkg.ts";
import { probe } from "./probe.ts";
import { provision } from "./provision.ts";
import { pub } from "./pub.ts";
import { pull } from "./pull.ts";
import { query } from "./query.ts";
import { release } from "./release.ts";
import { reload } from "./reload.ts";
import { replay } from "./replay.ts";
import { restore } from "./restore.ts";
import { rpc } from "./rpc.ts";
import { run } from "./run.ts";
import { scan } from "./scan.ts";
import { service } from "./service.ts";
import { set } from "./set.ts";
import { status } from "./status.ts";
import { sub } from "./sub.ts";
import { templates } from "./templates.ts";
import { token } from "./token.ts";
import { user } from "./user.ts";

const COMMANDS = {
  "The site:": [demo, init, importCommand, check, run, reload, status],
  "Points and history:": [get, set, holds, release, query, exportCommand, replay, afdd],
  "Remote access:": [user, token, central, pull, keypair, serverkey],
  "The machine:": [service, provision, doctor, backup, restore],
  "Commissioning:": [scan, probe, templates],
  "Agents:": [agent, pkg, internal],
  "The bus:": [pub, sub, rpc],
};

/** Runs one command, and returns its exit status: 0, 1 for a failure, or 2 for a wrong call. */
export async function runProgram(argv: readonly string[]): Promise<number> {
  const program = new Command("plenum")
    .description("A building gateway: polls equipment, keeps every reading, and forwards it.")
    .version(VERSION)
    .option(
      "--home <dir>",
      "the folder for state; default: $PLENUM_HOME, the service's folder, or ~/.local/state/plenum",
    )
    .option("-c, --config <file>", "the site file; default: site.yaml, here or in the home, or /etc/plenum/site.yaml")
    .option("--json", "print JSON")
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError("Add --help to see how it is called.")
    .exitOverride();
  for (const [heading, commands] of Object.entries(COMMANDS)) {
    program.commandsGroup(heading);
    for (const define of commands) define(program);
  }
  try {
    await program.parseAsync(argv, { from: "user" });
    return Number(process.exitCode ?? 0);
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    // Whoever reads the output, such as `head`, has had enough.
    if (codeOf(error) === "EPIPE") return 0;
    const isExpected = error instanceof PlenumError || codeOf(error) !== undefined;
    if (logsToJournal()) process.stderr.write("<3>");
    tell(
      isExpected || !(error instanceof Error)
        ? printable(`${codeOf(error)?.endsWith("Error") ? `${codeOf(error)}: ` : ""}${messageOf(error)}`)
        : String(error.stack),
    );
    if (program.opts().json)
      await printJson({ error: { code: codeOf(error) ?? "Error", message: messageOf(error) } }).catch(() => undefined);
    return error instanceof UsageError ? 2 : 1;
  }
}
