// The six diagnostics of guide 4.1. OAF is the fraction of the mixed air that came from outdoors.
import { rounded } from "../../../src/index.ts";
import { coilCode } from "./coils.ts";
import { beyondMix, outdoorShareOf, VALVE_SLACK } from "./inputs.ts";
import { COLD_ENOUGH } from "./learning/changeover.ts";
import type { Limits } from "./learning/limits.ts";
import { isWithin } from "./learning/schedule.ts";
import type { Period } from "./periods.ts";

export interface Result extends Period {
  /** Those of OAE1 to OAE6, and of OAE7 if the unit has the inputs for it. */
  codes: number[];
  /** True if the outdoor air at the damper's minimum was checked and right, though OAE4 says that it does not apply. */
  hasRightIntake: boolean;
  /** Kilowatts that a fault wastes. Absent where that cannot be known. */
  impact: number | undefined;
  oaf: number | undefined;
}

/** °F between outdoor and return air, within which a fraction is too rough to judge by. */
const NARROW = 5;
const GREATEST_LIKELY_OAF = 1.25;
/** Btu an hour for each cubic foot a minute and °F. */
const AIR_HEAT = 1.08;
const CFM_A_TON = 300;
/** The last digit of a code, in diagnostics 1 to 5. */
const [MISSING, OFF] = [7, 9];
/** The faults that a damper on its way open or shut can imitate, and the code for "cannot tell" that takes their place. */
const WHILE_UNSETTLED: Record<number, number> = { 21: 22, 23: 22, 24: 22, 32: 36, 33: 31, 61: 62, 63: 62 };
/** °F of return air. Beyond these, a closed building is rightly heated or cooled. */
const [SETBACK, SETUP] = [65, 80];

interface Facts extends Period {
  oaf: number | undefined;
  isCoolOut: boolean;
  isWarmOut: boolean;
  /** True if the temperatures are too close together to give the fraction of outdoor air. */
  isOafUnsure: boolean;
  /** °F between outdoor and return air, and so what the mixed air moves by when the fraction moves by 1. */
  spread: number;
  isAtMinimum: boolean;
}

type Diagnostic = (facts: Facts, settings: Limits) => number | undefined;

const isLikely = (oaf: number): boolean => oaf > 0 && oaf < GREATEST_LIKELY_OAF;

const sensors: Diagnostic = ({ oat, rat, mat, cooling, heating }, settings) => {
  if (oat === undefined || rat === undefined || mat === undefined) return undefined;
  if (settings.matemp_missing && (cooling || heating)) return 22;
  if (mat < settings.mat_low || mat > settings.mat_high) return 23;
  if (rat < settings.rat_low || rat > settings.rat_high) return 24;
  if (oat < settings.oat_low || oat > settings.oat_high) return 25;
  return beyondMix({ oat, rat, mat }) > settings.temp_sensor_threshold ? 21 : 20;
};

const economizesWhenItShould: Diagnostic = (facts, settings) => {
  const { oaf, mat = Number.NaN, cooling, damper, spread, isCoolOut, isOafUnsure } = facts;
  if (oaf === undefined || cooling === undefined || damper === undefined) return undefined;
  if (!(cooling && isCoolOut)) return 31;
  if (100 - damper >= settings.oae2_damper_threshold) return mat <= COLD_ENOUGH && !settings.matemp_missing ? 31 : 33;
  if (isOafUnsure) return 36;
  if (!isLikely(oaf)) return 38;
  const shortfall = 1 - oaf - settings.oae2_oaf_threshold;
  return shortfall <= 0 ? 30 : shortfall * spread > settings.mixedAirError.oae2 ? 32 : 36;
};

const closesWhenItShould: Diagnostic = ({ oat, rat, cooling, damper, isCoolOut, isWarmOut, isAtMinimum }) => {
  if (oat === undefined || rat === undefined || cooling === undefined || damper === undefined) return undefined;
  if (isWarmOut) return isAtMinimum ? 40 : 41;
  return isAtMinimum && !isCoolOut ? 42 : 43;
};

/** The share of outdoor air, with the damper at its minimum. */
function intakeCode({ oaf = Number.NaN, spread, isOafUnsure }: Facts, settings: Limits): number {
  if (isOafUnsure) return 52;
  if (!isLikely(oaf)) return 58;
  const excess = oaf - settings.minimum_oa - settings.oae4_oaf_threshold;
  return excess <= 0 ? 50 : excess * spread > settings.mixedAirError.oae4 ? 51 : 52;
}

