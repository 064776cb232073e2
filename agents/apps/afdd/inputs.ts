// What the diagnostics read, and how a raw value becomes one of those readings.
import type { Settings } from "./config.ts";

/** Those of the guide's six diagnostics. */
export const MEASURES = ["oat", "rat", "mat", "damper"] as const;
export const STATUSES = ["cooling", "heating", "fan"] as const;
/** A unit may lack these, and a blank in one spoils no row. */
export const OPTIONAL_INPUTS = ["dat", "datSetPoint", "occupied"] as const;
export type Measure = (typeof MEASURES)[number];
export type Status = (typeof STATUSES)[number];
export type Input = Measure | Status | (typeof OPTIONAL_INPUTS)[number];

/** Percent, where the point or column of a status is a valve's position. */
export const LEVELS = { cooling: "coolingLevel", heating: "heatingLevel" } as const;
/** All that is averaged over a period. */
export const AVERAGED = [...MEASURES, "dat", "datSetPoint", LEVELS.cooling, LEVELS.heating] as const;

/** °F, and percent open. What was not read is absent. */
export type Readings = Partial<Record<(typeof AVERAGED)[number], number> & Record<Status | "occupied", boolean>>;
/** `time` is milliseconds since 1970. */
export type Sample = Readings & { time: number };

type Mix = Record<"oat" | "rat" | "mat", number>;

/** The outdoor-air fraction: how far the mixed air is from the return air, on the way to the outdoor air. */
export const outdoorShareOf = ({ oat, rat, mat }: Mix): number => (mat - rat) / (oat - rat);

/** °F by which the mixed air is warmer or colder than both the outdoor and the return air. */
export const beyondMix = ({ oat, rat, mat }: Mix): number =>
  Math.max(mat - Math.max(oat, rat), Math.min(oat, rat) - mat);

export const isStatus = (input: Input): input is Status | "occupied" =>
  input === "occupied" || (STATUSES as readonly string[]).includes(input);
export const isTemperature = (input: Input): boolean => !isStatus(input) && input !== "damper";

/** What a point's units or a column's title say of its temperatures. */
export function unitsIn(text: string): "degF" | "degC" | undefined {
  const [, letter] =
    /(?:°|º|deg(?:rees)?[ _]?|[([ _]|^)([cf])(?:elsius|ahrenheit)?(?:[)\]]|$)/i.exec(
      text
        .trim()
        .normalize("NFKC")
        .replace(/o(?=[CF])/, "°"),
    ) ?? [];
  return letter === undefined ? undefined : letter.toLowerCase() === "c" ? "degC" : "degF";
}

/** Percent. A shut valve's feedback seldom reads 0. */
export const VALVE_SLACK = 5;
/** Loggers write such numbers for "no reading". */
const NO_READING = -99;

/** In °F or percent. A temperature of exactly 0 °F is a dead sensor's. */
export function measureOf(
  input: Input,
  raw: unknown,
  units: Settings["units"],
  damperScale: number,
): number | undefined {
  if (typeof raw !== "number" || !Number.isFinite(raw) || raw <= NO_READING) return undefined;
  if (input === "damper") return (100 * raw) / damperScale;
  return (units === "degC" ? 1.8 * raw + 32 : raw) || undefined;
}

/** One column or point, converted. All the series of a trend have a place for each of its times. */
export interface Series {
  name: string;
  values: (number | boolean | undefined)[];
  /** Percent open, for a status that comes from a position. */
  levels?: (number | undefined)[];
}

export function sampleAt(time: number, row: number, chosen: readonly [Input, Series][]): Sample {
  const sample: Sample = { time };
  for (const input of [...MEASURES, ...STATUSES]) sample[input] = undefined;
  const hasCoils = chosen.some(([input]) => input === "dat");
  for (const [input, { values, levels }] of chosen) {
    Reflect.set(sample, input, values[row]);
    if (levels && hasCoils && (input === "cooling" || input === "heating")) sample[LEVELS[input]] = levels[row];
  }
  return sample;
}
