// The ways in which one reading can follow from an earlier one, so that what was used between them is known.
import { DAY } from "../../common/duration.ts";
import type { CounterRules, MeterSwap } from "./counter.ts";
import type { CounterReadings } from "./counter-readings.ts";
import { placesOf } from "./resolution.ts";
import { CONTEXT_DAYS, type RiseLimits } from "./rise-limits.ts";

export interface Continuation {
  kind: "plain" | "rollover" | "swap" | "ratio";
  used: number;
  swap?: MeterSwap;
}

/** Microseconds by which the recorded time of a swap may be off. */
export const SWAP_TOLERANCE = 1000 * CONTEXT_DAYS * DAY;
/** A rollover that nobody declared is believed only if the counter was within this part of its top. */
const NEAR_TOP = 1 / 100;

const powersOfTen = (from: number, to: number): number[] =>
  Array.from({ length: to - from + 1 }, (_, at) => 10 ** (from + at));

/** Where meters roll over: at a number of digits, or at a number of bits with a decimal scale. */
const COMMON_MODULI = [
  ...powersOfTen(2, 19),
  ...[16, 24, 31, 32, 48, 63, 64].flatMap((bits) => powersOfTen(-4, 3).map((scale) => 2 ** bits * scale)),
];

/**
 * What was used between two readings if the swap came between them, or undefined if its numbers do not lie between theirs.
 * The numbers may be as the point gives them, or as on the meter's face, before the ratio.
 */
export function usedAcrossSwap(
  readings: CounterReadings,
  from: number,
  to: number,
  swap: MeterSwap,
  most: number,
): number | undefined {
  for (const isOfFace of [false, true]) {
    const [oldRatio, newRatio] = isOfFace ? [readings.ratioAt(from), readings.ratioAt(to)] : [1, 1];
    const [byOld, byNew] = [-readings.above(from, swap.old * oldRatio), readings.above(to, swap.new * newRatio)];
    // A display may show fewer digits than the register has.
    const isInOrder = byOld > -oldRatio / 10 ** placesOf(swap.old) && byNew > -newRatio / 10 ** placesOf(swap.new);
    const used = Math.max(0, byOld) + Math.max(0, byNew);
    if (isInOrder && used <= most) return used;
  }
  return undefined;
}

export class Continuations {
  /** Those that no step has been matched with. */
  readonly swapsLeft: Set<MeterSwap>;

  constructor(
    private readonly readings: CounterReadings,
    private readonly limits: RiseLimits,
    private readonly rules: CounterRules,
  ) {
    this.swapsLeft = new Set(rules.swaps);
  }

  /** Whether the counter rose between two readings by no more than is likely. */
  isLikely(from: number, to: number): boolean {
    const rise = this.readings.rise(from, to);
    return rise >= 0 && rise <= this.limits.likely(from, to);
  }

  /** `owed` is an earlier fall that the counter may make up beside its rise. */
  between(from: number, to: number, owed = 0): Continuation | undefined {
    const { readings } = this;
    const rise = readings.rise(from, to);
    const most = this.limits.possible(from, to);
    const isPlain = rise >= 0 && rise - owed <= most;
    const [oldRatio, newRatio] = [readings.ratioAt(from), readings.ratioAt(to)];
    // A swap whose two meters read much the same can be told from plain counting only by its time.
    const swap = this.acrossSwap(from, to, most, isPlain ? 0 : SWAP_TOLERANCE);
    if (swap) return swap;
    const rescaled = readings.above(to, (readings.value(from) * newRatio) / oldRatio);
    if (oldRatio !== newRatio && rescaled >= -this.limits.slack && rescaled <= most)
      return { kind: "ratio", used: Math.max(0, rescaled) };
    if (isPlain) return { kind: "plain", used: rise };
    return rise < 0 ? this.acrossRollover(from, to, most) : undefined;
  }

  /** Whether the load could have taken the counter round once more than it seems to have gone. */
  couldHideRollover(from: number, to: number, used: number): boolean {
    return used + (this.modulusAt(from) ?? Infinity) <= this.limits.likely(from, to);
  }

  private modulusAt(index: number): number | undefined {
    const { rollover, ratio = 1 } = this.rules;
    const ratioThen = this.readings.ratioAt(index);
    // Readings from before the point was marked as a counter do not tell their ratio, and count as having 1.
    const isComparable = ratioThen === ratio || (rollover ?? 0) * ratioThen < this.readings.value(index) * ratio;
    return rollover !== undefined && !isComparable ? (rollover * ratioThen) / ratio : rollover;
  }

  private acrossSwap(from: number, to: number, most: number, tolerance: number): Continuation | undefined {
    for (const swap of this.swapsLeft) {
      if (swap.at < this.readings.time(from) - tolerance || swap.at > this.readings.time(to) + tolerance) continue;
      const used = usedAcrossSwap(this.readings, from, to, swap, most);
      if (used !== undefined) return { kind: "swap", used, swap };
    }
    return undefined;
  }

  private acrossRollover(from: number, to: number, most: number): Continuation | undefined {
    const { readings } = this;
    const likely = this.limits.likely(from, to);
    const within = (modulus: number, limit: number): Continuation | undefined => {
      const used = readings.value(to) - readings.above(from, modulus);
      return used >= 0 && used <= limit && readings.above(from, modulus) <= 0 ? { kind: "rollover", used } : undefined;
    };
    const declared = this.modulusAt(from);
    let found =
      declared === undefined ? undefined : within(declared, Math.max(likely, Math.min(most, declared * NEAR_TOP)));
    const ratio = readings.ratioAt(from);
    for (const modulus of COMMON_MODULI)
      if (likely <= modulus * ratio * NEAR_TOP) found ??= within(modulus * ratio, likely);
    return found;
  }
}
