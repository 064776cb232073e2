// The limits that the diagnostics judge by: the settings that were given, and for the rest what the unit's days show.
// Each day is summed up alone and has one vote, so that faulty days are outvoted however long or busy they are.
import type { Settings } from "../config.ts";
import type { Period } from "../periods.ts";
import { type ChangeoverLimits, changeoverOn, type Economizing, learnChangeover } from "./changeover.ts";
import { type ClimateLimits, learnClimate, stuckReadingOn, type Weather, weatherOn } from "./climate.ts";
import { type Lesson, runningIn } from "./lesson.ts";
import { learnSchedule, type Running, runningOn, type ScheduleLimits } from "./schedule.ts";
import { type Intake, learnVentilation, type VentilationLimits, ventilationOn } from "./ventilation.ts";

export type Limits = Settings & VentilationLimits & ChangeoverLimits & ClimateLimits & ScheduleLimits;

/** What one day shows of each setting. A live unit keeps these in its state. */
export interface DayEvidence {
  /** Percent at which the damper rested. */
  rest?: number;
  /** Points above that which it reached at rest. */
  swing?: number;
  intake?: Intake;
  economized?: Economizing;
  /** °F: the coolest outdoor air that was left unused. */
  declined?: number;
  weather?: Weather;
  /** °F that the outdoor sensor read all day. */
  stuckAt?: number;
  running?: Running;
}

/** `periods` are those of one day, in order. */
export function evidenceOf(periods: readonly Period[], settings: Settings): DayEvidence {
  const stuckAt = stuckReadingOn(periods);
  const weather = stuckAt === undefined ? weatherOn(periods) : undefined;
  // The climate is not changed by a repair.
  if ((periods[0]?.date ?? "") < (settings.learn_from ?? "")) return { weather };
  const running = runningIn(periods);
  const changeover = stuckAt === undefined ? changeoverOn(running, settings) : {};
  return { ...ventilationOn(running, settings), ...changeover, weather, stuckAt, running: runningOn(periods) };
}

export const daysOf = (periods: readonly Period[], settings: Settings): DayEvidence[] =>
  [...Map.groupBy(periods, ({ date }) => date).values()].map((day) => evidenceOf(day, settings));

export function learn(days: readonly DayEvidence[], given: Settings): Lesson<Limits> {
  const all = <Key extends keyof DayEvidence>(key: Key): NonNullable<DayEvidence[Key]>[] =>
    days.map((day) => day[key]).filter((value) => value !== undefined);
  const lessons = [
    learnVentilation({ rests: all("rest"), swings: all("swing"), intakes: all("intake") }, given),
    learnChangeover(days, given),
    learnSchedule(all("running"), given),
    learnClimate(all("weather"), all("stuckAt"), given),
  ] as const;
  return {
    values: { ...given, ...lessons[0].values, ...lessons[1].values, ...lessons[2].values, ...lessons[3].values },
    assumptions: lessons.flatMap(({ assumptions }) => assumptions),
    notices: lessons.flatMap(({ notices }) => notices),
    unsure: lessons.flatMap(({ unsure }) => unsure),
  };
}
