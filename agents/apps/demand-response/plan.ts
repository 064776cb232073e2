// What one unit's points should be, and when, for an event. Times are milliseconds since 1970.
import { HOUR, rounded, SECOND } from "../../../src/index.ts";
import type { PointPurpose, Settings } from "./config.ts";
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

export interface UnitConditions {
  /** The zone's temperature before pre-cooling, if it is known. */
  zone: number | undefined;
  isOccupiedDay: boolean;
  /** From 0 to 1: how far into each step this unit moves, so that many do not start their compressors at once. */
  stagger: number;
}

/** Degrees that heating is kept below the coolest set point. */
const HEATING_GAP = 5;
const NORMAL_DIFFERENTIAL = 0.5;
const FURTHEST_FROM_NORMAL = 30;
const FLAG = 3;

const heatingOf = (settings: Settings): number => Math.min(settings.csp_pre - HEATING_GAP, settings.normal_heatingstpt);
const stepOf = (settings: Settings): number => settings.timestep_length * SECOND;
const timeToMove = (degrees: number, settings: Settings): number =>
  (HOUR * degrees) / settings.building_thermal_constant;

function precooling(
  { start, heardAt }: DrEvent,
  settings: Settings,
  { zone, isOccupiedDay, stagger }: UnitConditions,
): Step[] {
  const { csp_pre: coolest, normal_coolingstpt: normal } = settings;
  const step = stepOf(settings);
  const room = Math.min(settings.max_precool_hours * HOUR, start - heardAt);
  if (!isOccupiedDay || room < step) return [];
  const count = Math.max(2, Math.ceil(Math.min(timeToMove((zone ?? normal) - coolest, settings), room) / step));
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

function shedding({ start }: DrEvent, settings: Settings): Step {
  const slower = settings.fan_reduction * settings.normal_firststage_fanspeed;
  const values = {
    heating_stpt: heatingOf(settings),
    cooling_stpt: settings.csp_cpp,
    cooling_stage_diff: settings.cooling_stage_differential,
    cooling_fan_sp1: rounded(settings.normal_firststage_fanspeed - slower, 1),
    cooling_fan_sp2: rounded(Math.max(0, settings.normal_secondstage_fanspeed - slower), 1),
    min_damper_stpt: Math.min(settings.damper_cpp, settings.normal_damper_stpt),
    volttron_flag: FLAG,
  };
  return { at: start, phase: "event", values };
}

function returning({ end }: DrEvent, settings: Settings, { stagger }: UnitConditions): Step[] {
  const { csp_cpp: warmest, normal_coolingstpt: normal } = settings;
  const step = stepOf(settings);
  const count = Math.max(1, Math.ceil(timeToMove(warmest - normal, settings) / step));
  const partWay = (from: number, to: number, taken: number): number => rounded(from + (taken * (to - from)) / count, 1);
  // The differential narrows by steps too: all at once, it would call the second stage.
  const stepDown = (at: number, taken: number): Step => ({
    at,
    phase: "return",
    values: {
      cooling_stpt: partWay(warmest, normal, taken),
      cooling_stage_diff: partWay(settings.cooling_stage_differential, NORMAL_DIFFERENTIAL, taken),
      volttron_flag: FLAG,
    },
  });
  return [
    ...(stagger > 0 ? [stepDown(end, 0)] : []),
    ...Array.from({ length: count }, (_, taken) => stepDown(end + (taken + stagger) * step, taken + 1)),
    { at: end + (count + stagger) * step, phase: "normal", values: {} },
  ];
}

/** In order of time. The last step gives all points back. */
export function planFor(event: DrEvent, settings: Settings, circumstances: UnitConditions): Step[] {
  return [
    ...precooling(event, settings, circumstances),
    shedding(event, settings),
    ...returning(event, settings, circumstances),
  ].map((step) => ({
    ...step,
    at: Math.round(step.at),
  }));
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
