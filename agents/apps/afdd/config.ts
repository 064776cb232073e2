import {
  DAY,
  deviceKeyOf,
  deviceOf,
  duration,
  flag,
  HOUR,
  pointName,
  type Reference,
  unitKeys,
  unused,
  z,
} from "../../../src/index.ts";

/** In the order of `Temporal`'s `dayOfWeek`. */
export const DAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"] as const;

/** The guide's values of the settings that are learnt from the data, which hold where the data does not show them. */
export const ASSUMED = {
  damper_minimum: 15,
  minimum_oa: 0.1,
  high_limit: 60,
  mat_low: 50,
  mat_high: 90,
  oat_low: 30,
  oat_high: 120,
  oae2_oaf_threshold: 0.25,
  oae4_oaf_threshold: 0.25,
  oae5_oaf_threshold: 0,
} as const;

const learnt = <Schema extends z.ZodType>(schema: Schema, meaning: string, assumed: number | string) =>
  schema.optional().describe(`${meaning} Default: learnt, or ${assumed}.`);
const temperature = z.number().min(-100).max(250);
const fahrenheit = (usual: number, meaning: string) => temperature.default(usual).describe(`°F. ${meaning}`);
const degrees = (usual: number, meaning: string) =>
  z.number().min(0).max(100).default(usual).describe(`°F. ${meaning}`);
const percentage = z
  .number()
  .min(0)
  .max(100)
  .refine((value) => value === 0 || value >= 1, "must be in percent, like 20");
const percent = (usual: number, meaning: string) => percentage.default(usual).describe(`%. ${meaning}`);
const fraction = z.number().min(0).max(1, "must be a fraction, from 0 to 1");
const margin = (usual: number, meaning: string) =>
  fraction.optional().describe(`${meaning} Default: ${usual}, widened for the sensors' error.`);
const point = (meaning: string) => pointName.optional().describe(`${meaning} Default: found by its name.`);
const hour = z.int().min(0).max(24);
const hours = learnt(
  z.tuple([hour, hour], { error: "must be [first hour, last hour], like [6, 18], or [0, 0] for off" }),
  "The first and last hour in which it may run. [0, 0] is off.",
  "[0, 23]",
);

export const settingsSchema = z.strictObject({
  ...unitKeys,
  timestamp_name: point("A trend file's times."),
  oat_point_name: point("Outdoor-air temperature."),
  rat_point_name: point("Return-air temperature."),
  mat_point_name: point("Mixed-air temperature."),
  dat_point_name: point("Discharge-air temperature: for the coils' diagnostic, or in place of mixed air."),
  dat_setpoint_name: point("The discharge air's set point."),
  damper_point_name: point("The outdoor-air damper's position or signal."),
  cool_cmd_name: point("Mechanical cooling: a status, a stage or a valve's position."),
  heat_cmd_name: point("Heating, likewise."),
  fan_status_point_name: point("The supply fan's status or speed."),
  occupied_point_name: point("Whether the building is occupied. An empty one needs no ventilation."),
  units: z.enum(["degF", "degC"]).optional().describe("Of the readings. Default: as the points or the file show."),
  damper_scale: z
    .literal([1, 10, 100])
    .optional()
    .describe("What the damper reads when open. Default: 100, or as a file or a point's volts show."),
  matemp_missing: flag.default(false).describe("Discharge air stands in for mixed air."),
  aggregate_data: flag.default(true).describe("With 0, each sample is judged alone."),
  sampling_rate: z.number().positive().max(1440).optional().describe("Minutes between samples. Default: as found."),
  csv_input: flag.default(false).describe("Reads input_file at the start, in place of the bus."),
  input_file: z.string().min(1).optional(),
  date_order: z.enum(["mdy", "dmy"]).optional().describe("For a file whose dates could be read both ways."),
  alarm_after: duration(0, 30 * DAY)
    .default(3 * HOUR)
    .describe("How long a fault must have shown to raise an alarm."),
  keep_results: duration(DAY, 36_500 * DAY)
    .default(365 * DAY)
    .describe("How long a live unit's daily result files are kept."),
  learn_from: z.iso
    .date({ error: "must be a date, like 2026-06-21" })
    .optional()
    .describe("Earlier days teach nothing. Set it after a repair or a change, for a live unit to learn anew."),
  coils: flag.default(true).describe("With 0, there is no OAE7, the diagnostic of the heating and cooling coils."),
  tonnage: z
    .number()
    .positive()
    .max(10_000)
    .optional()
    .describe("Tons of cooling. Without it there is no energy impact."),
  EER: z.number().min(1).max(100).default(10).describe("The energy efficiency ratio."),
  economizer_type: learnt(z.literal([0, 1]), "0 compares outdoor with return air, and 1 with high_limit.", 0),
  high_limit: learnt(temperature, "°F. For economizer_type 1.", ASSUMED.high_limit),
  temp_deadband: degrees(2.5, "This near the changeover, the damper is not judged."),
  mat_low: learnt(temperature, "°F. The least likely mixed air.", ASSUMED.mat_low),
  mat_high: learnt(temperature, "°F. The greatest.", ASSUMED.mat_high),
  rat_low: fahrenheit(50, "The least likely return air."),
  rat_high: fahrenheit(90, "The greatest."),
  oat_low: learnt(temperature, "°F. The least likely outdoor air.", ASSUMED.oat_low),
  oat_high: learnt(temperature, "°F. The greatest.", ASSUMED.oat_high),
  temp_sensor_threshold: degrees(5, "How far mixed air may be outside return and outdoor air."),
  oaf_temp_threshold: degrees(4, "Outdoor and return air must differ by more for a fraction to be worked out."),
  damper_minimum: learnt(percentage, "%. The damper's position for ventilation.", ASSUMED.damper_minimum),
  damper_deadband: percent(10, "How far below that it may be."),
  oae2_damper_threshold: percent(30, "This far from open, it is not economizing."),
  oae2_oaf_threshold: margin(
    ASSUMED.oae2_oaf_threshold,
    "How far below 1 the outdoor-air fraction may be when economizing.",
  ),
  minimum_oa: learnt(fraction, "The outdoor-air fraction for ventilation.", ASSUMED.minimum_oa),
  oae4_oaf_threshold: margin(ASSUMED.oae4_oaf_threshold, "How far above that it may be."),
  oae5_oaf_threshold: fraction
    .optional()
    .describe("How far below. Default: 0, or 40% of a learnt minimum_oa, widened for the sensors' error."),
  ...(Object.fromEntries(DAYS.map((day) => [day, hours])) as Record<(typeof DAYS)[number], typeof hours>),
  smap_path: unused,
});

export type Settings = z.output<typeof settingsSchema>;

export function referencesOf(settings: Settings): Reference[] {
  if (settings.csv_input) return [{ key: "input_file", file: settings.input_file }];
  // With matemp_missing, the guide's settings still name a mixed-air point, which need not exist.
  const unread = ["timestamp_name", settings.matemp_missing && "mat_point_name"];
  const points = Object.entries(settings)
    .filter(([key]) => key.endsWith("_name") && !unread.includes(key))
    .map(([key, point]) => ({ key, point: point as string | undefined, anySpelling: true }));
  return [{ key: deviceKeyOf(settings), device: deviceOf(settings), points }];
}
