// What the parts that learn a unit's settings have in common.
import type { Period } from "../periods.ts";

/** A period in which the fan ran, with the three temperatures and the damper known. */
export type RunningPeriod = Period & Record<"oat" | "rat" | "mat" | "damper", number>;

export const runningIn = (periods: readonly Period[]): RunningPeriod[] =>
  periods.filter(
    (period): period is RunningPeriod =>
      period.fan === true &&
      !period.isUnsettled &&
      [period.oat, period.rat, period.mat, period.damper].every((value) => value !== undefined),
  );

/** Days that must show a setting for one faulty day among them to be outvoted. */
export const ENOUGH_DAYS = 3;

/** The names under which settings are listed as unsure. */
export const SETTING_NAMES = {
  damper: "the damper's minimum",
  share: "the share of outdoor air",
  changeover: "the changeover",
} as const;

/** Settings as they were given, learnt or assumed, and what to tell the user about them. */
export interface Lesson<Values> {
  values: Values;
  /** Each value, and the evidence for it. */
  assumptions: string[];
  /** Where the data contradicts a setting, given or assumed. */
  notices: string[];
  /** The settings, in words, that were not given and rest on too few days so far. */
  unsure: string[];
}

export const unsureText = ({ unsure }: Lesson<unknown>): string =>
  unsure.length < 2 ? unsure.join("") : `${unsure.slice(0, -1).join(", ")}, and ${unsure.at(-1)}`;
