import { settingsSchema } from "../../agents/apps/afdd/config.ts";
import { diagnose } from "../../agents/apps/afdd/diagnostics.ts";
import { daysOf, learn } from "../../agents/apps/afdd/learning/limits.ts";
import { Aggregator } from "../../agents/apps/afdd/periods.ts";
import { DAY, HOUR, MINUTE } from "../../src/common/duration.ts";
import { AFDD_KEYS } from "../../src/sim/economizer-device.ts";
import { EconomizerUnit, isOpenAt, USUAL_SETTINGS } from "../../src/sim/economizer-unit.ts";
import { seeded } from "./random.ts";

const START = Date.UTC(2026, 0, 1);

/** From about 10 °F on a winter's night to 100 °F on a summer's afternoon. */
function outdoorAt(time) {
  const wave = (period, peak = 0) => Math.cos((2 * Math.PI * (time - START - peak)) / period);
  return 56 + 24 * wave(365 * DAY, 200 * DAY) + 11 * wave(DAY, 15 * HOUR) + 6 * wave(5.3 * DAY) + 4 * wave(12.7 * DAY);
}

const isCoolOut = ({ spread }) => spread < -5;
const isWarmOut = ({ spread }) => spread > 5;

/**
 * For each fault, the codes that name it, and when the diagnostic applies. That is decided by the true state of the
 * simulated unit, and never by what the diagnostics say. `spread` is outdoor less return air.
 */
export const SIGNS = {
  "stuck-open": { codes: [51], applies: (truth) => truth.fan && isWarmOut(truth) },
  "stuck-closed": {
    codes: [32, 61],
    applies: (truth) => truth.fan && (isCoolOut(truth) || isWarmOut(truth)),
  },
  "never-economizes": { codes: [33], applies: (truth) => truth.cooling && isCoolOut(truth) },
  "always-economizes": { codes: [41, 53], applies: (truth) => truth.cooling && isWarmOut(truth) },
  "low-minimum": { codes: [63], applies: (truth) => truth.fan && Math.abs(truth.spread) > 5 && !truth.hasEconomized },
  // A bias shows only where it takes the mixed air more than 5 °F beyond the warmer of the other two.
  "mixed-air-bias": { codes: [21, 23], applies: (truth) => truth.fan && truth.belowWarmer < 7 },
  "outdoor-sensor-failed": { codes: [23, 25], applies: (truth) => truth.fan },
  "out-of-hours": { codes: [71], applies: (truth) => !truth.isOpen },
  // The coils are judged once they have been idle for 20 minutes.
  "cooling-leak": { codes: [83], applies: (truth) => truth.fan && truth.idleMinutes >= 20 },
};

/** Each minute of `days`, as a sample and with what was true. `faultOn(day)` is the fault of each day, from 0. */
export function* simulatedMinutes(faultOn, { days = 365, firstDay = 0, unitSettings = USUAL_SETTINGS } = {}) {
  const unit = new EconomizerUnit(seeded(1));
  let idleMinutes = -1;
  for (let time = START + firstDay * DAY; time < START + (firstDay + days) * DAY; time += MINUTE) {
    const date = new Date(time);
    const isOpen = isOpenAt(date.getUTCDay() || 7, date.getUTCHours());
    unit.fault = faultOn(Math.floor((time - START) / DAY) - firstDay);
    unit.step(60, outdoorAt(time), isOpen, unitSettings);
    const { OutsideAirTemp: oat, ReturnAirTemp: rat, MixedAirTemp: mat, Damper: damper, ...more } = unit.readings;
    const { CompressorStatus: cooling, Heating: heating, FanStatus: fan, DischargeAirTemp: dat } = more;
    idleMinutes = fan && !cooling && !heating ? idleMinutes + 1 : -1;
    const belowWarmer = Math.max(unit.outdoor, unit.zone) - unit.mixed;
    yield {
      sample: { time, oat, rat, mat, dat, damper, cooling, heating, fan },
      truth: {
        fault: unit.fault,
        isOpen,
        damper,
        belowWarmer,
        fan,
        cooling,
        idleMinutes,
        spread: unit.outdoor - unit.zone,
      },
    };
  }
}

/** Each result, with its length in hours and what was true in it. By default the unit's schedule is given, and no more. */
export function simulatedResults(fault, { keys = AFDD_KEYS, ...options } = {}) {
  const settings = settingsSchema.parse(keys);
  const aggregator = new Aggregator(settings, "UTC", MINUTE);
  const periods = [];
  let minutes = [];
  for (const minute of simulatedMinutes(typeof fault === "function" ? fault : () => fault, options)) {
    const period = aggregator.add(minute.sample);
    if (period) {
      const mean = (key) => minutes.reduce((sum, truth) => sum + truth[key], 0) / minutes.length;
      const truth = {
        ...minutes[0],
        spread: mean("spread"),
        belowWarmer: mean("belowWarmer"),
        hasEconomized: mean("damper") > 0,
      };
      periods.push({ ...period, hours: minutes.length / 60, truth });
      minutes = [];
    }
    minutes.push(minute.truth);
  }
  const { values: limits } = learn(daysOf(periods, settings), settings);
  return periods.map((period) => diagnose(period, limits, true));
}

export const hoursOf = (results) => results.reduce((sum, { hours }) => sum + hours, 0);
export const withCodes = (results, codes) =>
  results.filter((result) => codes.some((code) => result.codes.includes(code)));
