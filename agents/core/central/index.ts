import type { Service } from "../../../src/kernel/service.ts";
import { defineService } from "../../../src/kernel/service.ts";
import { configSchema } from "./config.ts";
import { centralContract } from "./contract.ts";
import type { CentralParts } from "./start.ts";

/** With no `parts`, it serves only to check a site file. */
export const centralAgent = (parts?: CentralParts): Service =>
  defineService({
    name: "central",
    contract: centralContract,
    config: configSchema,
    async start(context) {
      if (!parts) throw new Error('Central runs only inside the gateway. Remove its "isolation" and "contract".');
      return (await import("./start.ts")).startCentral(context, parts);
    },
  }) as Service;
