// The binary under the names of VOLTTRON's commands, and what it says of their options and verbs that it lacks.
import { homedir } from "node:os";
import { basename, resolve } from "node:path";
import { type Command, Option } from "commander";
import { calledAs } from "#host/program.ts";
import { attempt, UsageError } from "../../common/errors.ts";
import { readText } from "../../config/text-file.ts";

const COMMANDS = new Map([
  ["volttron", "run"],
  ["volttron-ctl", "agent"],
  ["vctl", "agent"],
  ["volttron-pkg", "pkg"],
]);

/** The command that the binary's name stands for, if it is one of VOLTTRON's. */
export const aliasedCommand = (): string | undefined => COMMANDS.get(basename(calledAs()));

/** Only packages and socket addresses go by it. The gateway's own home is apart, so VOLTTRON's files stay as they are. */
export const volttronHome = (): string =>
  resolve((process.env.VOLTTRON_HOME || "~/.volttron").replace(/^~(?=\/|$)/, homedir()));

/** The arguments, with the command first. The guide also spells --soi as -soi, and VOLTTRON's code as --admin. */
export function withAlias(args: readonly string[]): string[] {
  const command = aliasedCommand();
  return command
    ? [command, ...args.map((word) => (command === "pkg" && ["-soi", "--admin"].includes(word) ? "--soi" : word))]
    : [...args];
}

/** Adds an option of VOLTTRON's that fails with `advice`, and is not in the help. */
export function decline(command: Command, flags: string, advice: string): Command {
  const option = new Option(flags).hideHelp();
  return command.addOption(option).on(`option:${option.name()}`, () => {
    throw new UsageError(`Plenum has no ${option.long}: ${advice}.`);
  });
}

/** As `decline`, for verbs. Any other unknown verb gets the usual error. */
export function declineVerbs(parent: Command, advice: Readonly<Record<string, string>>): void {
  parent.on("command:*", ([name = ""]: string[]) => {
    if (Object.hasOwn(advice, name)) throw new UsageError(`Plenum has no "${name}" here: ${advice[name]}.`);
    (parent as Command & { unknownCommand(): never }).unknownCommand();
  });
}

/** VOLTTRON's -c names a file of options. Plenum's names the site file, which some verbs would pass over in silence. */
export function refusingOptionsFile(command: Command): Command {
  return command.hook("preAction", (_, called) => {
    const { config } = called.optsWithGlobals();
    const text = config === undefined ? "" : (attempt(() => readText(config)) ?? "");
    if (/^\[(global|volttron[\w-]*)\]/m.test(text) || (aliasedCommand() && /\.ini$/.test(config)))
      throw new UsageError(
        `${config} has VOLTTRON's options, but -c names a site file here. Copy it to VOLTTRON_HOME/config, and "plenum import volttron VOLTTRON_HOME" makes one from it.`,
      );
  });
}
