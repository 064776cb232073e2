// The outdoor temperature below which the unit cools with outdoor air.
import { plural, rounded } from "../../../../src/index.ts";
import { ASSUMED, type Settings } from "../config.ts";
import { ENOUGH_DAYS, type Lesson, type RunningPeriod, SETTING_NAMES } from "./lesson.ts";
import { highestFor, lowestFor, median } from "./statistics.ts";

/** °F. Fixed limits are set between these. A unit that stays shut below the lower is faulty. */
const [LOWEST_LIMIT, HIGHEST_LIMIT] = [55, 75];
/** °F. Mixed air this cold needs no more outdoor air, so a damper that is partly shut is right. */
export const COLD_ENOUGH = 56;
/** Percent. A damper at or below this is not economizing. */
const SHUT = 50;
const FEWEST_HOURS = 0.5;
/** °F by which a day may miss a fixed limit. With more, one limit could fit both the sound days and the faulty ones. */
const TOLERANCE = 1;

/** The warmest outdoor air with which the unit economized on one day, and how far above the return air that went. */
export interface Economizing {
  oat: number;
  aboveReturn: number;
}

/** `declined` is the coolest outdoor air that it left unused, though it was cooling and the return air was warmer. */
export function changeoverOn(
  running: readonly RunningPeriod[],
  { temp_deadband, oae2_damper_threshold }: Settings,
): { economized?: Economizing; declined?: number } {
  // Colder air says nothing of where the limit is.
  const open = running.filter(({ damper, oat }) => 100 - damper < oae2_damper_threshold && oat > LOWEST_LIMIT - 5);
  const shut = running.filter(
    ({ damper, cooling, oat, rat, mat }) => damper <= SHUT && cooling && rat - oat > temp_deadband && mat > COLD_ENOUGH,
  );
  const warmest = highestFor(open, FEWEST_HOURS, ({ oat }) => oat);
  const aboveReturn = rounded(highestFor(open, FEWEST_HOURS, ({ oat, rat }) => oat - rat) ?? 0, 1);
  const coolest = lowestFor(shut, FEWEST_HOURS, ({ oat }) => oat);
  return {
    ...(warmest !== undefined && { economized: { oat: rounded(warmest, 1), aboveReturn } }),
    ...(coolest !== undefined && { declined: rounded(coolest, 1) }),
  };
}

export interface ChangeoverLimits {
  economizer_type: 0 | 1;
  high_limit: number;
  /** A learnt limit is known only roughly, so between it and the return air either position passes. */
  isHighLimitLearnt: boolean;
}

type Day = ReturnType<typeof changeoverOn>;

/** The days that a fixed limit explains, or with none a comparison with the return air. */
function daysExplained(days: readonly Day[], limit: number | undefined, deadband: number): number {
  return days.filter(({ economized, declined }) =>
    limit === undefined
      ? declined === undefined && (economized?.aboveReturn ?? 0) <= deadband
      : (economized?.oat ?? limit) <= limit + TOLERANCE && (declined ?? limit) >= limit - TOLERANCE,
  ).length;
}

/** The fixed limit that explains the most days, if that is more than the return air does. One day alone may be faulty. */
function bestLimit(days: readonly Day[], deadband: number, mustBeFixed: boolean): number | undefined {
  const limits = Array.from({ length: HIGHEST_LIMIT - LOWEST_LIMIT + 1 }, (_, at) => LOWEST_LIMIT + at);
  const scores = limits.map((limit) => daysExplained(days, limit, deadband));
  const best = Math.max(...scores);
  const unexplained = days.length - daysExplained(days, undefined, deadband);
  if (!mustBeFixed && (unexplained < 2 || days.length - best >= unexplained)) return undefined;
  return median(limits.filter((_, at) => scores[at] === best));
}

const ruleText = (limit: number | undefined): string => (limit === undefined ? "the return air" : `${limit} °F`);

export function learnChangeover(all: readonly Day[], given: Settings): Lesson<ChangeoverLimits> {
  const { economizer_type: type, high_limit, temp_deadband: deadband } = given;
  const days = all.filter(({ economized, declined }) => economized || declined !== undefined);
  // A unit that is never seen to economize may have a low limit, or a fault. The data cannot tell which.
  const isShown = days.some(({ economized }) => economized);
  const seen = isShown ? bestLimit(days, deadband, type === 1 && high_limit === undefined) : undefined;
  const isFixed = type === undefined ? seen !== undefined : type === 1;
  const limit = isFixed ? (high_limit ?? seen ?? ASSUMED.high_limit) : undefined;
  const isGiven = type === 0 || (isFixed && high_limit !== undefined);
  const fit = (rule: number | undefined): number => daysExplained(days, rule, deadband);
  const evidence = `${fit(seen)} of ${plural(days.length, "day")} with weather to show it`;
  const rival = seen === undefined ? "" : `, and comparing with the return air fits ${fit(undefined)}`;
  const source = isGiven ? "as given" : isShown ? `learnt: that fits ${evidence}${rival}` : "by default";
  const keys = isFixed ? "economizer_type 1, high_limit" : "economizer_type 0";
  const notices: string[] = [];
  if (isGiven && isShown && 2 * fit(limit) < days.length && fit(seen) > fit(limit))
    notices.push(
      `The changeover is given as ${ruleText(limit)}, but the unit changes over at ${ruleText(seen)} on ${evidence}. Correct the setting, or the unit.`,
    );
  if (!isGiven && isShown && 2 * fit(seen) < days.length)
    notices.push(
      `No one changeover fits: the best fits only ${evidence}. The unit may go by humidity, have a lockout, or be faulty.`,
    );
  if (type === undefined && high_limit !== undefined && !isFixed)
    notices.push("high_limit is not used, since the data shows no fixed limit. Give economizer_type 1 to judge by it.");
  if (!isGiven && !isShown && days.length > 0 && days.every(({ declined = 0 }) => declined >= LOWEST_LIMIT))
    notices.push(
      `The unit is never seen to economize. It cools only in weather above ${LOWEST_LIMIT} °F here, so it may be faulty or have a low limit. If it has one, give economizer_type 1 and high_limit.`,
    );
  return {
    values: {
      economizer_type: isFixed ? 1 : 0,
      high_limit: limit ?? ASSUMED.high_limit,
      isHighLimitLearnt: isFixed && high_limit === undefined && seen !== undefined,
    },
    assumptions: [
      `The unit should cool with outdoor air when that is cooler than ${ruleText(limit)} (${keys}), ${source}.`,
    ],
    notices,
    unsure: isGiven || days.length >= ENOUGH_DAYS ? [] : [SETTING_NAMES.changeover],
  };
}
