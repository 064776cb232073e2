// OAE7, which the guide does not have: whether the heating and cooling coils do as they are told.
import { HOUR, MINUTE } from "../../../src/index.ts";
import type { Settings } from "./config.ts";
import type { Input } from "./inputs.ts";
import { type Period, SHUT_VALVE } from "./periods.ts";

/** How long after a change of status a coil may still be warm or cold. */
const COIL_SETTLING = 20 * MINUTE;
/** The same, for a hot coil in still air. */
const STILL_AIR_SETTLING = 2 * HOUR;
/** °F that the fan and its motor add to the air. */
const FAN_HEAT = 2;
/** °F above both outdoor and return air that still air in the unit does not reach unless it is heated. */
const STILL_AIR_RISE = 15;
/** Percent at which a valve has nothing more to give. */
const FULLY_OPEN = 98;
/** °F. The controller reads the same sensor, so the sensor's error does not count here. */
const SET_POINT_TOLERANCE = 0.5;

export const canJudgeCoils = (inputs: readonly Input[], { coils }: Settings): boolean =>
  coils && inputs.includes("dat") && (inputs.includes("cooling") || inputs.includes("heating"));

/** A leaking hot-water valve shows best with the fan off, when nothing carries its heat away. */
function inStillAir({ oat, rat, mat, dat, heatingLevel, heatedAt, start }: Period): number {
  if (heatingLevel === undefined || start - heatedAt < STILL_AIR_SETTLING) return 89;
  const rise = Math.max(mat ?? Number.NaN, dat ?? Number.NaN) - Math.max(oat ?? Number.NaN, rat ?? Number.NaN);
  return rise > STILL_AIR_RISE ? 81 : 89;
}

export function coilCode(period: Period, { temp_sensor_threshold: threshold }: Settings): number {
  const { fan, mat, dat, datSetPoint, heating, coolingLevel, heatingLevel } = period;
  if (fan === false) return inStillAir(period);
  if (!fan || mat === undefined || dat === undefined) return 87;
  if (period.start - period.steadySince < COIL_SETTLING) return 82;
  const rise = dat - mat;
  const cooling = period.isCoolingInferred ? undefined : period.cooling;
  const isHeatingShut = heating === false && (heatingLevel ?? 0) <= SHUT_VALVE;
  const isCoolingShut = cooling === false && (coolingLevel ?? 0) <= SHUT_VALVE;
  // A heat pump's compressor warms the air, so only a valve may be cooling meanwhile.
  if (isHeatingShut && (!cooling || coolingLevel !== undefined) && rise > threshold + FAN_HEAT) return 81;
  if (isCoolingShut && -rise > threshold) return 83;
  const isAboveSetPoint = datSetPoint === undefined ? -rise < threshold : dat - datSetPoint > SET_POINT_TOLERANCE;
  if ((coolingLevel ?? 0) >= FULLY_OPEN && isAboveSetPoint) return 84;
  if ((heatingLevel ?? 0) >= FULLY_OPEN && rise < threshold) return 85;
  return isHeatingShut && isCoolingShut ? 80 : heating === undefined || cooling === undefined ? 87 : 86;
}
