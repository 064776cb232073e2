import { createInterface } from "node:readline/promises";
import { Writable } from "node:stream";
import { text } from "node:stream/consumers";
import { Option } from "commander";
import { checkName, hashOfNew, Users } from "../../../agents/core/auth/users.ts";
import { PlenumError, UsageError } from "../../common/errors.ts";
import { ROLES, type Role } from "../../common/roles.ts";
import { table } from "../../common/text-table.ts";
import { Client } from "../../gateway/control-client.ts";
import { action, type CommonOptions, type DefineCommand, homeToAsk } from "../support/command.ts";
import { print, printJson, tell } from "../support/output.ts";
import { controlOf } from "../support/services.ts";
import { withState } from "../support/state-access.ts";

/** The gateway looks each session up as it is used, so a change takes effect at once. */
const withUsers = <Result>(options: CommonOptions, work: (users: Users) => Result): Promise<Result> =>
  withState(homeToAsk(options), (state) => work(new Users(state, Date.now)));

/** Never from the command line, which other users of the machine can see. */
async function askPassword(): Promise<string> {
  if (!process.stdin.isTTY) return (await text(process.stdin)).replace(/\r?\n$/, "");
  const terminal = createInterface({
    input: process.stdin,
    output: new Writable({ write: (_text, _encoding, done) => done() }),
    terminal: true,
  });
  terminal.on("SIGINT", () => process.kill(process.pid, "SIGINT"));
  const answers: string[] = [];
  for (const prompt of ["Password: ", "Again: "]) {
    process.stderr.write(prompt);
    answers.push(await terminal.question(""));
    tell("");
  }
  terminal.close();
  if (answers[0] !== answers[1]) throw new UsageError("The two differ.");
  return answers[0] as string;
}

async function add(options: CommonOptions & { role: Role; sha512?: string }, name: string): Promise<void> {
  checkName(name);
  const hash = options.sha512 ?? (await hashOfNew(await askPassword()));
  await withUsers(options, (users) => users.add(name, options.role, hash));
  tell(`Added the ${options.role} ${name}.`);
}

async function list(options: CommonOptions): Promise<void> {
  const all = await withUsers(options, (users) => users.list());
  const rows = all.map(({ name, role, sessions, created }) => [name, role, String(sessions), created]);
  await (options.json ? printJson(all) : print(...table([["USER", "ROLE", "SESSIONS", "CREATED"], ...rows])));
}

/** With no admin yet. */
export async function setupLink(options: CommonOptions, url: string): Promise<string | undefined> {
  return withUsers(options, (users) => (users.hasAdmin ? undefined : url + users.newLink()));
}

async function link(options: CommonOptions): Promise<void> {
  using client = await Client.connect(homeToAsk(options));
  const { http } = await controlOf(client).status();
  if (!http)
    throw new PlenumError("NotRunning", 'The gateway serves no console. Give its site file "http: { listen: … }".');
  const made = await setupLink(options, http.console_url);
  if (made === undefined)
    throw new PlenumError("Exists", 'There is an admin already. "plenum user password NAME" sets a new password.');
  await (options.json ? printJson({ link: made }) : print(made));
}

export const user: DefineCommand = (program) => {
  const parent = program.command("user").description("those who may log in to the console");
  const named = (verb: string, description: string) => parent.command(verb).description(description).argument("<name>");
  named("add", "add one; the password is asked for, or read from standard input")
    .addOption(new Option("--role <role>").choices(ROLES).default("reader"))
    .option("--sha512 <hash>", "in place of a password: its hash, as VOLTTRON Central has it")
    .action(action(add));
  parent.command("list").description("list their names, roles and sessions").action(action(list));
  named("password", "set a new password, and end their sessions").action(
    action(async (options, name: string) => {
      const hash = await hashOfNew(await askPassword());
      await withUsers(options, (users) => users.setHash(name, hash));
    }),
  );
  named("logout", "end their sessions").action(
    action((options, name: string) => withUsers(options, (users) => users.revoke(name))),
  );
  named("remove", "remove one").action(
    action((options, name: string) => withUsers(options, (users) => users.remove(name))),
  );
  parent.command("link").description("print a one-time link that makes the first admin").action(action(link));
};
