// Which plan a unit is on, given the events and what it remembers. Times are milliseconds since 1970.

import { civilTime } from "../../../src/index.ts";
import type { Settings } from "./config.ts";
import type { DrEvent } from "./events.ts";
import { type EarlyEnd, normalFrom, PHASES, planFor, type Step, stepAt, type UnitConditions } from "./plan.ts";

export const MARKERS = { start: 1, end: 2, interrupted: 3 } as const;

/** A unit's work on one event. */
export interface Run {
  id: string;
  /** It fixes the plan, which would otherwise shrink as the zone cools. */
  zone: number | undefined;
  /** The last that was published, or 0. */
  marker: number;
  /** As the unit last knew it, so that a change shows. The first release did not keep it. */
  event?: DrEvent;
}

/** What is left to do of an event that was called off, or moved, while the unit was at work on it. */
export interface WindDown {
  event: DrEvent;
  zone: number | undefined;
  earlyEnd: EarlyEnd;
}

export interface Course {
  event: DrEvent;
  plan: Step[];
  /** Undefined before the plan's first. */
  step: Step | undefined;
  isWindDown: boolean;
}

/** All that a unit's plans follow from, but the events. */
export interface Situation extends Pick<UnitConditions, "zone" | "usual" | "stagger" | "timezone"> {
  settings: Settings;
  now: number;
  run: Run | undefined;
  windDown: WindDown | undefined;
}

export const isOccupiedDay = ({ start }: DrEvent, { Schedule }: Settings, timezone: string): boolean =>
  Schedule[civilTime(start, timezone).dayOfWeek - 1] ?? true;

/** Undefined once its plan is over. */
function courseOf(event: DrEvent, situation: Situation, windDown?: WindDown): Course | undefined {
  const { settings, now, run, usual, stagger, timezone } = situation;
  const ownRun = run?.id === event.id ? run : undefined;
  // A unit that has not shed has nothing to return from.
  if (!windDown && (event.dropped || (now >= event.end && !ownRun?.marker))) return undefined;
  const plan = planFor(event, settings, {
    zone: (windDown ?? ownRun ?? situation).zone,
    usual,
    isOccupiedDay: isOccupiedDay(event, settings, timezone),
    stagger,
    timezone,
    earlyEnd: windDown?.earlyEnd,
  });
  const step = stepAt(plan, now);
  return step?.phase === "normal" ? undefined : { event, plan, step, isWindDown: windDown !== undefined };
}

/** Those that are not over. The first is the one that counts now. */
export function coursesOf(events: readonly DrEvent[], situation: Situation): Course[] {
  const { windDown } = situation;
  const rank = ({ step }: Course): number => PHASES.indexOf(step?.phase ?? "normal");
  return [
    windDown && courseOf(windDown.event, situation, windDown),
    ...events.map((event) => courseOf(event, situation)),
  ]
    .filter((course) => course !== undefined)
    .sort((a, b) => rank(a) - rank(b) || a.event.start - b.event.start);
}

/** Gives one if the run's event has changed in a way that would drop the unit's set points at once, however that came about. */
export function windDownAfter(events: readonly DrEvent[], situation: Situation): WindDown | undefined {
  const { run, now, zone } = situation;
  const latest = events.find(({ id }) => id === run?.id);
  if (!run?.event || (!latest?.dropped && latest?.start === run.event.start && latest.end === run.event.end))
    return undefined;
  const before = courseOf(run.event, situation)?.step?.phase;
  const after = latest && courseOf(latest, situation)?.step?.phase;
  const goesOn = after === "event" || (before === "precool" && after === "precool");
  if (before === undefined || goesOn || (before === "event" && run.marker === 0)) return undefined;
  return { event: run.event, zone: run.zone, earlyEnd: { at: now, zone } };
}

/** What is left of a plan for a unit that stands down between those times. */
export function outsideStandDown({ event, plan }: Course, from: number, until: number, now: number): Step[] {
  if (now >= until) return plan;
  if (now < from) return [...plan.filter(({ at }) => at < from), normalFrom(from)];
  if (event.end <= until) return [];
  const resumed = stepAt(plan, until);
  return [...(resumed ? [{ ...resumed, at: until }] : []), ...plan.filter(({ at }) => at > until)];
}

/** The steps that a unit will take: those of the first plan, until another that outranks them takes over. */
export function inTurn([first = [], ...others]: readonly Step[][], now: number): Step[] {
  const rankAt = (plan: readonly Step[], time: number): number => PHASES.indexOf(stepAt(plan, time)?.phase ?? "normal");
  const end = first.at(-1)?.at ?? now;
  const takeovers = others.flatMap((plan) => {
    const step = plan.find(({ at }) => at > now && at < end && rankAt(plan, at) < rankAt(first, at));
    return step ? { plan, at: step.at } : [];
  });
  const [next] = takeovers.sort((a, b) => a.at - b.at);
  if (!next) return first;
  const rest = inTurn([next.plan, ...others.filter((plan) => plan !== next.plan)], next.at);
  return [...first.filter(({ at }) => at < next.at), ...rest.filter(({ at }) => at >= next.at)];
}
