import { existsSync, readFileSync } from "node:fs";
import { type Command, Option } from "commander";
import { stringify } from "yaml";
import type { CentralConnectionStatus } from "../../../agents/core/fleet-link/contract.ts";
import { messageOf, PlenumError, UsageError } from "../../common/errors.ts";
import { rewriteFile } from "../../common/files.ts";
import { ROLES, type Role } from "../../common/roles.ts";
import { decodeText } from "../../config/text-file.ts";
import { Client } from "../../gateway/control-client.ts";
import { sleep, systemClock } from "../../kernel/clock.ts";
import { parseToken } from "../../site/central.ts";
import { patchSite } from "../../site/editing/merge.ts";
import { action, type CommonOptions, homeToAsk, siteFileOf } from "../support/command.ts";
import { printJson, tell, tellProblems } from "../support/output.ts";
import { controlOf } from "../support/services.ts";

async function firstAnswer(client: Client): Promise<CentralConnectionStatus> {
  for (; ; await sleep(systemClock, 100)) {
    const { central } = await controlOf(client).status();
    if (central && central.state !== "connecting") return central;
  }
}

async function join(options: CommonOptions & { role?: Role }, token: string): Promise<void> {
  try {
    parseToken(token);
  } catch (error) {
    throw new UsageError(`Cannot join: ${messageOf(error)}. Put it in quotes, since it has an "&".`);
  }
  using client = await Client.ifRunning(homeToAsk(options));
  const file = client ? (await controlOf(client).status()).site_file : siteFileOf(options);
  if (!existsSync(file)) throw new PlenumError("BadSite", `There is no ${file}. "plenum init" writes one.`);
  const before = readFileSync(file);
  rewriteFile(file, patchSite(decodeText(before).text, stringify({ central: { token, role: options.role } })));
  if (!client) return tell(`${file} now names Central. The gateway joins when it starts.`);
  const { ok, problems } = await controlOf(client).reload();
  const connection = ok ? await firstAnswer(client) : undefined;
  if (connection?.state === "ok") {
    if (options.json) await printJson(connection);
    return tell(`Joined as ${connection.name}. Central's users get up to the role ${connection.role} here.`);
  }
  if (!ok) tellProblems(problems);
  rewriteFile(file, before);
  await controlOf(client).reload();
  throw new PlenumError(
    "Refused",
    `Not joined, and ${file} is as it was. ${connection ? `Central: ${connection.error}.` : "It has errors."}`,
  );
}

export function addJoin(parent: Command): void {
  parent
    .command("join <token>")
    .description("on a gateway: join the Central that made the token")
    .addOption(
      new Option("--role <role>", "the highest that Central's users get here; default: as it is, or reader").choices(
        ROLES,
      ),
    )
    .action(action(join));
}
