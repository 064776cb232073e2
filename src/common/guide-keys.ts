// Keys that the building applications share, as VOLTTRON's guide has them.
import { z } from "zod";

export const EVENT_TOPIC = "openadr/event";
/** Asks for all events to be published again. It is not under `openadr/`, whose subscribers expect only events. */
export const EVENTS_REQUEST_TOPIC = "request/openadr";

const name = z.string().min(1).max(255);

/** The guide writes 0 and 1. */
export const flag = z
  .union([z.boolean(), z.literal([0, 1])], { error: "must be 0 or 1, or true or false" })
  .transform(Boolean)
  .meta({ takes: "true or false (or 1 or 0)" });

export const pointName = name;

/** A key that is accepted for compatibility, and has no effect. */
export const unused = z.unknown().optional().describe("Taken, and has no effect.");

export const unitKeys = {
  device: name.optional().describe("The unit's path. Or give campus, building and unit."),
  campus: name.optional(),
  building: name.optional(),
  unit: name.optional(),
  agentid: unused,
};

export function deviceOf({ device, campus, building, unit }: z.output<z.ZodObject<typeof unitKeys>>): string {
  return device ?? [campus, building, unit].filter(Boolean).join("/");
}

/** The key at which a fault of that path is shown. */
export const deviceKeyOf = (keys: z.output<z.ZodObject<typeof unitKeys>>): string =>
  (["device", "unit", "building"] as const).find((key) => keys[key] !== undefined) ?? "campus";

/** The message of `devices/PATH/all`. */
export type PollMessage = [
  values: Record<string, unknown>,
  meta?: Record<string, { units?: string; states?: Record<string, string> } | undefined>,
];
