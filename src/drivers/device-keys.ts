// The keys that devices and points have whatever their driver.

import { z } from "zod";
import { DAY, MINUTE } from "../common/duration.ts";
import { MOST_PATTERNS } from "../config/limits.ts";
import {
  boolean,
  choice,
  duration,
  fromText,
  integer,
  number,
  oneOrMore,
  parsedText,
  text,
} from "../config/scalars.ts";
import { tagsKey } from "../config/tag-keys.ts";
import { isEncoding } from "../config/text-file.ts";
import { parseCounter } from "./points/counters.ts";
import { parseRatio, type Ratio } from "./points/ratio.ts";
import { parseStates } from "./state-names.ts";

export const publishKeys = {
  publish_depth_first_all: boolean
    .optional()
    .describe(
      "Publish each poll on devices/PATH/all. Without that it is not stored or forwarded. Default: as under driver, or true.",
    ),
  publish_depth_first: boolean
    .optional()
    .describe("Also publish each point, on devices/PATH/POINT. Default: as under driver, or false."),
  publish_breadth_first: boolean
    .optional()
    .describe("Also publish each point, on devices/POINT/REVERSED-PATH. Default: as under driver, or false."),
  publish_breadth_first_all: boolean
    .optional()
    .describe("Also publish each poll on devices/all/REVERSED-PATH. Default: as under driver, or false."),
};

export const encodingKey = text
  .refine(isEncoding, { error: "must be a code page, like windows-1252 or shift_jis" })
  .optional()
  .describe("The code page of registries that are not Unicode, like windows-1250.");

/** The loader checks points one by one, wherever they come from. An editor's schema shows their keys in place. */
export type PointsInPlace = (point: z.ZodType) => z.ZodType;

const ratioKey = parsedText(parseRatio, () => ({
  message: "must be a number above 0, or a ratio like 200/5",
})).meta({ takes: "number, or like 200/5" });

/** A union, so that an editor accepts both forms. */
const patternsKey = (fewest: number) =>
  z
    .union([text, z.array(text)], { error: 'must be a name, or a list like [ImportEnergy, "Power*"]' })
    .transform((written) => [written].flat())
    .refine(({ length }) => length >= fewest, { error: "must name at least one point" })
    .refine(({ length }) => length <= MOST_PATTERNS, { error: `must have at most ${MOST_PATTERNS} names or patterns` })
    .meta({ takes: "text, or a list" });

export function deviceKeys(point: z.ZodType) {
  return {
    interval: duration(50, DAY).default(MINUTE).describe("Time between polls, like 10s. Default: 1m."),
    registry: text.optional().describe("A CSV or .xlsx file of points, relative to this file."),
    sheet: text.optional().describe("The sheet of an .xlsx registry, if more than one could be meant."),
    encoding: encodingKey,
    points: z.record(z.string(), point).nullish().describe("Points by name."),
    only: patternsKey(1)
      .optional()
      .describe('The points of its template or registry to keep, like [ImportEnergy, "Power*"]. Default: all.'),
    omit: patternsKey(0).optional().describe("The points to leave out, by name or pattern."),
    ct_ratio: ratioKey
      .optional()
      .describe("Of its current transformers. Leave it out if the meter applies the ratio itself."),
    pt_ratio: ratioKey.optional().describe("Of its potential (voltage) transformers, likewise."),
    tags: tagsKey.describe("Labels for all its points, like { tenant: Acme }. They add to the site's."),
    renamed_from: oneOrMore(text)
      .optional()
      .describe("Its earlier path, or a list of them. Its history and kept values follow it."),
    heart_beat_point: text.optional().describe("A writable point that is given 1, 0, 1… while the gateway runs."),
    on_release: choice(["keep", "revert"])
      .default("keep")
      .describe("What becomes of a value from set_point when its writer's reservation ends."),
    stagger_group: integer(0, 1000)
      .default(0)
      .describe("The stagger starts anew for each group, such as the devices of one trunk. Default: 0."),
    ...publishKeys,
  };
}

const statesKey = fromText(
  parseStates,
  z
    .record(z.string(), text, { error: "must name numbers, like { 0: idle, 1: cooling }" })
    .refine((states) => Object.keys(states).every((key) => /^(0|-?[1-9]\d*)$/.test(key)), {
      error: "must have plain whole numbers as its keys",
    }),
)
  .optional()
  .describe("Names for the point's values, like { 0: idle, 1: cooling }.");

const aboveZero = number.refine((value) => value > 0, { error: "must be above 0" });

const counterKey = fromText(
  parseCounter,
  z.union(
    [
      z.boolean(),
      z.strictObject({
        rollover: aboveZero
          .optional()
          .describe(
            "Where it starts again from 0, in its units, after its scale and before any ratio. Default: where its register does.",
          ),
        max_per_hour: aboveZero.optional().describe("A faster rise, after any ratio, is a fault and is not billed."),
      }),
    ],
    { error: "must be true, false, or like { rollover: 1000000, max_per_hour: 50 }" },
  ),
)
  .optional()
  .describe("It only counts up, like a meter's energy, so consumption can be derived from it.");

/** Any list of the two, such as `[ct, pt]` or `CT x PT`, is their product. */
const multipliedByKey = z
  .preprocess(
    (written) => {
      const text = Array.isArray(written) ? written.join("*") : written;
      if (typeof text !== "string") return text;
      const words = text.toLowerCase().replaceAll("_ratio", "").replaceAll("vt", "pt");
      return /^(both|(ct|pt)\s*([*x×,;]|and)?\s*(?!\2)(ct|pt))$/.test(words) ? "ct*pt" : words;
    },
    choice(["ct", "pt", "ct*pt", "none"]),
  )
  .optional()
  .describe("Which ratios of its device multiply it: ct for a current, pt for a voltage, ct*pt for power and energy.");

/** The keys that every point has. A driver spreads them into its own schema. */
export const commonPointKeys = {
  states: statesKey,
  counter: counterKey,
  multiplied_by: multipliedByKey,
  tags: tagsKey.describe("Labels, like { use: lighting }. They add to its device's."),
  units: text.default(""),
  writable: boolean.default(false),
  write_only: boolean.optional().describe("It can be written, and is never read."),
  interval: duration(50, 366 * DAY)
    .optional()
    .describe("Time between its readings, if that is to be longer than its device's, like 1h."),
  renamed_from: oneOrMore(text)
    .optional()
    .describe("Its earlier name, or a list of them. /DEVICE/POINT names a point of another device."),
  notes: text.optional().describe("For people. Plenum does not use it."),
  min: number.optional().describe("The least value that may be written."),
  max: number.optional().describe("The greatest value that may be written."),
  verify: boolean
    .optional()
    .describe("false for a point that does not read back as written, such as a command that clears itself."),
};

/** Those of them whose cells in a registry may have a decimal comma. */
export const COMMON_NUMERIC_KEYS = ["min", "max"];

/** What every checked point has. Notes are not kept. */
export type PointOptions = Omit<z.output<z.ZodObject<typeof commonPointKeys>>, "notes"> & {
  /** What its device's ratios come to for this point, unless that is 1. */
  ratio?: Ratio | undefined;
};

/** For drivers whose points state the type of their values. */
export const valueTypeKey = choice(["float", "integer", "boolean", "string"], {
  int: "integer",
  bool: "boolean",
}).default("float");
