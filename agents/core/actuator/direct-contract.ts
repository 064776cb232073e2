// Methods that write with no lock. Other agents offer them, and pass each call on through the actuator's `relay`.
import { z } from "zod";
import type { Value } from "../../../src/drivers/device.ts";
import { defineContract, returns } from "../../../src/kernel/contract.ts";

/** Seconds. An override with no end has a duration of 0. */
const LONGEST_OVERRIDE = 1e9;

const path = z.string();
const point_name = z.string();
const priority = z.int().nullish();
const pattern = z.string().min(1).max(255);
const write = { role: "writer", audit: "handler" } as const;

/** VOLTTRON's driver has these. */
export const directWriteContract = defineContract({
  methods: {
    set_point: {
      params: { path, point_name, value: z.unknown(), priority },
      result: returns<Value | null>(),
      ...write,
    },
    set_multiple_points: {
      params: { path, point_names_values: z.array(z.unknown()).max(10_000), priority },
      /** The errors, by topic. */
      result: returns<Record<string, string>>(),
      ...write,
    },
    revert_point: { params: { path, point_name, priority }, result: returns(), ...write },
    revert_device: { params: { path }, result: returns(), ...write },
    heart_beat: { params: {}, result: returns(), role: "writer" },
    set_override_on: {
      params: {
        pattern,
        duration: z.number().max(LONGEST_OVERRIDE).default(0),
        failsafe_revert: z.boolean().default(true),
        staggered_revert: z.boolean().default(false),
      },
      result: returns(),
      ...write,
    },
    set_override_off: { params: { pattern }, result: returns(), ...write },
    clear_overrides: { params: {}, result: returns(), ...write },
    get_override_patterns: { params: {}, result: returns<string[]>(), role: "reader" },
    get_override_devices: { params: {}, result: returns<string[]>(), role: "reader" },
  },
});
export type DirectWriteContract = typeof directWriteContract;

const rawWrite = { what: z.string(), to: z.unknown(), failure: z.string().nullish() };

/** For a protocol's own agent, which writes to something that is no point of the site. */
export const rawWriteContract = defineContract({
  methods: {
    /** Rejects unless the caller may write. */
    before_raw_write: { params: rawWrite, result: returns(), ...write },
    after_raw_write: { params: rawWrite, result: returns(), ...write },
  },
});
export type RawWriteContract = typeof rawWriteContract;
