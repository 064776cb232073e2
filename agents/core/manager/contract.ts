import { z } from "zod";
import { MANAGER } from "../../../src/common/topics.ts";
import { integer } from "../../../src/config/scalars.ts";
import { defineContract, returns } from "../../../src/kernel/contract.ts";
import type { AgentStatus } from "../../../src/kernel/supervised-agent.ts";
import { uploadMethod } from "./packaging/upload.ts";
import type { LogLine } from "./recent-logs.ts";

export interface AgentRow extends Omit<AgentStatus, "state"> {
  uuid: string;
  tag: string | null;
  source: "site" | "installed" | "temporary";
  enabled: boolean;
  priority: number | null;
  isolation: "none" | "process";
  state: AgentStatus["state"] | "moving";
  cpu_ms: number;
}

export const tagKey = z.string().regex(/^\P{Cc}{1,100}$/u, { error: "must be 1 to 100 characters" });
export const priorityKey = z.int().min(0).max(99).default(50);

const installParams = {
  identity: z.string().optional(),
  tag: tagKey.optional(),
  isolation: z.enum(["none", "process"]).optional(),
  enable: z.boolean().default(false),
  priority: priorityKey,
  /** Takes the place of the installed agent of that identity, and keeps its state. */
  force: z.boolean().default(false),
  temporary: z.boolean().default(false),
};
export type InstallOptions = z.output<z.ZodObject<typeof installParams>>;

/** An identity or a uuid. */
const agent = z.string();
const remote = z.string();
/** The name that `upload` was given for a package. */
const upload = z.string();
const force = z.boolean().default(false);
/** The audit trail names the agent by its identity, which the handler looks up. */
const command = { result: returns(), role: "admin", audit: "handler" } as const;

export const managerContract = defineContract({
  identity: MANAGER,
  methods: {
    status: {
      result: returns<AgentRow[]>(),
      role: "reader",
      http: { route: "get /agents", summary: "What `plenum agent status` shows." },
    },
    logs: {
      params: { agent, after: z.int().default(0) },
      result: returns<LogLine[]>(),
      role: "admin",
      http: {
        route: "get /logs/{identity}",
        summary: "An agent's latest lines.",
        params: { identity: z.string(), after: integer(0, 2 ** 50).default(0) },
        renamed: { identity: "agent" },
      },
    },

    start: { params: { agent, force }, ...command },
    restart: { params: { agent }, ...command },
    stop: { params: { agent }, ...command },
    remove: { params: { agent, force }, ...command },
    enable: { params: { agent, priority: priorityKey }, ...command },
    disable: { params: { agent }, ...command },
    tag: { params: { agent, tag: tagKey.nullable() }, ...command },
    /** Stops every agent but the gateway's own. */
    shutdown: { result: returns(), role: "admin" },
    /** Forgets the status of stopped agents, and with `all` of those that keep failing. */
    clear: { params: { all: z.boolean().default(false) }, result: returns(), role: "admin" },

    upload: { ...uploadMethod, role: "writer" },
    /** A dry run only checks the package, and has no result. */
    install: {
      params: { upload, ...installParams, dry_run: z.boolean().default(false) },
      result: returns<AgentRow | undefined>(),
      role: "admin",
      audit: "handler",
    },
    send: { params: { agent, remote }, result: returns(), role: "admin" },
    /** Sends a package that is not installed here. */
    send_package: { params: { upload, remote }, result: returns(), role: "admin" },

    // These three act on the agent that calls them.
    move: { params: { remote }, result: returns(), role: "reader", closedToHttpReaders: true },
    get_state: { params: { key: z.string() }, result: returns<unknown>(), role: "reader" },
    set_state: {
      params: { key: z.string(), value: z.unknown() },
      result: returns(),
      role: "reader",
      closedToHttpReaders: true,
    },

    // A gateway that sends an agent here calls these, in this order.
    /** This gateway's name for moves, for which the sender signs the package. */
    destination: { result: returns<string>(), role: "writer" },
    /** Checks that the agent could run here, before the sender stops it. */
    consider: { params: { upload }, result: returns(), role: "writer" },
    receive: { params: { upload }, result: returns(), role: "writer" },
    /** Whether the agent has arrived. If it has not, that move is refused from now on. */
    settle: { params: { id: z.uuid(), to: z.string() }, result: returns<boolean>(), role: "writer" },
    /** The sender has saved the outcome, and will not ask again. */
    forget: { params: { id: z.uuid() }, result: returns(), role: "writer" },
  },
});
export type ManagerContract = typeof managerContract;
