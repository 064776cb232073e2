import { Command, CommanderError } from "commander";
import { codeOf, messageOf, PlenumError } from "../common/errors.ts";
import { printable } from "../common/text.ts";
import { VERSION } from "../common/version.ts";
import { logsToJournal } from "../gateway/service-manager.ts";
import { type DefineCommand, UsageError } from "./command.ts";
import { addExamples } from "./examples.ts";
import { printJson, tell } from "./output.ts";

type Load = () => Promise<DefineCommand>;

/** Only the one that is called is loaded, since a gateway would keep all the others in memory for years. */
const COMMANDS: Record<string, Record<string, Load>> = {
  "The site:": {
    demo: async () => (await import("./demo.ts")).demo,
    init: async () => (await import("./init.ts")).init,
    import: async () => (await import("./import.ts")).importCommand,
    check: async () => (await import("./check.ts")).check,
    run: async () => (await import("./run.ts")).run,
    reload: async () => (await import("./reload.ts")).reload,
    status: async () => (await import("./status.ts")).status,
  },
  "Points and history:": {
    get: async () => (await import("./get.ts")).get,
    set: async () => (await import("./set.ts")).set,
    holds: async () => (await import("./holds.ts")).holds,
    release: async () => (await import("./release.ts")).release,
    query: async () => (await import("./query.ts")).query,
    export: async () => (await import("./export.ts")).exportCommand,
    replay: async () => (await import("./replay.ts")).replay,
    afdd: async () => (await import("./afdd.ts")).afdd,
  },
  "Remote access:": {
    user: async () => (await import("./user.ts")).user,
    token: async () => (await import("./token.ts")).token,
    central: async () => (await import("./central.ts")).central,
    pull: async () => (await import("./pull.ts")).pull,
    keypair: async () => (await import("./keys.ts")).keypair,
    serverkey: async () => (await import("./keys.ts")).serverkey,
  },
  "The machine:": {
    service: async () => (await import("./service.ts")).service,
    provision: async () => (await import("./provision.ts")).provision,
    doctor: async () => (await import("./doctor.ts")).doctor,
    backup: async () => (await import("./backup.ts")).backup,
    restore: async () => (await import("./restore.ts")).restore,
  },
  "Commissioning:": {
    scan: async () => (await import("./scan.ts")).scan,
    probe: async () => (await import("./probe.ts")).probe,
    templates: async () => (await import("./templates.ts")).templates,
  },
  "Agents:": {
    agent: async () => (await import("./agent.ts")).agent,
    pkg: async () => (await import("./pkg.ts")).pkg,
    internal: async () => (await import("./internal.ts")).internal,
  },
  "The bus:": {
    pub: async () => (await import("./pub.ts")).pub,
    sub: async () => (await import("./sub.ts")).sub,
    rpc: async () => (await import("./rpc.ts")).rpc,
  },
};

/** The first word that is no common option, if it is a command. */
function commandIn(argv: readonly string[]): string | undefined {
  const word = argv.find(
    (one, at) => !one.startsWith("-") && !["--home", "-c", "--config"].includes(argv[at - 1] ?? ""),
  );
  return Object.values(COMMANDS).some((group) => Object.hasOwn(group, word ?? "")) ? word : undefined;
}

/** With all commands, or just one. */
export async function programWith(only?: string): Promise<Command> {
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
    for (const [name, load] of Object.entries(commands)) if (name === (only ?? name)) (await load())(program);
  }
  addExamples(program);
  return program;
}

/** Runs one command, and returns its exit status: 0, 1 for a failure, or 2 for a wrong call. */
export async function runProgram(argv: readonly string[]): Promise<number> {
  const program = await programWith(commandIn(argv));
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
