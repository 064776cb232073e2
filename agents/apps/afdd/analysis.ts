// The diagnostics over a whole trend, from a file or from history.
import { formatDuration, MINUTE } from "../../../src/index.ts";
import { canJudgeCoils } from "./coils.ts";
import type { Settings } from "./config.ts";
import { diagnose, type Result } from "./diagnostics.ts";
import { ENOUGH_DAYS, type Lesson, unsureText } from "./learning/lesson.ts";
import { daysOf, type Limits, learn } from "./learning/limits.ts";
import { Aggregator, type Period, periodsOf, usualIntervalOf } from "./periods.ts";
import type { Trend } from "./trend-file.ts";

export interface Analysis {
  results: Result[];
  timezone: string;
  /** All that the results rest on, the notices included. */
  assumptions: string[];
  /** Those that a person should look into: contradicted settings, inputs that disagree, too few days. */
  notices: string[];
}

/** `interval` is milliseconds between samples. */
export function analysePeriods(
  { periods, interval, ...source }: Omit<Trend, "samples"> & { periods: readonly Period[]; interval: number },
  lesson: Lesson<Limits>,
): Analysis {
  const limits = { ...lesson.values, matemp_missing: source.lacksMixedAir };
  const { sampling_rate, tonnage, EER } = limits;
  const withCoils = canJudgeCoils(source.inputs, limits);
  const notices = [...source.notices, ...lesson.notices];
  return {
    results: periods.map((period) => diagnose(period, limits, withCoils)),
    timezone: source.zone,
    assumptions: [
      ...source.assumptions,
      `Samples are ${formatDuration(sampling_rate ? sampling_rate * MINUTE : interval)} apart.`,
      ...lesson.assumptions,
      tonnage === undefined
        ? "No tonnage is given, so waste is not estimated."
        : `It has ${tonnage} tons of cooling, at an EER of ${EER}.`,
      ...notices,
    ],
    notices,
  };
}

/** The settings that are not given are learnt from the trend itself. */
export function analyse({ samples, ...source }: Trend, given: Settings): Analysis {
  const settings = { ...given, matemp_missing: source.lacksMixedAir };
  const interval = usualIntervalOf(samples);
  const periodsBy = (aggregate_data: boolean): Period[] =>
    periodsOf(samples, new Aggregator({ ...settings, aggregate_data }, source.zone, interval));
  const hourly = periodsBy(true);
  const lesson = learn(daysOf(hourly, settings), settings);
  if (lesson.unsure.length > 0)
    lesson.notices.push(
      `Fewer than ${ENOUGH_DAYS} days show ${unsureText(lesson)}. So a fault may pass for normal, or a default may not suit this unit.`,
    );
  return analysePeriods({ ...source, periods: given.aggregate_data ? hourly : periodsBy(false), interval }, lesson);
}
