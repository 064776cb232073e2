import { defineContract, returns, z } from "../../../src/index.ts";
import type { EventMessage } from "./events.ts";

export interface VenStatus {
  state: "starting" | "ok" | "failing";
  ven_id: string | null;
  vtn_id: string | null;
  poll_ms: number;
  error: string | null;
  /** `agents` has, by identity, why each will not act on the event, or null if it will. */
  events: (EventMessage & { agents: Record<string, string | null> })[];
}

const choice = { params: { event_id: z.coerce.string() }, result: returns(), role: "writer" } as const;

export const openadrContract = defineContract({
  methods: {
    status: { result: returns<VenStatus>(), role: "reader" },
    opt_in: choice,
    opt_out: choice,
    report_intent: {
      params: {
        event_id: z.coerce.string(),
        mod_num: z.number(),
        refusal: z.string().min(1).max(500).nullish(),
        alarm: z.boolean().default(false),
      },
      result: returns(),
      role: "writer",
    },
  },
});
export type OpenadrContract = typeof openadrContract;
