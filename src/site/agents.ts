import { resolve } from "node:path";
import { z } from "zod";
import { messageOf, PlenumError } from "../common/errors.ts";
import { toJson } from "../common/json.ts";
import type { Reference } from "../common/references.ts";
import { ROLES, type Role } from "../common/roles.ts";
import { type AgentKeys, checkAgentKeys, type KeyFault, referencesOf } from "../config/agent-keys.ts";
import { boolean, choice, text } from "../config/scalars.ts";
import { type Secret, secretSchema } from "../config/secrets.ts";
import type { OpenDestination } from "../destinations/destination.ts";
import type { OpenDriver } from "../drivers/custom/api.ts";
import type { LoadContext } from "../drivers/load-context.ts";
import type { AgentDefinition } from "../kernel/agent.ts";
import { contractSchema, type ExecutionContract } from "./execution-contract.ts";

/** An agent's code, by the value of `use` and the folder that this starts from. */
export interface AgentCode {
  identity: string;
  use: string;
  folder: string;
  keys: AgentKeys;
}

/** Finds what a `use` key means, or throws. A `version` changes when the code does, and is empty for built-in code. */
export interface FindCode {
  /** The identities of installed agents, where those are known. */
  installed?: readonly string[];
  agent(use: string, folder: string): Promise<{ definition: AgentDefinition; version: string }>;
  /** Loads it in another process, and checks its keys there. */
  checkAgentInChild(
    code: AgentCode,
  ): Promise<{ name: string; version: string; faults: KeyFault[]; references: Reference[] }>;
  destination(use: string, folder: string): Promise<OpenDestination>;
  driver(use: string, folder: string): Promise<{ code: OpenDriver; version: string }>;
}

export interface Command {
  exec: readonly string[];
  /** Where the files that it names are. */
  folder: string;
  env: Readonly<Record<string, Secret>>;
  config: unknown;
  /** The config as it was written, where that matters: to Python 2, 60.0 is not 60. */
  configText?: string | undefined;
  /** Whether it is meant to join the bus. Undefined: that is judged by what it does. */
  joinsBus?: boolean | undefined;
}

export interface ChildSettings {
  role: Role;
  contract: ExecutionContract | undefined;
}

export type SiteAgent = {
  name: string;
  /** The absolute path of its code, if that is one file of the site's. */
  file: string | undefined;
  version: string;
  /** Changes when the agent's keys or its file do. */
  fingerprint: string;
  config: unknown;
  /** The devices, points and files that its keys name. */
  references: readonly Reference[];
} & ({ definition: AgentDefinition } | (ChildSettings & { program: AgentCode | Command }));

const RESERVED = /^(platform|control|config|pubsub)(\.|$)/;

export function identityFault(identity: string): string | undefined {
  if (!/^\w[\w.@-]{0,99}$/.test(identity)) return 'must be up to 100 letters, digits, ".", "_", "@" and "-"';
  return RESERVED.test(identity) ? "is kept for the gateway's own agents" : undefined;
}

