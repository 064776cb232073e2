// The hours in which the fan usually runs, for each day of the week.
import { HOUR, plural } from "../../../../src/index.ts";
import { DAYS, type Settings } from "../config.ts";
import { hoursOf, type Period } from "../periods.ts";
import { ENOUGH_DAYS, type Lesson } from "./lesson.ts";

const HOURS = Array.from({ length: 24 }, (_, hour) => hour);
/** Hours of a day in which the fan's status must be known. */
const FEWEST_KNOWN = 20;
/** Hours. A fan that never runs this long follows a thermostat, and a rest that is shorter is no closing time. */
const SHORTEST_RUN = 4;
/** Hours on each side of the usual ones, since controllers start early on cold mornings and people stay late. */
const MARGIN = 1;

/** The first and the last hour. `[0, 0]` is off, and a first hour after the last crosses midnight. */
export type Hours = readonly [first: number, last: number];
const [ALWAYS, OFF]: [Hours, Hours] = [
  [0, 23],
  [0, 0],
];

export const isWithin = (hour: number, [first, last]: Hours): boolean =>
  first > last ? hour >= first || hour <= last : last > 0 && hour >= first && hour <= last;

/** Of one whole day. */
export interface Running {
  /** Monday is 1. */
  weekday: number;
  /** The hours in most of which the fan ran. */
  hours: number[];
  /** True if it ran, but only in short spells. */
  isCycling: boolean;
}

export function runningOn(periods: readonly Period[]): Running | undefined {
  const weekday = periods[0]?.weekday;
  if (!weekday || hoursOf(periods.filter(({ fan }) => fan !== undefined)) < FEWEST_KNOWN) return undefined;
  const byHour = Map.groupBy(periods, ({ hour }) => hour);
  let [run, longest] = [0, 0];
  for (const { fan, start, end } of periods) {
    run = fan ? run + end - start : 0;
    longest = Math.max(longest, run);
  }
  const ranIn = (some: readonly Period[] = []): boolean => 2 * hoursOf(some.filter(({ fan }) => fan)) > hoursOf(some);
  return {
    weekday,
    hours: HOURS.filter((hour) => ranIn(byHour.get(hour))),
    isCycling: longest > 0 && longest < SHORTEST_RUN * HOUR,
  };
}

/** The shortest span that has all of `hours`, widened by `margin`. */
function spanOf(hours: readonly number[], margin: number): Hours {
  if (hours.length === 0) return OFF;
  const rests = hours.map((last, at) => {
    const first = hours[(at + 1) % hours.length] ?? last;
    return { first, last, length: (first - last + 23) % 24 };
  });
  const { first, last, length } = rests.reduce((most, rest) => (rest.length > most.length ? rest : most));
  if (length < SHORTEST_RUN) return ALWAYS;
  return [(first - margin + 24) % 24, (last + margin) % 24];
}

/** The days to judge a weekday by. Monday to Friday stand in for one another until each has enough of its own. */
function peersOf(weekday: number, days: readonly Running[]): Running[] {
  const own = days.filter((day) => day.weekday === weekday);
  return own.length >= ENOUGH_DAYS || weekday > 5 ? own : days.filter((day) => day.weekday <= 5);
}

/** "irregular" if many of the days keep to no one span. Undefined if there are too few of them. */
function usualHours(weekday: number, days: readonly Running[]): number[] | "irregular" | undefined {
  const peers = peersOf(weekday, days);
  if (peers.length < ENOUGH_DAYS) return undefined;
  const own = days.filter((day) => day.weekday === weekday);
  const count = (some: readonly Running[], hour: number): number =>
    some.filter(({ hours }) => hours.includes(hour)).length;
  const isMostly = (some: readonly Running[], hour: number): boolean => 2 * count(some, hour) > some.length;
  // Where a working day's own are evenly split, the other working days decide.
  const others = days.filter((day) => weekday <= 5 && day.weekday <= 5);
  const usual = HOURS.filter(
    (hour) =>
      isMostly(peers, hour) ||
      (2 * count(peers, hour) === peers.length && isMostly(others, hour)) ||
      (own.length > 1 && count(own, hour) === own.length),
  );
  const span = spanOf(usual, MARGIN);
  const isRegular = ({ hours, isCycling }: Running): boolean =>
    !isCycling && hours.every((hour) => isWithin(hour, span));
  return [peers, others].some((some) => 2 * some.filter(isRegular).length > some.length) ? usual : "irregular";
}

const spanText = ([first, last]: Hours): string =>
  last === 0 && first === 0
    ? "not at all"
    : first === 0 && last >= 23
      ? "at any hour"
      : `from ${first}:00 to ${last + 1}:00`;

/** Like "on Monday to Friday, from 6:00 to 19:00; on Saturday and Sunday, not at all". */
function weekText(texts: readonly (string | undefined)[]): string {
  const parts = DAYS.flatMap((day, at) => {
    if (texts[at] === undefined || texts[at] === texts[at - 1]) return [];
    let last = at;
    while (texts[last + 1] === texts[at]) last++;
    return `on ${last === at ? day : `${day} ${last === at + 1 ? "and" : "to"} ${DAYS[last]}`}, ${texts[at]}`;
  });
  return parts.join("; ");
}

export interface ScheduleLimits {
  /** From Monday. */
  schedule: { hours: Hours; isLearnt: boolean }[];
}

export function learnSchedule(days: readonly Running[], given: Settings): Lesson<ScheduleLimits> {
  const week = DAYS.map((name, at) => {
    const usual = usualHours(at + 1, days);
    const stated = given[name];
    const seen = Array.isArray(usual) ? usual : undefined;
    const hours = stated ?? (seen ? spanOf(seen, MARGIN) : ALWAYS);
    const source = stated ? "as given" : seen ? "learnt" : usual ? "as it keeps no regular hours" : "for want of days";
    const isContradicted = stated && seen?.some((hour) => !isWithin(hour, stated));
    return {
      hours,
      isLearnt: !stated && seen !== undefined,
      isUnsure: !stated && usual === undefined,
      text: `${spanText(hours)} (${source})`,
      contradiction: isContradicted ? spanText(spanOf(seen ?? [], 0)) : undefined,
    };
  });
  const evidence = week.some(({ isLearnt }) => isLearnt)
    ? ` Learnt hours are those in which the fan ran on most like days, among ${plural(days.length, "whole day")}, with an hour to spare.`
    : "";
  const unsure = DAYS.filter((_, at) => week[at]?.isUnsure);
  const unbounded = DAYS.filter((name, at) => !given[name] && !week[at]?.isUnsure && week[at]?.hours === ALWAYS);
  const contradictions = weekText(week.map(({ contradiction }) => contradiction));
  const notices: string[] = [];
  if (unbounded.length > 0 && week.some(({ hours }) => hours !== ALWAYS))
    notices.push(
      `The fan runs at any hour on ${unbounded.join(", ")}, unlike the other days. If it should not, give the hours.`,
    );
  if (contradictions)
    notices.push(
      `The fan usually runs outside the schedule that is given: ${contradictions}. Correct the setting, or the unit.`,
    );
  return {
    values: { schedule: week.map(({ hours, isLearnt }) => ({ hours, isLearnt })) },
    assumptions: [`The unit may run: ${weekText(week.map(({ text }) => text))}.${evidence}`],
    notices,
    unsure: unsure.length === 0 ? [] : [unsure.length > 2 ? "the schedule" : `the hours of ${unsure.join(" and ")}`],
  };
}
