// Which points or columns give each input, by their names.
import { PlenumError, plainHeader, suggest } from "../../../src/index.ts";
import type { Settings } from "./config.ts";
import { type Input, MEASURES, STATUSES } from "./inputs.ts";

const TEMP = "(air ?)?(1 )?(dry bulb |db )?(temp(erature)?|tmp|t)";
/** The end of a name like "Return Air (°F)". */
const AIR = "air( (deg )?[cf])?$";
const STATE = "(status|stat|sts|st|state|proof|run(ning)?|on)";
const COMMAND = "(command|cmd|output|stage|stg)";
const VALVE = "(coil |water )?(valve|vlv)";
const DAMPER = "(damper|dmpr|damp|dmp|dpr)";
const DISCHARGE = `(discharge|disch|supply|sup|sply|leaving air|da|sa) ?${TEMP}`;
const SET_POINT = "(set ?point|st ?pt|setpt|spt|sp)";
const words = (...patterns: string[]): RegExp[] => patterns.map((pattern) => new RegExp(`(^| )(${pattern})( |$)`));

interface InputNames {
  key: keyof Settings & `${string}_name`;
  title: string;
  /** The best first. A name is tested as its words, in lower case. */
  names: RegExp[];
  /** Names that fit, but are of something else. */
  except?: RegExp;
}

const OF_WATER = / (chw|hw|hhw|cw|chilled|water|vav|zone|zn) /;
const LATER_STAGE = / (compressor|comp|cmp|cool(ing)?|clg|dx|heat(ing|er)?|htg|stage|stg|call|command|cmd) [2-9] /;

export const INPUTS: Record<Input, InputNames> = {
  oat: {
    key: "oat_point_name",
    title: "outdoor air",
    names: words(
      `(outside|outdoor|oa|osa|ambient) ?${TEMP}`,
      `(out|amb|od|fresh) ?air ?${TEMP}|t (oa|out|amb)|(outside|outdoor) ${AIR}`,
    ),
  },
  rat: {
    key: "rat_point_name",
    title: "return air",
    names: words(`(return|ret|rtn|ra) ?${TEMP}`, `t (ra|rt)|return ${AIR}`),
    except: OF_WATER,
  },
  mat: {
    key: "mat_point_name",
    title: "mixed air",
    names: words(`(mixed|mix|mxd|ma) ?${TEMP}`, `t (ma|mix|mx)|mixed ${AIR}`),
  },
  dat: {
    key: "dat_point_name",
    title: "discharge air",
    names: words(DISCHARGE, `t (sa|da|su)|(discharge|supply) ${AIR}`),
    except: OF_WATER,
  },
  datSetPoint: {
    key: "dat_setpoint_name",
    title: "discharge air's set point",
    names: words(`${DISCHARGE} (cooling|clg) ?${SET_POINT}`, `${DISCHARGE} ?${SET_POINT}`),
    except: / (chw|hw|hhw|cw|chilled|water|vav|zone|zn|heat(ing)?|htg|min(imum)?|max(imum)?) /,
  },
  damper: {
    key: "damper_point_name",
    title: "damper",
    names: words(
      `(outside|outdoor|oa|osa|econ(omizer)?) ?(air ?)?(${DAMPER}|d)`,
      "damper|dmpr",
      "econ(omizer)? (pos(ition)?|signal|cmd|output|o)",
      // Johnson Controls' MAD-O and DPR-O drive the linked dampers, and rise with the outdoor air.
      `(mixed air|ma) ?(${DAMPER}|d)|dpr`,
    ),
    except: / (return|exhaust|relief|bypass|face|smoke|fire|zone|zn|vav|ra|ea|rtn|exh) (air )?(damp|dm?p)/,
  },
  cooling: {
    key: "cool_cmd_name",
    title: "cooling",
    names: words(
      `(compressor|comp|cmp)( 1)? ?${STATE}|compressor( 1)?`,
      `(cool(ing)?|clg|comp|cmp|dx)( 1)? ?(${STATE}|${COMMAND}|c|s)`,
      `(cool(ing)?|clg|chwc?|cc|chilled water) ?${VALVE}|ccv|chwv|(clg|cool(ing)?|chw) (o|pos(ition)?|signal|capacity)`,
      "(cool(ing)?|clg) ?call|y 1$",
      "(cooling|cool|clg)$",
    ),
    except: LATER_STAGE,
  },
  heating: {
    key: "heat_cmd_name",
    title: "heating",
    names: words(
      `(heat(ing|er)?|htg)( 1)? ?(${STATE}|${COMMAND}|c|s)`,
      `(heat(ing)?|htg|hwc?|hhw|hc|hot water) ?${VALVE}|hcv|hwv|(htg|heat(ing)?|hw) (o|pos(ition)?|signal|capacity)`,
      `(preheat|prht|pht|ph) ?(${VALVE}|${COMMAND}|o)`,
      "(heat(ing)?|htg) ?call|w 1$",
      "(heating|heat|htg)$",
    ),
    except: LATER_STAGE,
  },
  fan: {
    key: "fan_status_point_name",
    title: "fan",
    names: [`${STATE}|s|sst`, `${COMMAND}|c|ss`, "speed|spd|vfd|o|cs|hz", "$"].flatMap((end) =>
      words(`(fan|sf|saf|sfan|blower)( 1)? ?(${end})`),
    ),
    except: / (return|exhaust|relief|condenser|cond|rtn|ret|exh|ra|ea|outdoor) (air )?fan /,
  },
  occupied: {
    key: "occupied_point_name",
    title: "occupancy",
    names: words(
      `(occupancy|occupied|occ) ?(mode( indicator)?|${STATE}|${COMMAND}|c|s)$`,
      "(^|eff(ective)? )(occupancy|occupied|occ)$",
    ),
  },
};

