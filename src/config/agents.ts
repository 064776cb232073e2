import { messageOf } from "../common/errors.ts";
import { isRecord, toJson } from "../common/json.ts";
import type { AgentDefinition } from "../kernel/agent.ts";
import type { OpenDestination } from "../store/destination.ts";
import type { Reading } from "./reading.ts";
import { parseBoolean } from "./scalars.ts";
import type { AgentConfig } from "./site.ts";
import { validate } from "./validate.ts";
import { partOf, valueAt } from "./yaml-document.ts";

/** Finds what a `use` key means, or throws. */
export interface FindCode {
  /** `version` changes when the agent's code does. */
  agent(use: string, folder: string): Promise<{ definition: AgentDefinition; version: string }>;
  destination(use: string, folder: string): Promise<OpenDestination>;
}

const IDENTITY = /^[\w][\w.@-]{0,99}$/;
const RESERVED = /^(platform|control|config|pubsub)(\.|$)/;

/** YAML guesses each value's type. Where the schema wants text or a boolean instead, it gets what was written. */
function repairGuesses(definition: AgentDefinition, typed: Record<string, unknown>, written: unknown): void {
  for (const issue of definition.config.safeParse(typed).error?.issues ?? []) {
    const text = valueAt(written, issue.path);
    const holder = valueAt(typed, issue.path.slice(0, -1));
    if (issue.code !== "invalid_type" || typeof text !== "string" || !(isRecord(holder) || Array.isArray(holder)))
      continue;
    const meant = { string: text, boolean: parseBoolean(text) }[String(issue.expected)];
    if (meant !== undefined) Reflect.set(holder, issue.path.at(-1) ?? "", meant);
  }
}

export async function readAgents(
  agents: Record<string, { use: string }>,
  find: FindCode,
  { document, folder, problems }: Reading,
): Promise<Map<string, AgentConfig>> {
  const configs = new Map<string, AgentConfig>();
  for (const [identity, written] of Object.entries(agents)) {
    const path = ["agents", identity];
    if (!IDENTITY.test(identity) || RESERVED.test(identity)) {
      const fault = IDENTITY.test(identity)
        ? "is kept for the gateway's own agents"
        : 'must be up to 100 letters, digits, ".", "_", "@" and "-"';
      problems.error(document.locate(path, "key"), `the identity "${identity}" ${fault}. Choose another.`);
    }
    try {
      const { definition, version } = await find.agent(written.use, folder);
      const { use: _use, ...keys } = document.typed(path) as Record<string, unknown>;
      repairGuesses(definition, keys, written);
      const errorsBefore = problems.errorCount;
      const config = validate(
        definition.config,
        partOf(document, path, keys),
        { owner: () => `agent ${identity}` },
        problems,
      );
      if (problems.errorCount === errorsBefore)
        configs.set(identity, { use: written.use, definition, config, fingerprint: toJson([written, version]) });
    } catch (error) {
      problems.error(
        document.locate([...path, "use"]),
        `agent ${identity}: ${messageOf(error).replace(/(?<![.?])$/, ".")}`,
      );
    }
  }
  return configs;
}
