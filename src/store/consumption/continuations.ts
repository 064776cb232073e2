// The ways in which one reading can follow from an earlier one, so that what was used between them is known.
import type { CounterRules } from "./counter.ts";
import type { CounterReadings } from "./counter-readings.ts";
import type { RiseLimits } from "./rise-limits.ts";
import { type SwapStep, usedAcrossSwap } from "./swap-steps.ts";

export interface Continuation {
  kind: "plain" | "rollover" | "swap" | "ratio";
  used: number;
  swap?: SwapStep["swap"];
}

/** A rollover that nobody declared is believed only if the counter was within this part of its top. */
const NEAR_TOP = 1 / 100;

const powersOfTen = (from: number, to: number): number[] =>
  Array.from({ length: to - from + 1 }, (_, at) => 10 ** (from + at));

/** Where meters roll over: at a number of digits, or at a number of bits with a decimal scale. */
const COMMON_MODULI = [
  ...powersOfTen(2, 19),
  ...[16, 24, 31, 32, 48, 63, 64].flatMap((bits) => powersOfTen(-4, 3).map((scale) => 2 ** bits * scale)),
];

export class Continuations {
  constructor(
    private readonly readings: CounterReadings,
    private readonly limits: RiseLimits,
    private readonly rules: CounterRules,
    private readonly swapSteps: readonly SwapStep[],
  ) {}

  /** `owed` is an earlier fall that the counter may make up beside its rise. */
  between(from: number, to: number, owed = 0): Continuation | undefined {
    const { readings } = this;
    const rise = readings.rise(from, to);
    const most = this.limits.possibleIfStuck(from, to);
    for (const step of this.swapSteps) {
      if (from > step.from || to <= step.from) continue;
      const used = usedAcrossSwap(readings, { ...step, from, to }, most);
      if (used !== undefined) return { kind: "swap", used, swap: step.swap };
    }
    const [oldRatio, newRatio] = [readings.ratioAt(from), readings.ratioAt(to)];
    const rescaled = readings.above(to, (readings.value(from) * newRatio) / oldRatio);
    if (oldRatio !== newRatio && rescaled >= -this.limits.slack && rescaled <= most)
      return { kind: "ratio", used: Math.max(0, rescaled) };
    if (rise >= 0 && rise - owed <= most) return { kind: "plain", used: rise };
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

  private acrossRollover(from: number, to: number, most: number): Continuation | undefined {
    const { readings } = this;
    const likely = this.limits.likely(this.limits.stuckSince(from), to);
    const within = (modulus: number, limit: number): Continuation | undefined => {
      const used = readings.value(to) - readings.above(from, modulus);
      return used >= 0 && used <= limit && readings.above(from, modulus) <= 0 ? { kind: "rollover", used } : undefined;
    };
    const declared = this.modulusAt(from);
    let found =
      declared === undefined ? undefined : within(declared, Math.max(likely, Math.min(most, declared * NEAR_TOP)));
    const ratio = readings.ratioAt(from);
    for (const modulus of this.rules.isRolloverStated ? [] : COMMON_MODULI)
      if (likely <= modulus * ratio * NEAR_TOP) found ??= within(modulus * ratio, likely);
    return found;
  }
}
