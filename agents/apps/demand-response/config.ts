import { deviceKeyOf, deviceOf, flag, pointName, type Reference, unitKeys, unused, z } from "../../../src/index.ts";
import { signalKeys } from "./signals.ts";

const MOST_UNITS = 500;

/** The keys that name written points, in the order of writing: heating makes room before cooling comes down. */
export const POINT_PURPOSES = [
  "heating_stpt",
  "cooling_stpt",
  "cooling_stage_diff",
  "cooling_fan_sp1",
  "cooling_fan_sp2",
  "min_damper_stpt",
  "volttron_flag",
] as const;
export type PointPurpose = (typeof POINT_PURPOSES)[number];

const temperature = (usual: number, meaning: string) => z.number().min(0).max(120).default(usual).describe(meaning);
const percent = (usual: number, meaning: string) => z.number().min(0).max(100).default(usual).describe(`%. ${meaning}`);
const point = (meaning: string) => pointName.optional().describe(meaning);

export const settingsSchema = z
  .strictObject({
    ...unitKeys,
    devices: z.array(pointName).min(1).max(MOST_UNITS).optional().describe("Several units, with the same point names."),
    cooling_stpt: pointName.describe("The point of the cooling set point."),
    heating_stpt: point("That of the heating set point."),
    min_damper_stpt: point("That of the damper's minimum position."),
    cooling_stage_diff: point("That of the second stage's differential."),
    cooling_fan_sp1: point("That of the first stage's fan speed."),
    cooling_fan_sp2: point("That of the second stage's."),
    volttron_flag: point("A point that is held at 3 while the plan runs."),
    space_temp: point("The zone's temperature."),
    occupied_status: point("On while the zone is occupied."),
    override_command: point("On when an occupant wants normal running back."),
    csp_pre: temperature(67, "The lowest cooling set point of pre-cooling."),
    csp_cpp: temperature(80, "The cooling set point in an event."),
    normal_coolingstpt: temperature(74, "Where pre-cooling starts, and the return ends."),
    normal_heatingstpt: temperature(67, "Pre-cooling never raises heating above this."),
    normal_firststage_fanspeed: percent(75, "What the reduction is taken from."),
    normal_secondstage_fanspeed: percent(90, "Likewise."),
    normal_damper_stpt: percent(5, "An event never opens the damper beyond this."),
    fan_reduction: z
      .number()
      .min(0)
      .max(0.9)
      .default(0.1)
      .describe("The share of the first stage's speed that both speeds lose."),
    damper_cpp: percent(0, "The damper's minimum in an event."),
    cooling_stage_differential: z.number().min(0).max(20).default(1).describe("Degrees, in an event."),
    max_precool_hours: z.number().min(0).max(24).default(5).describe("0 turns pre-cooling off."),
    max_event_hours: z.number().positive().max(48).default(12).describe("A longer event is ended here."),
    ...signalKeys,
    timestep_length: z.number().min(1).max(7200).default(900).describe("Seconds between steps of the set point."),
    building_thermal_constant: z
      .number()
      .min(0.5)
      .max(100_000)
      .optional()
      .describe("Degrees an hour by which the set point moves. Default: 1 °F, and a return lasts until 21:00."),
    allow_precool_peak: flag
      .default(false)
      .describe("Pre-cooling goes all the way to csp_pre, which usually makes a new peak of power."),
    Schedule: z
      .array(flag)
      .length(7, "must have seven flags, Monday first")
      .default(Array(7).fill(true))
      .describe("The occupied days, Monday first."),
    smap_path: z
      .string()
      .max(500)
      .regex(/^datalogger\/./, "must start with datalogger/")
      .optional()
      .describe("The markers' topic."),
    cpp_end_hour: unused,
    cpp_end_minute: unused,
  })
  .refine(
    (keys) => (deviceOf(keys) === "") !== (keys.devices === undefined),
    'needs one of "device", "devices", or "campus", "building" and "unit"',
  )
  .refine((keys) => keys.csp_pre <= keys.normal_coolingstpt, {
    path: ["csp_pre"],
    error: 'must not be above "normal_coolingstpt"',
  })
  .refine((keys) => keys.csp_cpp >= keys.normal_coolingstpt, {
    path: ["csp_cpp"],
    error: 'must not be below "normal_coolingstpt"',
  });

export type Settings = z.output<typeof settingsSchema>;

export const devicesOf = (settings: Settings): string[] => [...new Set(settings.devices ?? [deviceOf(settings)])];

export function referencesOf(settings: Settings): Reference[] {
  const points = [
    ...POINT_PURPOSES.map((key) => ({ key, point: settings[key], writable: true })),
    ...(["space_temp", "occupied_status", "override_command"] as const).map((key) => ({ key, point: settings[key] })),
  ];
  return (
    settings.devices?.map((device, at) => ({ key: ["devices", at], device, points })) ?? [
      { key: deviceKeyOf(settings), device: deviceOf(settings), points },
    ]
  );
}