/** No shell reads it: text is only split at spaces that are outside quotes. */
export const commandKey = z.preprocess(
  (written) =>
    typeof written === "string"
      ? written.match(/("[^"]*"|'[^']*'|\S)+/g)?.map((word) => word.replace(/(["'])(.*?)\1/g, "$2"))
      : written,
  z.array(text, { error: "must be a command, like [python3, agent.py]" }).min(1).max(1000),
);

export const agentSchema = z.looseObject({
  use: text.optional().describe("A built-in agent's name, or a path like ./my-agent.ts."),
  exec: commandKey
    .optional()
    .describe(
      "In place of use: a program in any language, like [python3, agent.py]. With it, env gives variables, each a secret.",
    ),
  isolation: choice(["none", "process"]).optional().describe("process: it runs as a child of the gateway."),
  vip_role: choice(ROLES).optional().describe("Of a child. Default: admin for use, and writer for exec."),
  joins_bus: boolean
    .optional()
    .describe(
      "Of exec: whether an alarm is raised while it is off the bus. Default: if it tries to join, or is VOLTTRON's.",
    ),
  contract: contractSchema.optional().describe("The resources that it needs. With it, the agent runs as a child."),
});
type Keys = z.output<typeof agentSchema>;

async function readAgent(
  identity: string,
  written: Keys,
  find: FindCode,
  { document, folder, problems }: LoadContext,
): Promise<SiteAgent | undefined> {
  const { use, exec, isolation, vip_role: role, contract } = written;
  const path = ["agents", identity];
  const isOwn = ([key]: [string, unknown]): boolean =>
    !Object.hasOwn(agentSchema.shape, key) && !(exec && key === "env");
  const typed = Object.fromEntries(Object.entries(document.typed(path) as object).filter(isOwn));
  const isChild = Boolean(exec || contract) || isolation === "process";
  if ((use === undefined) === (exec === undefined)) throw new PlenumError("BadKeys", 'it needs either "use" or "exec"');
  if (isChild ? isolation === "none" : role !== undefined)
    throw new PlenumError("BadKeys", '"exec", "contract" and "vip_role" go with "isolation: process"');
  if (!exec && written.joins_bus !== undefined) throw new PlenumError("BadKeys", '"joins_bus" goes with "exec"');
  const common = {
    config: typed,
    references: [],
    file: use !== undefined && /\.m?[jt]s$/.test(use) ? resolve(folder, use) : undefined,
  };
  if (use === undefined) {
    const env = z.record(z.string().regex(/^\w+$/), secretSchema).safeParse(written.env ?? {}).data;
    if (!env)
      throw new PlenumError("BadKeys", 'its "env" must give each variable text, { file: PATH } or { env: NAME }');
    const program = { exec: exec ?? [], folder, env, config: typed, joinsBus: written.joins_bus };
    return {
      ...common,
      name: identity,
      version: "",
      fingerprint: toJson(written),
      role: role ?? "writer",
      contract,
      program,
    };
  }
  const program = { identity, use, folder, keys: { typed, written } };
  const isSound = (faults: readonly KeyFault[]): boolean => {
    for (const fault of faults) problems.error(document.locate([...path, ...fault.path], fault.part), fault.message);
    return faults.length === 0;
  };
  if (isChild) {
    const { name, version, faults, references } = await find.checkAgentInChild(program);
    const fingerprint = toJson([written, version]);
    return isSound(faults)
      ? { ...common, name, version, fingerprint, references, role: role ?? "admin", contract, program }
      : undefined;
  }
  const { definition, version } = await find.agent(use, folder);
  const { config, faults } = checkAgentKeys(definition, identity, program.keys);
  if (!isSound(faults)) return undefined;
  const [fingerprint, references] = [toJson([written, version]), referencesOf(definition, config)];
  return { ...common, name: definition.name, version, fingerprint, definition, config, references };
}

export async function readAgents(
  agents: Record<string, Keys>,
  find: FindCode,
  loadContext: LoadContext,
): Promise<Map<string, SiteAgent>> {
  const { document, problems } = loadContext;
  const found = new Map<string, SiteAgent>();
  for (const [identity, written] of Object.entries(agents)) {
    const fault = find.installed?.includes(identity) ? "is an installed agent's" : identityFault(identity);
    if (fault)
      problems.error(
        document.locate(["agents", identity], "key"),
        `the identity "${identity}" ${fault}. Choose another.`,
      );
    try {
      const agent = await readAgent(identity, written, find, loadContext);
      if (agent) found.set(identity, agent);
    } catch (error) {
      problems.error(
        document.locate(["agents", identity, "use"]),
        `agent ${identity}: ${messageOf(error).replace(/(?<![.?])$/, ".")}`,
      );
    }
  }
  return found;
}