/** Names of set points and limits, which must not be matched as measurements. */
const NOT_A_READING = new RegExp(` (${SET_POINT}|min(imum)?|max(imum)?|limit|lockout|alarm|wet bulb|hours|runtime) `);

/** Words that can be picked out of a name that is all in one case. */
const RUN_TOGETHER =
  /outside|outdoor|return|mixed|discharge|supply|exhaust|damper|cooling|heating|compressor|(?<!\bs)fan|valve|status|speed|command|call|temperature|setpoint|minimum/g;

const wordsOf = (name: string): string =>
  name
    // Niagara writes a space as $20.
    .replace(/\$([2-7][\da-f])/g, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)))
    .replace(/(?<=\p{Ll})(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})|(?<=\p{L})(?=\d)|(?<=\d)(?=\p{L})/gu, " ")
    .toLowerCase()
    .replace(RUN_TOGETHER, " $& ")
    .replace(/[^\p{L}\p{N}]+/gu, " ")
    .trim();

export const soundsLikeInput = (name: string): boolean =>
  Object.values(INPUTS).some(({ names }) => names.some((pattern) => pattern.test(wordsOf(name))));

/** The names that fit an input, the best first. */
function fittingNames(input: Input, names: readonly string[]): string[] {
  const { names: patterns, except } = INPUTS[input];
  const readings = names
    .map((name) => ({ name, words: wordsOf(name) }))
    .filter(
      ({ words }) => !except?.test(` ${words} `) && (input === "datSetPoint" || !NOT_A_READING.test(` ${words} `)),
    )
    .sort((a, b) => a.name.length - b.name.length);
  const fitting = patterns.flatMap((pattern) => readings.filter(({ words }) => pattern.test(words)));
  return [...new Set(fitting.map(({ name }) => name))];
}

/** The numbers in a name, but for a 1, which may be a stage's. Names with other numbers are of other units. */
const numbersIn = (name: string): string =>
  (wordsOf(name).match(/\d+/g) ?? []).filter((digits) => Number(digits) !== 1).join();

/** Like "AHU 2", for a name that says which unit it is of. */
const unitOf = (name: string): string | undefined =>
  /(?:^| )(ahu|rtu|ah|acu?|mau|unit) 0*(\d+|[a-z](?= .* ))(?= |$)/
    .exec(wordsOf(name))
    ?.slice(1)
    .join(" ")
    .toUpperCase();

/** The unit of a name in the settings, or else the one with the most inputs. Undefined unless there are several. */
function chosenUnit(names: readonly string[], settings: Settings): { unit: string; others: string[] } | undefined {
  // Outdoor air is the same for all of them.
  const inputs = (Object.keys(INPUTS) as Input[]).filter((input) => input !== "oat");
  const found = inputs.flatMap((input) => [
    ...new Set(fittingNames(input, names).flatMap((name) => unitOf(name) ?? [])),
  ]);
  const units = [...Map.groupBy(found, (unit) => unit)]
    .sort(([, a], [, b]) => b.length - a.length)
    .map(([unit]) => unit);
  const unit = inputs.map((input) => unitOf(settings[INPUTS[input].key] ?? "")).find(Boolean) ?? units[0];
  const others = units.filter((other) => other !== unit);
  return unit === undefined || others.length === 0 ? undefined : { unit, others };
}

/** Like FanSpeed1, which is how fast the fan is to run in a stage, and not whether it runs. */
const isStageSetting = (name: string): boolean => /(speed|spd) \d$/.test(wordsOf(name));

/** Each is read whole to be compared, so their number is limited. */
const MOST_ALTERNATIVES = 3;

export interface InputMatch {
  names: Partial<Record<Input, string>>;
  /** Other names that seem to be of the same thing on the same unit. */
  alternatives: Partial<Record<Input, string[]>>;
  /** Discharge air stands in for mixed air. */
  lacksMixedAir: boolean;
  /** What is not there, and what was passed over as another unit's. */
  remarks: string[];
}

