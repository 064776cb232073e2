import { defineContract, returns, z } from "../../../src/index.ts";
import type { DrEvent } from "./events.ts";
import type { UnitStatus } from "./unit.ts";

export interface DrStatus {
  events: DrEvent[];
  units: UnitStatus[];
}

/** With no `device`, it is for all the agent's units. */
const command = { params: { device: z.string().nullish() }, result: returns(), role: "writer" } as const;

export const demandResponseContract = defineContract({
  methods: { status: { result: returns<DrStatus>(), role: "reader" }, stand_down: command, stand_by: command },
});
export type DemandResponseContract = typeof demandResponseContract;
