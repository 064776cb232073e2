// An agent's own keys, wherever they were written.
import { parse as parseYaml } from "yaml";
import { attempt, PlenumError } from "../common/errors.ts";
import { fromCommentedJson, isRecord } from "../common/json.ts";
import type { Reference } from "../common/references.ts";
import { parseBoolean } from "../common/truth.ts";
import type { AgentDefinition } from "../kernel/agent.ts";
import { Problems } from "./problems.ts";
import { validate } from "./validate.ts";
import { type Path, valueAt } from "./yaml-document.ts";

export interface AgentKeys {
  /** With YAML's own numbers and booleans. */
  typed: Record<string, unknown>;
  /** With each scalar as text, if they are from the site file. */
  written?: unknown;
}

export interface KeyFault {
  path: Path;
  part?: "key" | "value" | undefined;
  message: string;
}

/** JSON with comments, or else YAML, as VOLTTRON reads a config. */
export function parseConfig(text: string): Record<string, unknown> {
  const keys = attempt(() => fromCommentedJson(text)) ?? attempt(() => parseYaml(text, { logLevel: "error" }) ?? {});
  if (!isRecord(keys)) throw new PlenumError("BadConfig", "it is not a set of keys in JSON or YAML");
  return keys;
}

/** YAML guesses each value's type. Where the schema wants text or a boolean instead, it gets what was written. */
function repairGuesses(definition: AgentDefinition, { typed, written }: AgentKeys): void {
  for (const issue of definition.config.safeParse(typed).error?.issues ?? []) {
    const text = valueAt(written, issue.path);
    const holder = valueAt(typed, issue.path.slice(0, -1));
    if (issue.code !== "invalid_type" || typeof text !== "string" || !(isRecord(holder) || Array.isArray(holder)))
      continue;
    const meant = { string: text, boolean: parseBoolean(text) }[String(issue.expected)];
    if (meant !== undefined) Reflect.set(holder, issue.path.at(-1) ?? "", meant);
  }
}

/** The faults have paths in place of lines, so that another process can find them. `config` is of use only if there are none. */
export function checkAgentKeys(
  definition: AgentDefinition,
  identity: string,
  keys: AgentKeys,
): { config: unknown; faults: KeyFault[] } {
  repairGuesses(definition, keys);
  const places: Omit<KeyFault, "message">[] = [];
  const locate = (path: Path, part?: KeyFault["part"]) => ({ file: "", line: places.push({ path, part }), column: 1 });
  const problems = new Problems();
  const config = validate(
    definition.config,
    { data: keys.typed, locate },
    { owner: () => `agent ${identity}` },
    problems,
  );
  return { config, faults: problems.list().map(({ line, message }) => ({ path: [], ...places[line - 1], message })) };
}

/** What a checked config names. */
export function referencesOf(definition: AgentDefinition, config: unknown): Reference[] {
  return [...(definition.references?.(config) ?? [])].filter((reference) => isRecord(reference));
}

export function configFor(definition: AgentDefinition, identity: string, keys: AgentKeys): unknown {
  const { config, faults } = checkAgentKeys(definition, identity, keys);
  if (faults.length > 0) throw new PlenumError("BadConfig", faults.map(({ message }) => message).join(" "));
  return config;
}
