import { createInterface } from "node:readline/promises";
import { Writable } from "node:stream";
import { text } from "node:stream/consumers";
import { Option } from "commander";
import { checkName } from "../../../agents/core/auth/users.ts";
import { PlenumError, UsageError } from "../../common/errors.ts";
import { ROLES, type Role } from "../../common/roles.ts";
import { table } from "../../common/text-table.ts";
import { Client } from "../../gateway/control-client.ts";
import { withAuth } from "../support/auth-access.ts";
import { action, type CommonOptions, type DefineCommand, homeToAsk } from "../support/command.ts";
import { print, printJson, tell } from "../support/output.ts";
import { controlOf } from "../support/services.ts";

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
  // Before the password is typed.
  checkName(name);
  const { role, sha512 } = options;
  const password = sha512 === undefined ? await askPassword() : undefined;
  await withAuth(options, (auth) => auth.add_user({ name, role, password, sha512 }));
  tell(`Added the ${options.role} ${name}.`);
}

async function list(options: CommonOptions): Promise<void> {
  const all = await withAuth(options, (auth) => auth.list_users());
  const rows = all.map(({ name, role, sessions, created }) => [name, role, String(sessions), created]);
  await (options.json ? printJson(all) : print(...table([["USER", "ROLE", "SESSIONS", "CREATED"], ...rows])));
}

/** Undefined once there is an admin. */
export async function setupLink(options: CommonOptions, url: string): Promise<string | undefined> {
  const path = await withAuth(options, (auth) => auth.create_setup_link());
  return path === null ? undefined : url + path;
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
      const password = await askPassword();
      await withAuth(options, (auth) => auth.set_password({ name, password }));
    }),
  );
  named("logout", "end their sessions").action(
    action((options, name: string) => withAuth(options, (auth) => auth.end_sessions({ name }))),
  );
  named("remove", "remove one").action(
    action((options, name: string) => withAuth(options, (auth) => auth.remove_user({ name }))),
  );
  parent.command("link").description("print a one-time link that makes the first admin").action(action(link));
};
