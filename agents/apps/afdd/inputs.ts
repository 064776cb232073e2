// What the diagnostics read, and which points or columns give it.
import { PlenumError, plainHeader, suggest } from "../../../src/index.ts";
import type { Settings } from "./config.ts";

export const TEMPERATURES = ["oat", "rat", "mat"] as const;
export const MEASURES = [...TEMPERATURES, "damper"] as const;
export const STATUSES = ["cooling", "heating", "fan"] as const;
export type Measure = (typeof MEASURES)[number];
export type Status = (typeof STATUSES)[number];
export type Input = Measure | Status;

/** °F, and percent open. What was not read is absent. */
export type Readings = Partial<Record<Measure, number> & Record<Status, boolean>>;
/** `time` is milliseconds since 1970. */
export type Sample = Readings & { time: number };

const TEMP = "(air ?)?(dry bulb )?(temp(erature)?|t)";
const STATE = "(status|stat|sts|state|proof|run(ning)?|on)";
const COMMAND = "(command|cmd|output|stage|stg)";
const VALVE = "(coil )?(valve|vlv)";
const words = (...patterns: string[]): RegExp[] => patterns.map((pattern) => new RegExp(`(^| )(${pattern})( |$)`));

/** The first pattern that any name matches decides. A name is tested as its words, in lower case. */
export const INPUTS = {
  oat: { key: "oat_point_name", title: "outdoor air", names: words(`(outside|outdoor|oa|ambient) ?${TEMP}|osat`) },
  rat: { key: "rat_point_name", title: "return air", names: words(`(return|ret|ra) ?${TEMP}`) },
  mat: { key: "mat_point_name", title: "mixed air", names: words(`(mixed|mix|ma) ?${TEMP}`) },
  dat: { key: "dat_point_name", title: "discharge air", names: words(`(discharge|supply|da|sa) ?${TEMP}`) },
  damper: {
    key: "damper_point_name",
    title: "damper",
    names: words(
      "(outside|outdoor|oa|econ(omizer)?) ?(air ?)?(damper|dmpr|dpr|d)",
      "(?<!(return|exhaust|relief|ra|ea) (air )?)(damper|dmpr)",
      "econ(omizer)? (pos(ition)?|signal|cmd)",
    ),
  },
  cooling: {
    key: "cool_cmd_name",
    title: "cooling",
    names: words(
      `(compressor|comp)( 1)? ?${STATE}|compressor( 1)?`,
      `(cool(ing)?|clg|comp|dx)( 1)? ?(${STATE}|${COMMAND}|c|s)`,
      `(cool(ing)?|clg|chw|chilled water) ?${VALVE}|ccv|clg o`,
      "(cool(ing)?|clg) ?call|y 1$",
      "(cooling|cool|clg)$",
    ),
  },
  heating: {
    key: "heat_cmd_name",
    title: "heating",
    names: words(
      `(heat(ing|er)?|htg)( 1)? ?(${STATE}|${COMMAND}|c|s)`,
      `(heat(ing)?|htg|hw|hot water) ?${VALVE}|hcv|htg o`,
      "(heat(ing)?|htg) ?call|w 1$",
      "(heating|heat|htg)$",
    ),
  },
  fan: {
    key: "fan_status_point_name",
    title: "fan",
    names: [STATE, `${COMMAND}|s|c`, "speed|spd|vfd", "$"].flatMap((end) =>
      words(`(?<!(return|exhaust|relief|condenser) )(fan|sf) ?(${end})`),
    ),
  },
} as const;

/** Names of set points and limits, which must not be matched as measurements. */
const NOT_A_READING = /(^| )(set ?point|st ?pt|setpt|sp|min(imum)?|max(imum)?|limit|lockout|alarm|wet bulb)( |$)/;

/** Words that can be picked out of a name that is all in one case. */
const RUN_TOGETHER =
  /outside|outdoor|return|mixed|discharge|supply|exhaust|damper|cooling|heating|compressor|fan|valve|status|speed|command|call|temperature|setpoint|minimum/g;

