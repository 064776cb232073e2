import { defineContract, returns, z } from "../../../src/index.ts";
import type { EventMessage } from "./events.ts";

export interface VenStatus {
  state: "starting" | "ok" | "failing";
  ven_id: string | null;
  vtn_id: string | null;
  poll_ms: number;
  error: string | null;
  events: EventMessage[];
}

const choice = { params: { event_id: z.coerce.string() }, result: returns(), role: "writer" } as const;

export const openadrContract = defineContract({
  methods: { status: { result: returns<VenStatus>(), role: "reader" }, opt_in: choice, opt_out: choice },
});
export type OpenadrContract = typeof openadrContract;
