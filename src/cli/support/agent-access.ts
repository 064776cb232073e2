// What the verbs of `plenum agent` share.

import { type Command, Option } from "commander";
import type { AgentRow, ManagerContract } from "../../../agents/core/manager/contract.ts";
import { MINUTE } from "../../common/duration.ts";
import { PlenumError } from "../../common/errors.ts";
import { topicFilter } from "../../common/glob.ts";
import { suggest } from "../../common/suggest.ts";
import { MANAGER } from "../../common/topics.ts";
import { Client } from "../../gateway/control-client.ts";
import { type ClientOf, clientOf } from "../../kernel/client.ts";
import { type CommonOptions, homeToAsk } from "./command.ts";
import { commandLog } from "./command-log.ts";

export type Selecting = CommonOptions & { name?: boolean; tag?: boolean; uuid?: boolean };

/** A command's connection to the agent manager, and the matching of patterns to agents. */
export class Manager {
  readonly service: ClientOf<ManagerContract>;

  private constructor(
    readonly client: Client,
    timeout = 5 * MINUTE,
  ) {
    this.service = clientOf<ManagerContract>(client, MANAGER, { timeout });
  }

  static async of(options: CommonOptions & { timeout?: number }): Promise<Manager> {
    const home = homeToAsk(options);
    commandLog.info(`Asking the gateway in ${home.folder}.`);
    return new Manager(await Client.connect(home), options.timeout);
  }

  /** With no patterns, all. Each pattern must match something. */
  async select(patterns: readonly string[], { name, tag, uuid }: Selecting): Promise<AgentRow[]> {
    const rows = await this.service.status();
    const isAny = !name && !tag && !uuid;
    const namesOf = (row: AgentRow): string[] => [
      ...(isAny || name
        ? [row.identity, row.name, row.name.replace(/-[^-]*$/, row.source === "site" ? "$&" : "")]
        : []),
      ...((isAny || tag) && row.tag !== null ? [row.tag] : []),
    ];
    const matching = (pattern: string): AgentRow[] => {
      // An identity means that one agent, and a name goes before the start of a uuid.
      const found = [
        rows.filter((row) => isAny && row.identity === pattern),
        rows.filter((row) => namesOf(row).some(topicFilter([pattern]))),
        rows.filter(
          (row) => pattern.length >= (uuid ? 1 : isAny ? 4 : Infinity) && topicFilter([`${pattern}*`])(row.uuid),
        ),
      ].find((some) => some.length > 0);
      if (!found)
        throw new PlenumError(
          "UnknownAgent",
          `No agent matches "${pattern}". ${suggest(pattern, new Set(rows.flatMap(namesOf)))}`,
        );
      commandLog.debug(`"${pattern}" matches ${found.map(({ identity }) => identity).join(", ")}.`);
      return found;
    };
    return patterns.length === 0 ? rows : [...new Set(patterns.flatMap(matching))];
  }

  async selectOne(pattern: string, options: Selecting): Promise<AgentRow> {
    const [row, ...others] = await this.select([pattern], options);
    if (row && others.length === 0) return row;
    throw new PlenumError(
      "Ambiguous",
      `"${pattern}" matches ${[row, ...others].map((one) => one?.identity).join(", ")}. Name one.`,
    );
  }

  [Symbol.dispose](): void {
    this.client[Symbol.dispose]();
  }
}

export const selecting = (command: Command): Command =>
  command
    .addOption(new Option("--name", "match names and identities only"))
    .addOption(new Option("--tag", "match tags only"))
    .addOption(new Option("--uuid", "match the starts of uuids only"));
