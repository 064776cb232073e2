// Judges a doubtful reading by those that come after it. Numbers named `from`, `to`, `at` and `next` are indexes of readings.
import { DAY } from "../../common/duration.ts";
import type { Continuation, Continuations } from "./continuations.ts";
import type { CounterReadings } from "./counter-readings.ts";
import { CONTEXT_DAYS, type RiseLimits } from "./rise-limits.ts";
import type { SwapStep } from "./swap-steps.ts";

/** Readings after a doubtful one, any of which shows it to be wrong by going on from the one before. */
const NEXT_FEW = 3;
/** Microseconds for which a counter may read wrongly, if it then comes back all at once. */
const LONGEST_EXCURSION = 1000 * CONTEXT_DAYS * DAY;
/** Readings that searches for such a return may look at, for each reading. A point that is all noise would take hours. */
const SEARCH_ALLOWANCE = 8;

/** A catch-up is this many times the steps around it, and at least this part of what they would have made in its time. */
const [SUDDEN, LEAST_SHARE] = [1.5, 0.1];

/** `owed` is an earlier fall that the counter may make up beside its rise. */
export class Lookahead {
  private searchLeft: number;

  constructor(
    private readonly readings: CounterReadings,
    private readonly limits: RiseLimits,
    private readonly continuations: Continuations,
    private readonly swapSteps: readonly SwapStep[],
  ) {
    this.searchLeft = SEARCH_ALLOWANCE * readings.length;
  }

  /** How a reading follows from an earlier one, unless the reading after it speaks against that. */
  believable(from: number, to: number, owed: number): Continuation | undefined {
    const { continuations, limits } = this;
    const found = continuations.between(from, to, owed);
    const after = this.readings.nextNonZero(to + 1);
    if (!found || (after !== undefined && limits.isLikely(to, after))) return found;
    const isLikely = found.used - owed <= limits.likely(from, to);
    if (after === undefined)
      return isLikely || (limits.areGiven && found.used <= limits.possible(from, to)) ? found : undefined;
    if (continuations.between(to, after)) return found;
    const past = continuations.between(from, after, owed);
    // Of two readings that could each be right, a plain one is believed. A step back costs nothing.
    const isContradicted = past !== undefined && found.kind !== "plain" && past.used + limits.slack < found.used;
    return isLikely && !isContradicted && (found.kind === "plain" || past?.kind !== "plain") ? found : undefined;
  }

  /** The reading, after `next`, at which the counter goes on from where it was. */
  findReturn(from: number, next: number, owed: number): { at: number; continuation: Continuation } | undefined {
    const { readings, limits } = this;
    const departure = readings.rise(from, next);
    const isZero = readings.value(next) === 0;
    // A counter that was reset may climb past its old value, so it has returned only if it leaps there.
    const mayClimbBack = !isZero && !this.isLikeReset(from, next);
    // An error value may last for any time.
    const start = this.isErrorValue(from, next) ? readings.endOfRun(next, 1) : next;
    let [previous, seen] = [start, 0];
    for (let at = readings.nextNonZero(start + 1); at !== undefined; at = readings.nextNonZero(at + 1)) {
      const isNear = ++seen <= NEXT_FEW;
      if (!isNear && (this.searchLeft-- < 0 || readings.time(at) - readings.time(start) > LONGEST_EXCURSION)) break;
      const isLeap = (isZero && seen === 1) || !limits.isLikely(previous, at);
      const isStuck = readings.rise(next, previous) === 0;
      const isMirror = isStuck || Math.abs(readings.rise(previous, at) + departure) < Math.abs(departure) / 2;
      const isExplained =
        isLeap &&
        !isStuck &&
        isMirror &&
        this.limits.stuckSince(previous) < previous &&
        this.continuations.between(previous, at);
      if (!isLeap || this.isConfirmed(at)) previous = at;
      if (isNear ? !isLeap && !mayClimbBack : !isLeap || !isMirror || isExplained || previous !== at) continue;
      const after = readings.nextNonZero(at + 1);
      if (after !== undefined && !this.continuations.between(at, after)) continue;
      const continuation = this.believable(from, at, owed);
      if (continuation?.kind === "plain" || (continuation && isLeap && (isNear || continuation.kind === "rollover")))
        return { at, continuation };
    }
    return undefined;
  }

  /** Whether the next reading goes on from this one. */
  isConfirmed(at: number): boolean {
    const { readings } = this;
    const after = readings.nextNonZero(at + 1);
    const hasSameSign = after !== undefined && readings.value(after) * readings.value(at) > 0;
    return (hasSameSign && this.limits.isLikely(at, after)) || this.swapSteps.some(({ from }) => from === at);
  }

  /** Whether the counter has leapt to a value, and has stood there without ever counting on from it. */
  isErrorValue(from: number, next: number): boolean {
    const { readings, limits } = this;
    if (Math.abs(readings.rise(from, next)) <= limits.possible(next - 1, next) || this.isLikeReset(from, next))
      return false;
    const end = readings.endOfRun(next, 1);
    const after = readings.nextNonZero(end + 1);
    return end > next && (after === undefined || !this.continuations.between(end, after));
  }

  /**
   * Whether a meter that was counting stood still from `start` to `from`, and then showed at once about what it would have
   * counted meanwhile. A meter of bursts stands still by nature.
   */
  isCatchUp(start: number, from: number, to: number, used: number): boolean {
    const { readings, limits } = this;
    const rateTo = (at: number): number =>
      at > 0 ? readings.rise(at - 1, at) / (readings.time(at) - readings.time(at - 1)) : 0;
    const rates = [start - 2, start - 1, start, ...(to + 1 < readings.length ? [to + 1] : [])].map(rateTo);
    const step = readings.time(to) - readings.time(from);
    const whole = readings.time(to) - readings.time(start);
    const isSudden = used > SUDDEN * Math.max(...rates) * step + limits.slack;
    const isInProportion = used >= LEAST_SHARE * Math.max(...rates) * whole && used <= limits.likely(start, to);
    // A few counts a step are too few to tell a load that stops from one that is stuck.
    return Math.min(...rates) * step > limits.slack && isSudden && isInProportion;
  }

  isLikeReset(from: number, next: number): boolean {
    const value = this.readings.value(next);
    const isNearZero = value >= 0 && value <= this.limits.likely(from, next);
    return isNearZero && value < this.readings.value(from) / 2;
  }
}
