// How cold and how hot the outdoor air really gets, as against what a failed sensor reads.
import { plural, rounded } from "../../../../src/index.ts";
import { ASSUMED, type Settings } from "../config.ts";
import { outdoorShareOf } from "../inputs.ts";
import { hoursOf, type Period } from "../periods.ts";
import type { Lesson } from "./lesson.ts";

/** °F. A sensor with a broken wire reads -40 or below, and a shorted one far above any weather. */
const [COLDEST_WEATHER, HOTTEST_WEATHER] = [-38, 130];
/** °F. Weather moves at least the first in a day, and at most the second from one period to the next. */
const [LEAST_DAILY_SWING, GREATEST_STEP] = [2, 25];
/** The outdoor-air fractions with which the mixed air bears out an outdoor reading. */
const [LEAST_SHARE, GREATEST_SHARE] = [0.08, 1.25];
/** °F beyond the weather that was seen. */
const MARGIN = 10;
/** °F. Colder mixed air can freeze a coil, whatever the weather. */
const FREEZING_MIX = 35;
const STUCK_HOURS = 12;

/** °F. */
export type Weather = [coldest: number, hottest: number];

function isBorneOut({ fan, oat = Number.NaN, rat = Number.NaN, mat = Number.NaN }: Period): boolean {
  const share = outdoorShareOf({ oat, rat, mat });
  return fan === true && share >= LEAST_SHARE && share <= GREATEST_SHARE;
}

/** What the outdoor sensor read, if that never changed in a day in which the return air did. */
export function stuckReadingOn(periods: readonly Period[]): number | undefined {
  const known = periods.filter(({ oat, rat }) => oat !== undefined && rat !== undefined);
  const [first] = known;
  const isStuck = known.every(({ oat }) => oat === first?.oat) && known.some(({ rat }) => rat !== first?.rat);
  return isStuck && hoursOf(known) >= STUCK_HOURS ? first?.oat : undefined;
}

/** The extremes of one day that can be believed: the reading moved as weather does, or the mixed air followed it. */
export function weatherOn(periods: readonly Period[]): Weather | undefined {
  const readingsOf = (some: readonly Period[]): number[] => some.flatMap(({ oat }) => oat ?? []);
  const extremesOf = (values: readonly number[]): Weather | undefined => widestOf(values.map((oat) => [oat, oat]));
  const all = readingsOf(periods);
  const [least, greatest] = extremesOf(all) ?? [0, 0];
  const isSmooth = all.every((oat, at) => Math.abs(oat - (all[at - 1] ?? oat)) <= GREATEST_STEP);
  const believed = isSmooth && greatest - least >= LEAST_DAILY_SWING ? all : readingsOf(periods.filter(isBorneOut));
  const possible = believed.filter((oat) => oat >= COLDEST_WEATHER && oat <= HOTTEST_WEATHER);
  return extremesOf(possible.map((oat) => rounded(oat, 1)));
}

export const widestOf = (days: readonly Weather[]): Weather | undefined =>
  days.length === 0
    ? undefined
    : days.reduce(([low, high], [coldest, hottest]) => [Math.min(low, coldest), Math.max(high, hottest)]);

export type ClimateLimits = Record<"oat_low" | "oat_high" | "mat_low" | "mat_high", number>;

export function learnClimate(
  days: readonly Weather[],
  stuck: readonly number[],
  given: Settings,
): Lesson<ClimateLimits> {
  const seen = widestOf(days);
  const [coldest, hottest] = [Math.floor(seen?.[0] ?? 70), Math.ceil(seen?.[1] ?? 70)];
  const values = {
    oat_low: given.oat_low ?? Math.max(COLDEST_WEATHER, Math.min(ASSUMED.oat_low, coldest - MARGIN)),
    oat_high: given.oat_high ?? Math.min(HOTTEST_WEATHER, Math.max(ASSUMED.oat_high, hottest + MARGIN)),
    mat_low: given.mat_low ?? Math.max(FREEZING_MIX, Math.min(ASSUMED.mat_low, coldest)),
    mat_high: given.mat_high ?? Math.max(ASSUMED.mat_high, hottest),
  };
  const evidence = seen
    ? `The weather ran from ${coldest} to ${hottest} °F, in readings that moved as weather does or that the mixed air followed.`
    : "No outdoor reading could be believed.";
  const notice = (key: "oat_low" | "oat_high", extreme: number): string =>
    `${key} is given as ${given[key]} °F, but the weather reached ${extreme} °F, which is flagged as a failed sensor. Widen it, or leave it out.`;
  return {
    values,
    assumptions: [
      `Outdoor air is likely from ${values.oat_low} to ${values.oat_high} °F (oat_low, oat_high), and mixed air from ${values.mat_low} to ${values.mat_high} (mat_low, mat_high). ${evidence}`,
    ],
    notices: [
      ...stuck
        .slice(-1)
        .map(
          (oat) =>
            `The outdoor air did not change at all on ${plural(stuck.length, "day")}, last at ${rounded(oat, 1)} °F. Its sensor is stuck or overridden, and what was judged by it is wrong.`,
        ),
      ...(seen && seen[0] < values.oat_low ? [notice("oat_low", coldest)] : []),
      ...(seen && seen[1] > values.oat_high ? [notice("oat_high", hottest)] : []),
    ],
    unsure: [],
  };
}
