// The diagnostics over a whole trend, from a file or from history.
import { formatDuration, MINUTE } from "../../../src/index.ts";
import { DAYS, type Settings } from "./config.ts";
import { diagnose, type Result } from "./diagnostics.ts";
import { Aggregator, periodsOf, usualIntervalOf } from "./periods.ts";
import type { Trend } from "./trend-file.ts";

export interface Analysis {
  results: Result[];
  timezone: string;
  assumptions: string[];
}

function assumedOfUnit(settings: Settings): string[] {
  const { economizer_type, high_limit, damper_minimum, minimum_oa, tonnage, EER } = settings;
  const changeover = economizer_type === 0 ? "the return air" : `${high_limit} °F`;
  const isAlwaysOpen = DAYS.every((day) => settings[day][0] === 0 && settings[day][1] >= 23);
  return [
    `The unit should use outdoor air for cooling when that is cooler than ${changeover}.`,
    `Its damper's minimum is ${damper_minimum}%, for ${Math.round(100 * minimum_oa)}% outdoor air.`,
    tonnage === undefined
      ? "No tonnage is given, so waste is not estimated."
      : `It has ${tonnage} tons of cooling, at an EER of ${EER}.`,
    ...(isAlwaysOpen ? ["No schedule is given, so it may run at any hour."] : []),
  ];
}

export function analyse({ samples, zone, lacksMixedAir, assumptions }: Trend, given: Settings): Analysis {
  const settings = { ...given, matemp_missing: lacksMixedAir };
  const interval = usualIntervalOf(samples);
  const rate = given.sampling_rate ? given.sampling_rate * MINUTE : interval;
  return {
    results: periodsOf(samples, new Aggregator(settings, zone, interval)).map((period) => diagnose(period, settings)),
    timezone: zone,
    assumptions: [...assumptions, `Samples are ${formatDuration(rate)} apart.`, ...assumedOfUnit(settings)],
  };
}
