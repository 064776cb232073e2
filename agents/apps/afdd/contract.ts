import { defineContract, returns, z } from "../../../src/index.ts";
import type { FaultSummary } from "./findings.ts";
import type { ResultRow } from "./tables.ts";

/** By default, the last seven days. An agent that reads a file gives all of it. */
const range = { start: z.string().nullish(), end: z.string().nullish() };
export type TimeRange = z.output<z.ZodObject<typeof range>>;

export interface AfddResults {
  results: ResultRow[];
  assumptions: string[];
  /** Those of the assumptions that a person should look into. An older gateway gives none. */
  notices?: string[];
}

export const afddContract = defineContract({
  methods: {
    get_results: { params: range, result: returns<AfddResults>(), role: "reader" },
    get_report: { params: range, result: returns<FaultSummary>(), role: "reader" },
  },
});
export type AfddContract = typeof afddContract;
