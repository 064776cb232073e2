import { Option } from "commander";
import { ROLES, type Role } from "../../common/roles.ts";
import { table } from "../../common/text-table.ts";
import { withAuth } from "../support/auth-access.ts";
import { action, type CommonOptions, type DefineCommand } from "../support/command.ts";
import { print, printJson, tell } from "../support/output.ts";

async function create(options: CommonOptions & { role: Role }, name: string): Promise<void> {
  const token = await withAuth(options, (auth) => auth.create_token({ name, role: options.role }));
  await (options.json ? printJson({ name, role: options.role, token }) : print(token));
  tell("Only its hash is kept, so it cannot be shown again.");
}

async function list(options: CommonOptions): Promise<void> {
  const records = await withAuth(options, (auth) => auth.list_tokens());
  if (options.json) return printJson(records);
  const rows = records.map(({ name, role, created, read_only }) => [name, role, created, read_only ? "yes" : "no"]);
  await print(...table([["TOKEN", "ROLE", "CREATED", "READ-ONLY"], ...rows]));
  if (records.some(({ role, read_only }) => role === "reader" && !read_only))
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
    .action(action(async (options, name: string) => withAuth(options, (auth) => auth.revoke_token({ name }))));
};
