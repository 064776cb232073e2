// What one unit's points should be, and when, for an event. Times are milliseconds since 1970.
import { civilTime, HOUR, rounded, SECOND } from "../../../src/index.ts";
import { POINT_PURPOSES, type PointPurpose, type Settings } from "./config.ts";
import type { DrEvent } from "./events.ts";

/** Where events overlap, the earlier in this list counts. */
export const PHASES = ["event", "return", "precool", "normal"] as const;
export type Phase = (typeof PHASES)[number];

/** A step lasts until the next one. A point that it leaves out keeps the unit's own value. */
export interface Step {
  at: number;
  phase: Phase;
  values: Partial<Record<PointPurpose, number>>;
}

export type EventTimes = Pick<DrEvent, "start" | "end" | "heardAt">;

/** When an event was called off, and the zone's temperature then. */
export interface EarlyEnd {
  at: number;
  zone: number | undefined;
}

export interface UnitConditions {
  /** The zone's temperature before pre-cooling, if it is known. */
  zone: number | undefined;
  /** The unit's own cooling set point, if it is known. */
  usual?: number | undefined;
  isOccupiedDay: boolean;
  /** From 0 to 1: how far into each step this unit moves, so that many do not start their compressors at once. */
  stagger: number;
  timezone: string;
  earlyEnd?: EarlyEnd | undefined;
}

/** Degrees that heating is kept below the coolest set point. */
const HEATING_GAP = 5;
const NORMAL_DIFFERENTIAL = 0.5;
const FURTHEST_FROM_NORMAL = 30;
const FLAG = 3;
/** In pre-cooling, and in the return. Where more would be needed, each is longer. */
const MOST_STEPS = 100;
/** A normal set point below this is in °C. */
const LEAST_IN_FAHRENHEIT = 45;

// The agent cannot see the power, so it goes by the time of day: a building's cooling load is near its highest from the
// early afternoon until the evening, and any cooling that is added then makes a new peak. Hours are the site's.
const [PEAK_FROM, PEAK_UNTIL] = [14.5, 21];
/** °F that pre-cooling may take off the set point: for each hour before `PEAK_FROM`, and at most. */
const [DEPTH_PER_HOUR, DEEPEST] = [0.3, 2];
/** °F an hour. */
const USUAL_RATE = 1;
/** Waiting for the evening makes a return no longer than this, for the occupants' sake. */
const LONGEST_WAIT = 10 * HOUR;
/** °F. An early return starts this far above the zone, so that its first step calls for no cooling. */
const ABOVE_ZONE = 1;

/** A difference in °F, in the scale of the settings. */
const scaled = (degrees: number, { normal_coolingstpt }: Settings): number =>
  normal_coolingstpt < LEAST_IN_FAHRENHEIT ? degrees / 1.8 : degrees;
const heatingOf = (settings: Settings): number => Math.min(settings.csp_pre - HEATING_GAP, settings.normal_heatingstpt);
export const stepOf = (settings: Settings): number => settings.timestep_length * SECOND;
const timeToMove = (degrees: number, settings: Settings): number =>
  (HOUR * degrees) / (settings.building_thermal_constant ?? scaled(USUAL_RATE, settings));

function hourOf(time: number, timezone: string): number {
  const { hour, minute } = civilTime(time, timezone);
  return hour + minute / 60;
}

/** The guide's, which ends at `csp_pre`. */
function fullPrecooling(
  { start, heardAt }: EventTimes,
  settings: Settings,
  { zone, isOccupiedDay, stagger }: UnitConditions,
): Step[] {
  const { csp_pre: coolest, normal_coolingstpt: normal } = settings;
  const room = Math.min(settings.max_precool_hours * HOUR, start - heardAt);
  if (!isOccupiedDay || room < stepOf(settings)) return [];
  const length = Math.min(timeToMove((zone ?? normal) - coolest, settings), room);
  const step = Math.max(stepOf(settings), length / MOST_STEPS);
  const count = Math.max(2, Math.ceil(length / step));
  // The coolest set point has the last two steps, for the building's mass to follow the air.
  return Array.from({ length: count - 1 }, (_, taken) => {
    const left = count - 2 - taken;
    return {
      at: Math.max(start - room, start - (left + 2 - stagger) * step),
      phase: "precool",
      values: {
        heating_stpt: heatingOf(settings),
        cooling_stpt: rounded(coolest + (left * (normal - coolest)) / count, 1),
        volttron_flag: FLAG,
      },
    };
  });
}

/** The same steps, but each only as far below the unit's own set point as its time of day leaves room for. */
function limitedPrecooling(event: EventTimes, settings: Settings, conditions: UnitConditions): Step[] {
  const { csp_pre: coolest, normal_coolingstpt: normal } = settings;
  const { usual = normal, timezone } = conditions;
  const startHour = hourOf(event.start, timezone);
  const isSetBack = usual > normal + scaled(DEEPEST, settings);
  if (startHour > PEAK_FROM || isSetBack) return [];
  const hourAt = (time: number): number => startHour - (event.start - time) / HOUR;
  const steps = fullPrecooling(event, settings, conditions).filter(({ at }) => hourAt(at) >= 0);
  const rampStart = (steps[0]?.at ?? 0) - stepOf(settings);
  return steps.map(({ at, phase, values }) => {
    const limit = Math.min(DEEPEST, DEPTH_PER_HOUR * (PEAK_FROM - hourAt(at)), (USUAL_RATE * (at - rampStart)) / HOUR);
    const depth = Math.min(normal - (values.cooling_stpt ?? normal), scaled(limit, settings));
    return { at, phase, values: { ...values, cooling_stpt: Math.max(coolest, rounded(usual - depth, 1)) } };
  });
}

