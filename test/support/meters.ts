// A true load, a meter that counts it, and the faults that real meters have.
import { runAtOnce } from "../../src/common/steps.ts";
import { CounterReadings } from "../../src/store/consumption/counter-readings.ts";
import { deriveConsumption } from "../../src/store/consumption/derive.ts";
import { seeded } from "./random.ts";

export const MINUTE = 60e6;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** Counts of the meter's last digit in a minute, as a part of its highest, at an hour of the day. */
export const LOADS = {
  steady: (_, random) => 0.9 + 0.1 * random(),
  office: (hour, random) => (hour >= 8 && hour < 18 ? 0.6 + 0.4 * random() : 0.05 + 0.05 * random()),
  solar: (hour, random) => Math.max(0, Math.sin(((hour - 6) / 12) * Math.PI)) * (0.5 + 0.5 * random()),
  cycling: (hour, random) => (hour % 2 < 0.7 ? 0.95 + 0.05 * random() : 0),
};

/** Those after which the total can still be known, and those that lose some of it. */
export const HARMLESS_FAULTS = ["rollover", "zeros", "outlier", "dip", "gap", "frozen", "swap"];
export const LOSSY_FAULTS = ["reset", "step back", "unrecorded swap"];
const RESTARTS = ["rollover", "swap", ...LOSSY_FAULTS];

/**
 * `faults` are `{kind, at}`, where `at` counts polls. Returns what the gateway stores as `readings`, the swaps that
 * someone records, and `truth`: what had been used by each poll.
 */
export function simulateMeter({ random, start, polls, interval, load, peak, places, faults, modulus }) {
  const between = (low, high) => low + Math.floor(random() * (high - low + 1));
  const asValue = (counts) => Number((counts / 10 ** places).toFixed(places));
  const times = Array.from({ length: polls }, (_, poll) => start + poll * interval);
  const step = (peak * interval) / MINUTE;
  let sum = 0;
  const used = times.map((time) => {
    sum += step * LOADS[load]((time % DAY) / HOUR, random);
    return Math.floor(sum);
  });
  const rollover = faults.find(({ kind }) => kind === "rollover");
  const lifetime = () => Math.floor(modulus * (0.2 + 0.3 * random()));
  let offset = rollover ? modulus - used[rollover.at] : lifetime();
  const [readings, swaps] = [[], []];
  let [until, shown] = [0, undefined];
  for (const [poll, time] of times.entries()) {
    const counts = () => (offset + used[poll]) % modulus;
    const show = (length, what) => {
      [until, shown] = [poll + length, what];
    };
    for (const { kind } of faults.filter(({ at }) => at === poll)) {
      const now = counts();
      if (kind === "zeros") show(between(1, 20), () => 0);
      if (kind === "gap") show(between(2, (8 * HOUR) / interval), () => undefined);
      if (kind === "frozen") show(between(2, (3 * HOUR) / interval), () => now);
      if (kind === "dip") show(1, () => Math.max(1, ((offset + used[poll - 1]) % modulus) - between(1, 2)));
      if (kind === "outlier") {
        const wrong = [2 ** 32 - 1, now * 10 + 1e7, -now - 5, Math.floor(now / 256) + 1e6, now + Math.ceil(10 * step)];
        show(1, () => wrong[between(0, wrong.length - 1)]);
      }
      if (kind === "reset") offset = -used[poll];
      if (kind === "step back") offset -= Math.min(now - 1, between(4, 100 * step + 4));
      if (kind.endsWith("swap")) {
        const first = random() < 0.5 ? between(0, 3) : Math.floor(modulus * (0.55 + 0.2 * random()));
        // Where a counter starts again several times in a week, only the time tells which of them was the swap.
        const offBy =
          faults.filter((fault) => RESTARTS.includes(fault.kind)).length === 1 ? between(-48, 48) * HOUR : 0;
        if (kind === "swap") swaps.push({ at: time + offBy, old: asValue(now), new: asValue(first) });
        offset = first - used[poll];
        show(between(0, 6), () => undefined);
      }
    }
    const value = poll < until ? shown() : counts();
    if (value !== undefined) readings.push([time, asValue(value)]);
  }
  return { readings, swaps, times, truth: used.map(asValue), count: asValue(1), step: step / 10 ** places };
}

/** Of `[time, value]` pairs. */
export function curveOf(readings, rules = {}) {
  const list = new CounterReadings();
  for (const [time, value] of readings) list.add(time, value);
  list.sort();
  return runAtOnce(deriveConsumption(list, rules));
}

/** The clocks of New York go back on 1 November. */
export const START = Date.UTC(2026, 9, 28) * 1000;

/** A meter with up to eight faults of these kinds, and its curve. `spacing` gives the least number of polls from one fault to the next. */
export function drawMeter(seed, kinds, spacing) {
  const random = seeded(seed * 7919);
  random();
  const pick = (list) => list[Math.floor(random() * list.length)];
  const interval = pick([1, 5, 5, 15, 15, 60]) * MINUTE;
  const polls = Math.max(600, (6 * DAY) / interval);
  const places = pick([0, 1, 2, 3]);
  const modulus = pick([2 ** 32, 1e9, 2 ** 31, 987_654_321]);
  const margin = Math.ceil((9 * 60 * MINUTE) / interval) + 30;
  const faults = [];
  for (let at = margin; faults.length < 8; ) {
    at += spacing(random, margin) + Math.floor(random() * (random() < 0.5 ? 3 : polls / 8));
    if (at >= polls - margin) break;
    const kind = pick(kinds);
    const hasMoved = faults.some((fault) => RESTARTS.includes(fault.kind));
    if (kind !== "rollover" || !hasMoved) faults.push({ kind, at });
  }
  const plan = { interval, polls, places, modulus, faults, load: pick(Object.keys(LOADS)), peak: pick([0.5, 8, 300]) };
  const meter = simulateMeter({ random, start: START, ...plan });
  const isDeclared = modulus === 987_654_321 || random() < 0.5;
  const rules = {
    swaps: meter.swaps,
    rollover: isDeclared ? modulus / 10 ** places : undefined,
    max_per_hour: random() < 0.25 ? (90 * plan.peak) / 10 ** places : undefined,
  };
  return { plan: { seed, ...plan, rules }, meter, curve: curveOf(meter.readings, rules) };
}
