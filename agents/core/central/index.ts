import { type AgentDefinition, defineAgent } from "../../../src/kernel/agent.ts";
import { configSchema } from "./config.ts";
import type { CentralParts } from "./start.ts";

/** With no `parts`, it serves only to check a site file. */
export const centralAgent = (parts?: CentralParts): AgentDefinition =>
  defineAgent({
    name: "central",
    config: configSchema,
    async start(context) {
      if (!parts) throw new Error('Central runs only inside the gateway. Remove its "isolation" and "contract".');
      (await import("./start.ts")).startCentral(context, parts);
    },
  }) as AgentDefinition;
