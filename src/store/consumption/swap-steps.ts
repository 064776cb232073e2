// Finds where in a counter's readings each recorded swap took place. People note the two numbers more exactly than the time.
import { DAY, HOUR } from "../../common/duration.ts";
import type { Steps } from "../../common/steps.ts";
import type { Micros } from "../../common/time.ts";
import type { MeterSwap } from "./counter.ts";
import type { CounterReadings } from "./counter-readings.ts";
import { placesOf } from "./resolution.ts";
import { CONTEXT_DAYS, type RiseLimits } from "./rise-limits.ts";

/** Microseconds by which the recorded time of a swap may be off. */
export const SWAP_TOLERANCE = 1000 * CONTEXT_DAYS * DAY;
/** Wrong readings, other than zeros, that may lie between those of the two meters. */
const MOST_BETWEEN = 3;
/** Added to the misfit of a step that looks like plain counting. Others have a few dozen at most. */
const NO_BREAK = 1000;
const READINGS_A_STEP = 4096;

/** `from` is the index of the old meter's last reading, and `to` of the new one's first. */
export interface SwapStep {
  swap: MeterSwap;
  from: number;
  to: number;
}

/**
 * What was used between two readings if the swap came between them, or undefined unless its numbers lie between theirs.
 * The numbers may be as the point gives them, or as on the meter's face, before the ratio.
 */
export function usedAcrossSwap(
  readings: CounterReadings,
  { swap, from, to }: SwapStep,
  most: number,
): number | undefined {
  for (const isOfFace of [false, true]) {
    const [oldRatio, newRatio] = isOfFace ? [readings.ratioAt(from), readings.ratioAt(to)] : [1, 1];
    const [byOld, byNew] = [-readings.above(from, swap.old * oldRatio), readings.above(to, swap.new * newRatio)];
    const used = Math.max(0, byOld) + Math.max(0, byNew);
    if (used > most) continue;
    // A display may show fewer digits than the register has.
    if (byOld > -oldRatio / 10 ** placesOf(swap.old) && byNew > -newRatio / 10 ** placesOf(swap.new)) return used;
  }
  return undefined;
}

/** The step that fits a swap best, within `tolerance` of its time. */
export function* findSwapStep(
  readings: CounterReadings,
  limits: RiseLimits,
  swap: MeterSwap,
  tolerance: Micros = SWAP_TOLERANCE,
): Steps<SwapStep | undefined> {
  let best: { step: SwapStep; misfit: number } | undefined;
  const consider = (step: SwapStep, most: number, misfit = 0): void => {
    const used = usedAcrossSwap(readings, step, most);
    if (used === undefined) return;
    const offBy = Math.max(0, readings.time(step.from) - swap.at, swap.at - readings.time(step.to));
    const total = misfit + used / limits.likely(step.from, step.to) + Math.min(offBy / (1000 * HOUR), 24);
    if (total < (best?.misfit ?? Infinity)) best = { step, misfit: total };
  };
  for (let from = 0; from + 1 < readings.length && readings.time(from) <= swap.at + tolerance; from++) {
    if (from % READINGS_A_STEP === 0) yield;
    if (readings.value(from) === 0 && swap.old !== 0) continue;
    let to: number | undefined = readings.nextNonZero(from + 1) ?? from + 1;
    if (readings.value(from) === 0 && to > from + 1) continue;
    if (readings.time(to) < swap.at - tolerance) continue;
    if (limits.isLikely(from, to)) {
      // Two meters that read much the same make no break. A step that has one always fits better.
      consider({ swap, from, to }, limits.likely(from, to), NO_BREAK);
      continue;
    }
    for (let between = 0; to !== undefined && between <= MOST_BETWEEN; between++, to = readings.nextNonZero(to + 1))
      consider({ swap, from, to }, limits.possibleIfStuck(from, to), between);
    yield;
  }
  return best?.step;
}
