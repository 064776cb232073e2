import { Option } from "commander";
import { Tokens } from "../../../agents/core/auth/tokens.ts";
import { isReadOnly } from "../../../agents/core/web/reader-rights.ts";
import { UsageError } from "../../common/errors.ts";
import { ROLES, type Role } from "../../common/roles.ts";
import { table } from "../../common/text-table.ts";
import { action, type CommonOptions, type DefineCommand, homeToAsk } from "../support/command.ts";
import { print, printJson, tell } from "../support/output.ts";
import { withState } from "../support/state-access.ts";

/** The gateway looks each token up as it is used, so a change takes effect at once. */
const withTokens = <Result>(options: CommonOptions, work: (tokens: Tokens) => Result): Promise<Result> =>
  withState(homeToAsk(options), (state) => work(new Tokens(state)));

async function create(options: CommonOptions & { role: Role }, name: string): Promise<void> {
  if (!/^[\w.@-]{1,64}$/.test(name))
    throw new UsageError('A token\'s name is up to 64 letters, digits, ".", "_", "@" and "-".');
  const token = await withTokens(options, (tokens) => tokens.create(name, options.role, Date.now()));
  await (options.json ? printJson({ name, role: options.role, token }) : print(token));
  tell("Only its hash is kept, so it cannot be shown again.");
}

async function list(options: CommonOptions): Promise<void> {
  const bearers = (await withTokens(options, (tokens) => tokens.list())).map(({ name, role, created, version }) => ({
    name,
    role,
    created,
    read_only: isReadOnly({ kind: "token", role, version }),
  }));
  if (options.json) return printJson(bearers);
  const rows = bearers.map(({ name, role, created, read_only }) => [name, role, created, read_only ? "yes" : "no"]);
  await print(...table([["TOKEN", "ROLE", "CREATED", "READ-ONLY"], ...rows]));
  if (bearers.some(({ role, read_only }) => role === "reader" && !read_only))
    tell(
      "A reader's token that is not read-only is an older kind, which can store results. Revoke it and create it again to end that.",
    );
}

export const token: DefineCommand = (program) => {
  const parent = program.command("token").description("tokens for the HTTP API");
  parent
    .command("create")
    .description("make a token, and print it")
    .argument("<name>")
    .addOption(new Option("--role <role>").choices(ROLES).default("reader"))
    .action(action(create));
  parent.command("list").description("list their names and roles").action(action(list));
  parent
    .command("revoke")
    .description("end one")
    .argument("<name>")
    .action(action(async (options, name: string) => withTokens(options, (tokens) => tokens.revoke(name))));
};