const sameName = (names: readonly string[], asked: string): string | undefined =>
  names.find((name) => name === asked) ?? names.find((name) => plainHeader(name) === plainHeader(asked));

export function namedAmong(names: readonly string[], asked: string, noun: string): string {
  const found = sameName(names, asked);
  if (found === undefined)
    throw new PlenumError("NoInput", `There is no ${noun} "${asked}". ${suggest(asked, names)}`.trim());
  return found;
}

function outcomeOfLacking(input: Input, found: InputMatch["names"]): string {
  if (input === "heating") return "it is taken to be off";
  if (input === "cooling" && found.dat !== undefined)
    return "it is taken to be on while the discharge air is well below the mixed air";
  return "the diagnostics that need it report missing data";
}

/** `noun` is "column" or "point". It throws if one that the settings name is not there. */
export function matchInputs(names: readonly string[], settings: Settings, noun: string): InputMatch {
  const match: InputMatch = { names: {}, alternatives: {}, lacksMixedAir: settings.matemp_missing, remarks: [] };
  const { unit, others: otherUnits = [] } = chosenUnit(names, settings) ?? {};
  const own = unit === undefined ? names : names.filter((name) => (unitOf(name) ?? unit) === unit);
  if (unit !== undefined)
    match.remarks.push(`Only ${unit} is judged, and not ${otherUnits.join(", ")}. To judge another, name its fan.`);
  /** Fills `input` with what is named or fits as `source`. Returns whether there was any. */
  function take(input: Input, source = input): boolean {
    const asked = settings[INPUTS[source].key];
    const ownFitting = fittingNames(source, own);
    const fitting = source === "oat" && ownFitting.length === 0 ? fittingNames(source, names) : ownFitting;
    const best = asked === undefined ? fitting[0] : namedAmong(names, asked, noun);
    if (best === undefined) return false;
    const others = fitting.filter((name) => name !== best && !isStageSetting(name));
    const alike = others.filter((name) => numbersIn(name) === numbersIn(best)).slice(0, MOST_ALTERNATIVES);
    const rest = others.filter((name) => !alike.includes(name));
    if (rest.length > 0 && asked === undefined)
      match.remarks.push(`For ${INPUTS[source].title}, "${best}" is taken and not "${rest.join('", "')}".`);
    match.names[input] = best;
    if (alike.length > 0) match.alternatives[input] = alike;
    return true;
  }
  take("oat");
  take("rat");
  const mayHaveMixedAir = !settings.matemp_missing || names.includes(settings.mat_point_name ?? "");
  if (!(mayHaveMixedAir && take("mat"))) {
    if (take("mat", "dat") && !settings.matemp_missing) {
      match.lacksMixedAir = true;
      match.remarks.push("There is no mixed air, so discharge air stands in while the unit neither heats nor cools.");
    }
    if (match.names.mat === undefined && settings.matemp_missing) take("mat");
  }
  for (const input of ["damper", ...STATUSES, "occupied"] as const) take(input);
  // The guide's own settings name discharge air, whether the unit has it or not.
  const isAbsent = settings.dat_point_name !== undefined && sameName(names, settings.dat_point_name) === undefined;
  if (match.names.mat !== undefined && !match.lacksMixedAir && !isAbsent && take("dat")) take("datSetPoint");
  for (const input of [...MEASURES, ...STATUSES])
    if (match.names[input] === undefined)
      match.remarks.push(
        `No ${noun} was found for ${INPUTS[input].title}, so ${outcomeOfLacking(input, match.names)}.`,
      );
  return match;
}

/** The same match, but with each preferred name first, where it is among the alternatives. */
export function preferring(match: InputMatch, preferred: InputMatch["names"]): InputMatch {
  const [names, alternatives] = [{ ...match.names }, { ...match.alternatives }];
  for (const [input, all] of candidatesIn(match)) {
    const first = preferred[input];
    if (first === undefined || !all.slice(1).includes(first)) continue;
    names[input] = first;
    alternatives[input] = all.filter((name) => name !== first);
  }
  return { ...match, names, alternatives };
}

export const inputsIn = ({ names }: InputMatch): Input[] => Object.keys(names) as Input[];

/** Each input that was found, with its names, the best first. */
export const candidatesIn = ({ names, alternatives }: InputMatch): [Input, string[]][] =>
  (Object.entries(names) as [Input, string][]).map(([input, name]) => [input, [name, ...(alternatives[input] ?? [])]]);

export const sourcesText = (names: InputMatch["names"]): string =>
  (Object.entries(names) as [Input, string][]).map(([input, name]) => `${INPUTS[input].title} is "${name}"`).join(", ");