const wordsOf = (name: string): string =>
  name
    .replace(/(?<=\p{Ll})(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})|(?<=\p{L})(?=\d)|(?<=\d)(?=\p{L})/gu, " ")
    .toLowerCase()
    .replace(RUN_TOGETHER, " $& ")
    .replace(/[^\p{L}\p{N}]+/gu, " ")
    .trim();

export const soundsLikeInput = (name: string): boolean =>
  Object.values(INPUTS).some(({ names }) => names.some((pattern) => pattern.test(wordsOf(name))));

export interface InputMatch {
  names: Partial<Record<Input, string>>;
  /** Discharge air stands in for mixed air. */
  lacksMixedAir: boolean;
  /** What was chosen where there was a doubt, and what is not there. */
  remarks: string[];
}

export function namedAmong(names: readonly string[], asked: string, noun: string): string {
  const found = names.find((name) => name === asked) ?? names.find((name) => plainHeader(name) === plainHeader(asked));
  if (found === undefined)
    throw new PlenumError("NoInput", `There is no ${noun} "${asked}". ${suggest(asked, names)}`.trim());
  return found;
}

/** `noun` is "column" or "point". It throws if one that the settings name is not there. */
export function matchInputs(names: readonly string[], settings: Settings, noun: string): InputMatch {
  const remarks: string[] = [];
  const readings = names.filter((name) => !NOT_A_READING.test(wordsOf(name)));
  function find(input: keyof typeof INPUTS): string | undefined {
    const { key, title, names: patterns } = INPUTS[input];
    const asked = settings[key];
    if (asked !== undefined) return namedAmong(names, asked, noun);
    const fitting = patterns.map((pattern) => readings.filter((name) => pattern.test(wordsOf(name))));
    const [best, ...others] = fitting.find((found) => found.length > 0)?.sort((a, b) => a.length - b.length) ?? [];
    if (others.length > 0) remarks.push(`For ${title}, "${best}" is taken and not "${others.join('", "')}".`);
    return best;
  }
  const mixed = settings.matemp_missing && !names.includes(settings.mat_point_name ?? "") ? undefined : find("mat");
  const discharge =
    mixed === undefined ? (find("dat") ?? (settings.matemp_missing ? find("mat") : undefined)) : undefined;
  if (discharge !== undefined && !settings.matemp_missing)
    remarks.push("There is no mixed air, so discharge air stands in while the unit neither heats nor cools.");
  const found: InputMatch["names"] = {};
  for (const input of [...MEASURES, ...STATUSES]) {
    found[input] = input === "mat" ? (mixed ?? discharge) : find(input);
    if (found[input] !== undefined) continue;
    const outcome = input === "heating" ? "it is taken to be off" : "the diagnostics that need it report missing data";
    remarks.push(`No ${noun} was found for ${INPUTS[input].title}, so ${outcome}.`);
  }
  return { names: found, lacksMixedAir: settings.matemp_missing || discharge !== undefined, remarks };
}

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

export const foundIn = (names: InputMatch["names"]): [Input, string][] =>
  Object.entries(names).filter(([, name]) => name !== undefined) as [Input, string][];

export const sourcesText = (found: readonly [Input, string][]): string =>
  found.map(([input, name]) => `${INPUTS[input].title} is "${name}"`).join(", ");

/** Percent. A shut valve's feedback seldom reads 0. */
export const VALVE_SLACK = 5;
/** Loggers write such numbers for "no reading". */
const NO_READING = -99;

/** In °F or percent. A temperature of exactly 0 °F is a dead sensor's. */
export function measureOf(
  input: Measure,
  raw: unknown,
  units: Settings["units"],
  damperScale: number,
): number | undefined {
  if (typeof raw !== "number" || !Number.isFinite(raw) || raw <= NO_READING) return undefined;
  if (input === "damper") return (100 * raw) / damperScale;
  return (units === "degC" ? 1.8 * raw + 32 : raw) || undefined;
}