function shedValues(settings: Settings): Step["values"] {
  const slower = settings.fan_reduction * settings.normal_firststage_fanspeed;
  return {
    heating_stpt: heatingOf(settings),
    cooling_stpt: settings.csp_cpp,
    cooling_stage_diff: settings.cooling_stage_differential,
    cooling_fan_sp1: rounded(settings.normal_firststage_fanspeed - slower, 1),
    cooling_fan_sp2: rounded(Math.max(0, settings.normal_secondstage_fanspeed - slower), 1),
    min_damper_stpt: Math.min(settings.damper_cpp, settings.normal_damper_stpt),
    volttron_flag: FLAG,
  };
}

/** `zone` is given for an early end, when the zone may still be far below `csp_cpp`. */
function returning(end: number, zone: number | undefined, settings: Settings, conditions: UnitConditions): Step[] {
  const { csp_cpp: warmest, normal_coolingstpt: normal } = settings;
  const { usual = normal, stagger, timezone } = conditions;
  // A unit whose own set point is below normal would otherwise jump to it at the release.
  const last = Math.max(Math.min(usual, normal), normal - (warmest - normal));
  const first = Math.min(warmest, Math.max(zone ?? warmest, last) + scaled(ABOVE_ZONE, settings));
  const untilEvening = Math.min(LONGEST_WAIT, HOUR * (PEAK_UNTIL - hourOf(end, timezone)));
  const waitsForEvening = settings.building_thermal_constant === undefined && warmest > last;
  // An early return has less far to go, and takes as long, since it comes when the load is higher.
  const length = Math.max(timeToMove(warmest - last, settings), waitsForEvening ? untilEvening : 0);
  const step = Math.max(stepOf(settings), length / MOST_STEPS);
  const count = Math.max(1, Math.ceil(length / step));
  const partWay = (from: number, to: number, taken: number): number => rounded(from + (taken * (to - from)) / count, 1);
  // The differential narrows by steps too: all at once, it would call the second stage.
  const stepDown = (_: unknown, taken: number): Step => ({
    at: end + (taken + stagger) * step,
    phase: "return",
    values: {
      cooling_stpt: partWay(first, last, taken + 1),
      cooling_stage_diff: partWay(settings.cooling_stage_differential, NORMAL_DIFFERENTIAL, taken + 1),
      volttron_flag: FLAG,
    },
  });
  return [
    // Its fans and its damper wait for its turn too.
    ...(stagger > 0 ? [{ at: end, phase: "return", values: shedValues(settings) } as const] : []),
    ...Array.from({ length: count }, stepDown),
    normalFrom(end + (count + stagger) * step),
  ];
}

export const normalFrom = (at: number): Step => ({ at, phase: "normal", values: {} });

function stepsFor(event: EventTimes, settings: Settings, conditions: UnitConditions): Step[] {
  const { earlyEnd, stagger } = conditions;
  const precooling = (settings.allow_precool_peak ? fullPrecooling : limitedPrecooling)(event, settings, conditions);
  if (earlyEnd && earlyEnd.at < event.start)
    return [...precooling.filter(({ at }) => at <= earlyEnd.at), normalFrom(earlyEnd.at + stagger * stepOf(settings))];
  const { at: end, zone } = earlyEnd && earlyEnd.at < event.end ? earlyEnd : { at: event.end, zone: undefined };
  return [
    ...precooling,
    { at: event.start, phase: "event", values: shedValues(settings) },
    ...returning(end, zone, settings, conditions),
  ];
}

const changesNothing = ({ phase, values }: Step, before: Step | undefined): boolean =>
  phase === before?.phase && POINT_PURPOSES.every((role) => values[role] === before.values[role]);

/** In order of time. The last step gives all points back. */
export function planFor(event: EventTimes, settings: Settings, conditions: UnitConditions): Step[] {
  return stepsFor(event, settings, conditions)
    .filter((step, index, steps) => !changesNothing(step, steps[index - 1]))
    .map((step) => ({ ...step, at: Math.round(step.at) }));
}

export const stepAt = (plan: readonly Step[], now: number): Step | undefined => plan.findLast(({ at }) => at <= now);

/** When the point next needs another value, or none. */
export function keepsValueUntil(plan: readonly Step[], step: Step, role: PointPurpose): number {
  return plan.slice(plan.indexOf(step)).find(({ values }) => values[role] !== step.values[role])?.at ?? step.at;
}

/** A plan never makes a unit work harder than its own settings would, but for pre-cooling. */
export function valueFor(role: PointPurpose, { phase, values }: Step, own: Step["values"]): number | undefined {
  const [planned, before] = [values[role], own[role]];
  if (planned === undefined || before === undefined || role === "volttron_flag") return planned;
  const isHigherEasier = role === "cooling_stage_diff" || (role === "cooling_stpt" && phase !== "precool");
  return isHigherEasier ? Math.max(planned, before) : Math.min(planned, before);
}

/** The defaults are °F, and 80 is no set point for a unit that counts in °C. */
export function requireSameScale(setPoint: unknown, { normal_coolingstpt: normal }: Settings): void {
  if (typeof setPoint === "number" && Math.abs(setPoint - normal) > FURTHEST_FROM_NORMAL)
    throw new Error(
      `Its cooling set point is ${setPoint}, and normal_coolingstpt is ${normal}. Give all the temperatures in the unit's own scale.`,
    );
}
