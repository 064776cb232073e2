// The damper's minimum position, and the share of outdoor air that comes in there.
import { plural, rounded } from "../../../../src/index.ts";
import { ASSUMED, type Settings } from "../config.ts";
import { outdoorShareOf } from "../inputs.ts";
import { hoursOf } from "../periods.ts";
import { COLD_ENOUGH } from "./changeover.ts";
import { ENOUGH_DAYS, type Lesson, type RunningPeriod, SETTING_NAMES } from "./lesson.ts";
import { highestFor, median, medianByTime } from "./statistics.ts";

/** Percent. A damper that rests outside these is more likely to be faulty than to be at its minimum. */
const [LEAST_MINIMUM, GREATEST_MINIMUM] = [5, 50];
/** Percent by which a learnt minimum may be passed: at least, and at most however much the days vary. */
const [LEAST_SLACK, GREATEST_SLACK] = [5, 20];
/** A shut damper leaks about 5%, so less than this is no ventilation. More than the greatest is no minimum. */
const [LEAST_SHARE, GREATEST_SHARE] = [0.07, 0.5];
/** Of a learnt share. Wind and the fan's speed move it by less than this. */
const SHARE_VARIATION = 0.4;
/** °F between outdoor and return air, from which a share is sure enough to learn from. */
const CLEAR_SPREAD = 8;
/** °F. What a building's temperature sensor is commonly good to. */
const SENSOR_ERROR = 2;
const FEWEST_HOURS = 2;
/** °F. */
const LEAST_WEATHER_CHANGE = 4;

/** Of one day, with the damper at rest. */
export interface Intake {
  damper: number;
  /** The outdoor-air fraction. */
  share: number;
  /** °F by which the mixed air usually missed what that fraction predicts. */
  error: number;
}

/** The periods in which the damper had no reason to be beyond its minimum, or stood still while the weather changed. */
function restingIn(running: readonly RunningPeriod[], { temp_deadband }: Settings): RunningPeriod[] {
  const occupied = running.filter((period) => period.occupied !== false);
  // A damper that holds the mixed air at a set point moves about a point for each degree outdoors.
  const isStill = (position: number): boolean => {
    const weather = occupied.filter(({ damper }) => Math.abs(damper - position) <= 1).map(({ oat }) => oat);
    return Math.max(...weather) - Math.min(...weather) >= LEAST_WEATHER_CHANGE;
  };
  const still = new Set([...new Set(occupied.map(({ damper }) => Math.round(damper)))].filter(isStill));
  return occupied.filter(
    ({ oat, rat, mat, damper, heating }) =>
      heating ||
      oat - rat > temp_deadband ||
      (damper <= GREATEST_MINIMUM && mat > COLD_ENOUGH && still.has(Math.round(damper))),
  );
}

/** Where the damper rested on one day, how far above that it went at rest, and the air that came in there. */
export function ventilationOn(
  running: readonly RunningPeriod[],
  settings: Settings,
): { rest?: number; swing?: number; intake?: Intake } {
  const resting = restingIn(running, settings);
  const possible = resting.filter(({ damper }) => damper <= GREATEST_MINIMUM);
  // A damper that is shut for the night, or open by a fault, may still show its minimum for part of the day.
  const likely = possible.filter(({ damper }) => damper >= LEAST_MINIMUM);
  const shown = [likely, possible, resting].find((periods) => hoursOf(periods) >= FEWEST_HOURS) ?? [];
  const rest = medianByTime(shown, ({ damper }) => damper);
  if (rest === undefined) return {};
  // A variable-volume unit opens its damper as its fan slows, to keep the outdoor air constant.
  const swing = Math.round(Math.max(0, (highestFor(shown, 1, ({ damper }) => damper) ?? rest) - rest));
  const clear = running.filter(
    ({ oat, rat, damper, cooling, heating }) =>
      Math.abs(damper - rest) <= LEAST_SLACK &&
      Math.abs(oat - rat) >= CLEAR_SPREAD &&
      !(settings.matemp_missing && (cooling || heating)),
  );
  const share = medianByTime(clear, outdoorShareOf);
  if (share === undefined || hoursOf(clear) < FEWEST_HOURS) return { rest: rounded(rest, 1), swing };
  const error = medianByTime(clear, ({ oat, rat, mat }) => Math.abs(mat - rat - share * (oat - rat))) ?? 0;
  const intake = { damper: rounded(rest, 1), share: rounded(share, 3), error: rounded(error, 2) };
  return { rest: intake.damper, swing, intake };
}

export interface VentilationLimits {
  damper_minimum: number;
  /** Percent above the minimum that still counts as at it. */
  damperSlack: number;
  isMinimumLearnt: boolean;
  minimum_oa: number;
  isShareLearnt: boolean;
  oae2_oaf_threshold: number;
  oae4_oaf_threshold: number;
  oae5_oaf_threshold: number;
  /** °F by which the mixed air must be beyond each of those three thresholds. 0 for one that was given. */
  mixedAirError: Record<"oae2" | "oae4" | "oae5", number>;
}

const percent = (share: number): string => `${Math.round(100 * share)}%`;

function intakeAt(damper: number, slack: number, intakes: readonly Intake[]) {
  const near = intakes.filter((intake) => Math.abs(intake.damper - damper) <= Math.max(slack, LEAST_SLACK));
  const share = median(near.map((intake) => intake.share));
  const error = median(near.map((intake) => intake.error)) ?? 0;
  return share === undefined ? undefined : { share: rounded(share, 2), error, days: near.length };
}

/** One of each for each day that shows it. */
type Evidence = Record<"rests" | "swings", readonly number[]> & { intakes: readonly Intake[] };

