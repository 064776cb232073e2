// The six diagnostics of guide 4.1. OAF is the fraction of the mixed air that came from outdoors.
import { rounded } from "../../../src/index.ts";
import { DAYS, type Settings } from "./config.ts";
import type { Period } from "./periods.ts";

export interface Result extends Period {
  /** Those of OAE1 to OAE6. */
  codes: number[];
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

interface Facts extends Period {
  oaf: number | undefined;
  isCoolOut: boolean;
  isWarmOut: boolean;
  /** True if the temperatures are too close together to give the fraction of outdoor air. */
  isOafUnsure: boolean;
}

type Diagnostic = (facts: Facts, settings: Settings) => number | undefined;

const isLikely = (oaf: number): boolean => oaf > 0 && oaf < GREATEST_LIKELY_OAF;

const sensors: Diagnostic = ({ oat, rat, mat, cooling, heating }, settings) => {
  if (oat === undefined || rat === undefined || mat === undefined) return undefined;
  if (settings.matemp_missing && (cooling || heating)) return 22;
  if (mat < settings.mat_low || mat > settings.mat_high) return 23;
  if (rat < settings.rat_low || rat > settings.rat_high) return 24;
  if (oat < settings.oat_low || oat > settings.oat_high) return 25;
  return Math.max(mat - Math.max(oat, rat), Math.min(oat, rat) - mat) > settings.temp_sensor_threshold ? 21 : 20;
};

const economizesWhenItShould: Diagnostic = ({ oaf, cooling, damper, isCoolOut, isOafUnsure }, settings) => {
  if (oaf === undefined || cooling === undefined || damper === undefined) return undefined;
  if (!(cooling && isCoolOut)) return 31;
  if (100 - damper >= settings.oae2_damper_threshold) return 33;
  if (isOafUnsure) return 36;
  if (!isLikely(oaf)) return 38;
  return 1 - oaf > settings.oae2_oaf_threshold ? 32 : 30;
};

const closesWhenItShould: Diagnostic = ({ oat, rat, cooling, damper, isCoolOut, isWarmOut }, settings) => {
  if (oat === undefined || rat === undefined || cooling === undefined || damper === undefined) return undefined;
  const isAtMinimum = damper <= settings.damper_minimum;
  if (isWarmOut) return isAtMinimum ? 40 : 41;
  return isAtMinimum && !isCoolOut ? 42 : 43;
};

const excessAir: Diagnostic = ({ oaf, cooling, damper, isWarmOut, isOafUnsure }, settings) => {
  if (oaf === undefined || cooling === undefined || damper === undefined) return undefined;
  if (!isWarmOut) return 56;
  if (damper > settings.damper_minimum) return 53;
  if (isOafUnsure) return 52;
  if (!isLikely(oaf)) return 58;
  return oaf - settings.minimum_oa > settings.oae4_oaf_threshold ? 51 : 50;
};

const ventilation: Diagnostic = ({ oaf, cooling, damper, isCoolOut, isOafUnsure }, settings) => {
  if (oaf === undefined || cooling === undefined || damper === undefined) return undefined;
  if (settings.damper_minimum - damper > settings.damper_deadband) return 63;
  if (isOafUnsure) return 62;
  if (!isLikely(oaf)) return 68;
  if (settings.minimum_oa - oaf > settings.oae5_oaf_threshold) return 61;
  return cooling && isCoolOut ? 66 : 60;
};

function isScheduled({ weekday, hour }: Period, settings: Settings): boolean {
  const [first, last] = settings[DAYS[weekday - 1] ?? "Monday"];
  if (first > last) return hour >= first || hour <= last;
  return last > 0 && hour >= first && hour <= last;
}

function schedule(period: Period, settings: Settings): number {
  const { fan, cooling } = period;
  if (fan === undefined || cooling === undefined) return 77;
  return (fan || cooling) && !isScheduled(period, settings) ? 71 : 70;
}

function factsOf(period: Period, settings: Settings): Facts {
  const { oat = Number.NaN, rat = Number.NaN, mat = Number.NaN, fan, cooling, heating } = period;
  const spread = Math.abs(oat - rat);
  const oaf = fan && spread > settings.oaf_temp_threshold ? (mat - rat) / (oat - rat) : Number.NaN;
  const changeover = settings.economizer_type === 0 ? rat : settings.high_limit;
  return {
    ...period,
    oaf: Number.isNaN(oaf) ? undefined : rounded(oaf, 9),
    isCoolOut: changeover - oat > settings.temp_deadband,
    isWarmOut: oat - changeover > settings.temp_deadband,
    isOafUnsure: spread <= NARROW || (settings.matemp_missing && Boolean(cooling || heating)),
  };
}

function impactOf({ oat, rat, mat }: Period, codes: readonly number[], settings: Settings): number | undefined {
  const { tonnage, EER, minimum_oa: share, matemp_missing } = settings;
  if (matemp_missing || tonnage === undefined) return undefined;
  if (oat === undefined || rat === undefined || mat === undefined) return 0;
  const has = (...wanted: number[]): boolean => wanted.some((code) => codes.includes(code));
  const hasExcess = has(41, 51) || (has(53) && oat > mat);
  const rightMix = has(32, 33) ? oat : hasExcess ? oat * share + rat * (1 - share) : mat;
  return Math.max(0, ((AIR_HEAT * CFM_A_TON * tonnage) / (1000 * EER)) * (mat - rightMix));
}

export function diagnose(period: Period, settings: Settings): Result {
  const facts = factsOf(period, settings);
  const codes = [sensors, economizesWhenItShould, closesWhenItShould, excessAir, ventilation].map((diagnostic, at) => {
    const tens = 20 + 10 * at;
    if (period.fan === false) return tens + OFF;
    return (period.fan && diagnostic(facts, settings)) ?? tens + MISSING;
  });
  codes.push(schedule(period, settings));
  return { ...period, codes, impact: impactOf(period, codes, settings), oaf: facts.oaf };
}