const excessAir: Diagnostic = (facts, settings) => {
  const { oaf, cooling, damper, isWarmOut, isAtMinimum } = facts;
  if (oaf === undefined || cooling === undefined || damper === undefined) return undefined;
  if (isWarmOut) return isAtMinimum ? intakeCode(facts, settings) : 53;
  // A damper that is stuck open shows in cool weather too, whenever it is told to be at its minimum.
  return isAtMinimum && intakeCode(facts, settings) === 51 ? 51 : 56;
};

const ventilation: Diagnostic = ({ oaf, cooling, damper, occupied, spread, isCoolOut, isOafUnsure }, settings) => {
  if (oaf === undefined || cooling === undefined || damper === undefined) return undefined;
  if (occupied === false) return 62;
  if (settings.damper_minimum - damper > settings.damper_deadband) return 63;
  if (isOafUnsure) return 62;
  if (!isLikely(oaf)) return 68;
  const shortfall = settings.minimum_oa - oaf - settings.oae5_oaf_threshold;
  if (shortfall > 0) return shortfall * spread > settings.mixedAirError.oae5 ? 61 : 62;
  return cooling && isCoolOut ? 66 : 60;
};

function schedule(
  { weekday, hour, fan, cooling, heating, occupied, rat = Number.NaN, damper = Number.NaN }: Period,
  settings: Limits,
): number {
  if (fan === undefined || cooling === undefined) return 77;
  const day = settings.schedule[weekday - 1];
  if (!(fan || cooling) || !day || isWithin(hour, day.hours)) return 70;
  // Learnt hours are only a habit, so running outside them passes where the unit shows a reason.
  // A unit that only keeps a closed building from getting too cold or too warm has its damper shut.
  const isSetBack = damper <= VALVE_SLACK || (heating ? rat < SETBACK : rat > SETUP);
  const hasReason = occupied || ((heating || cooling) && isSetBack);
  return day.isLearnt && hasReason ? 70 : 71;
}

function factsOf(period: Period, settings: Limits): Facts {
  const { oat = Number.NaN, rat = Number.NaN, mat = Number.NaN, damper = Number.NaN, fan, cooling, heating } = period;
  const spread = Math.abs(oat - rat);
  const oaf = fan && spread > settings.oaf_temp_threshold ? outdoorShareOf({ oat, rat, mat }) : Number.NaN;
  const changeover = settings.economizer_type === 0 ? rat : settings.high_limit;
  const otherChangeover = settings.isHighLimitLearnt ? rat : changeover;
  return {
    ...period,
    oaf: Number.isNaN(oaf) ? undefined : rounded(oaf, 9),
    isCoolOut: Math.min(changeover, otherChangeover) - oat > settings.temp_deadband,
    isWarmOut: oat - Math.max(changeover, otherChangeover) > settings.temp_deadband,
    isOafUnsure: spread <= NARROW || (settings.matemp_missing && Boolean(cooling || heating)),
    spread,
    isAtMinimum: damper <= settings.damper_minimum + settings.damperSlack,
  };
}

function impactOf({ oat, rat, mat }: Period, codes: readonly number[], settings: Limits): number | undefined {
  const { tonnage, EER, minimum_oa: share, matemp_missing } = settings;
  if (matemp_missing || tonnage === undefined) return undefined;
  if (oat === undefined || rat === undefined || mat === undefined) return 0;
  const has = (...wanted: number[]): boolean => wanted.some((code) => codes.includes(code));
  const hasExcess = has(41, 51) || (has(53) && oat > mat);
  const rightMix = has(32, 33) ? oat : hasExcess ? oat * share + rat * (1 - share) : mat;
  return Math.max(0, ((AIR_HEAT * CFM_A_TON * tonnage) / (1000 * EER)) * (mat - rightMix));
}

export function diagnose(period: Period, settings: Limits, withCoils = false): Result {
  const facts = factsOf(period, settings);
  const codes = [sensors, economizesWhenItShould, closesWhenItShould, excessAir, ventilation].map((diagnostic, at) => {
    const tens = 20 + 10 * at;
    if (period.fan === false) return tens + OFF;
    const code = (period.fan && diagnostic(facts, settings)) ?? tens + MISSING;
    return (period.isUnsettled && WHILE_UNSETTLED[code]) || code;
  });
  codes.push(schedule(period, settings));
  if (withCoils) codes.push(coilCode(period, settings));
  const hasRightIntake = codes.includes(56) && facts.isAtMinimum && intakeCode(facts, settings) === 50;
  return { ...period, codes, hasRightIntake, impact: impactOf(period, codes, settings), oaf: facts.oaf };
}