function learnMinimum(
  { rests, swings, intakes }: Evidence,
  given: number | undefined,
): Lesson<{ minimum: number; slack: number }> {
  const middle = median(rests);
  const values = { minimum: given ?? ASSUMED.damper_minimum, slack: 0 };
  const unsure = given === undefined && rests.length < ENOUGH_DAYS ? [SETTING_NAMES.damper] : [];
  const stated = `The damper's minimum is ${values.minimum}% (damper_minimum), ${given === undefined ? "by default" : "as given"}.`;
  if (middle === undefined) return { values, assumptions: [stated], notices: [], unsure };
  const rest = Math.round(middle);
  const deviation = median(rests.map((other) => Math.abs(other - middle))) ?? 0;
  const slack = Math.round(Math.min(GREATEST_SLACK, Math.max(LEAST_SLACK + (median(swings) ?? 0), 3 * deviation)));
  const agreeing = rests.filter((other) => Math.abs(other - rest) <= slack).length;
  const evidence = `on ${agreeing} of ${plural(rests.length, "day")} that show where it rests`;
  // Some units ventilate through a second, small damper, and keep this one shut.
  const hasOtherIntake = (intakeAt(rest, slack, intakes)?.share ?? 0) >= ASSUMED.minimum_oa;
  const isLikely = rest <= GREATEST_MINIMUM && (rest >= LEAST_MINIMUM || hasOtherIntake);
  if (given === undefined && isLikely) {
    const text = `The damper's minimum is ${rest}% (damper_minimum), learnt: it is within ${slack} points of that ${evidence}.`;
    return { values: { minimum: rest, slack }, assumptions: [text], notices: [], unsure };
  }
  // A given minimum has no slack, so even a damper that rests a little above it is flagged.
  const isContradicted = middle > values.minimum || middle < values.minimum - LEAST_SLACK;
  const scaleAdvice =
    middle > 0 && middle < LEAST_MINIMUM ? " If the damper reads 1 or 10 when open, give damper_scale." : "";
  const notice =
    given === undefined
      ? `The damper is near ${rest}% ${evidence}. That is unlikely for a minimum, so it is not learnt. If it is meant, give it as damper_minimum.${scaleAdvice}`
      : `damper_minimum is given as ${given}%, but the damper is near ${middle}% ${evidence}. Correct the setting, or the unit.`;
  return { values, assumptions: [stated], notices: isContradicted ? [notice] : [], unsure };
}

export function learnVentilation(days: Evidence, given: Settings): Lesson<VentilationLimits> {
  const { values, assumptions, notices, unsure } = learnMinimum(days, given.damper_minimum);
  const seen = intakeAt(values.minimum, values.slack, days.intakes);
  // The share is seldom far above the damper's opening. If it is, the damper leaks or is stuck.
  const greatest =
    values.minimum < LEAST_MINIMUM
      ? GREATEST_SHARE
      : Math.min(GREATEST_SHARE, values.minimum / 100 + ASSUMED.oae4_oaf_threshold);
  const likely = seen && seen.share >= LEAST_SHARE && seen.share <= greatest ? seen : undefined;
  const learnt = given.minimum_oa === undefined ? likely : undefined;
  const share = given.minimum_oa ?? learnt?.share ?? ASSUMED.minimum_oa;
  const evidence = `the median of ${plural(seen?.days ?? 0, "day")} with the damper there`;
  const source = learnt ? `learnt: it is ${evidence}` : given.minimum_oa === undefined ? "by default" : "as given";
  assumptions.push(`At that minimum, ${percent(share)} of the mixed air is from outdoors (minimum_oa), ${source}.`);
  if (seen && !likely && given.minimum_oa === undefined)
    notices.push(
      seen.share < 0
        ? `At the damper's minimum, the mixed air is not between the outdoor and the return air, by ${evidence}. So minimum_oa is not learnt. Check those sensors.`
        : `At the damper's minimum, ${percent(seen.share)} of the mixed air is from outdoors, by ${evidence}. That is unlikely for a sound unit, so it is not learnt. If it is meant, give it as minimum_oa.`,
    );
  if (seen && given.minimum_oa !== undefined && (seen.share < share || seen.share > share + 0.1))
    notices.push(
      `minimum_oa is given as ${share}, but it is ${seen.share} by ${evidence}. Correct the setting, or the unit.`,
    );
  if (given.minimum_oa === undefined && (seen?.days ?? 0) < ENOUGH_DAYS) unsure.push(SETTING_NAMES.share);
  const errorUnless = (threshold: number | undefined, error: number): number => (threshold === undefined ? error : 0);
  return {
    values: {
      damper_minimum: values.minimum,
      damperSlack: values.slack,
      isMinimumLearnt: values.slack > 0,
      minimum_oa: share,
      isShareLearnt: learnt !== undefined,
      oae2_oaf_threshold: given.oae2_oaf_threshold ?? ASSUMED.oae2_oaf_threshold,
      oae4_oaf_threshold: given.oae4_oaf_threshold ?? ASSUMED.oae4_oaf_threshold,
      oae5_oaf_threshold: given.oae5_oaf_threshold ?? (learnt ? SHARE_VARIATION * share : ASSUMED.oae5_oaf_threshold),
      mixedAirError: {
        oae2: errorUnless(given.oae2_oaf_threshold, SENSOR_ERROR),
        oae4: errorUnless(given.oae4_oaf_threshold, SENSOR_ERROR),
        // Too little air moves the mixed air by a degree or two, so the usual error would hide it. This unit's own is used.
        oae5: errorUnless(given.oae5_oaf_threshold, Math.min(SENSOR_ERROR, 3 * (likely?.error ?? 0))),
      },
    },
    assumptions,
    notices,
    unsure,
  };
}
