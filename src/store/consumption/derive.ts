// Turns a counter's readings into what it has used. It is pure, and docs/energy.md states its rules.

import { DAY } from "../../common/duration.ts";
import type { Steps } from "../../common/steps.ts";
import type { Micros } from "../../common/time.ts";
import { Buffers } from "./buffers.ts";
import { type Continuation, Continuations } from "./continuations.ts";
import type { CounterRules, MeterSwap } from "./counter.ts";
import type { CounterReadings } from "./counter-readings.ts";
import { ConsumptionCurve, ESTIMATED, INCOMPLETE, MEASURED, type SpanKind } from "./curve.ts";
import { UNDONE_WITHIN } from "./daily-rates.ts";
import type { CounterEvent, CounterEventKind } from "./events.ts";
import { Lookahead } from "./lookahead.ts";
import { dropRegularRepeats, GAP_INTERVALS, leastRiseOfCoarse, resolutionOf, usualInterval } from "./resolution.ts";
import { RiseLimits, SLACK_COUNTS } from "./rise-limits.ts";
import { findSwapStep, type SwapStep } from "./swap-steps.ts";

const READINGS_A_STEP = 4096;
/** A rise above this part of the limit for a burst is counted, with a note. */
const SURGE = 0.4;
/** Places that a result has beyond those of the readings, for the share of a step that a period's end cuts. */
const EXTRA_PLACES = 2;
const MOST_PLACES = 6;
/** Microseconds. A counter that stands still for longer gets a note, since it may be stuck. */
const LONG_STANDSTILL = 1000 * 4 * DAY;

export function* deriveConsumption(
  readings: CounterReadings,
  rules: CounterRules,
  buffers = new Buffers(),
): Steps<ConsumptionCurve> {
  const { places, count } = resolutionOf(readings);
  const updates = dropRegularRepeats(readings, SLACK_COUNTS * count, buffers);
  const limits = yield* RiseLimits.of(readings, count, rules.max_per_hour, buffers);
  const swapSteps: SwapStep[] = [];
  for (const swap of rules.swaps ?? []) {
    const step = yield* findSwapStep(readings, limits, swap);
    if (step) swapSteps.push(step);
  }
  const derivation = new Derivation(readings, limits, rules, swapSteps, updates, buffers);
  yield* derivation.run();
  const { size, times, totals, kinds, events } = derivation;
  return new ConsumptionCurve({
    times: times.subarray(0, size),
    totals: totals.subarray(0, size),
    kinds: kinds.subarray(0, size),
    events: events.sort((a, b) => a.from - b.from),
    places: Math.min(MOST_PLACES, places + EXTRA_PLACES),
    count: Math.max(count, leastRiseOfCoarse(totals, size)),
    interval: size > 1 ? usualInterval(readings, readings.length - 1) : 0,
  });
}

/** Goes through the readings once. Numbers named `from`, `to`, `at` and `next` are indexes of readings. */
class Derivation {
  /** The believed readings so far: how many, which, when, the total at each, and the kind of the span that ends there. */
  size = 0;
  private readonly indexes: Int32Array;
  readonly times: Float64Array;
  readonly totals: Float64Array;
  readonly kinds: Uint8Array;
  readonly events: CounterEvent[] = [];
  /** How many of them can no longer be taken back, since something other than plain counting led to the last. */
  private settled = 1;
  /** How far the counter is below its highest, after a step back. Rises make that up before they count. */
  private owed = 0;
  /** Microseconds between readings, as last worked out. */
  private interval = 0;
  /** Those that have not been counted. */
  private readonly swapsLeft: Set<MeterSwap>;
  private readonly continuations: Continuations;
  private readonly lookahead: Lookahead;

  constructor(
    private readonly readings: CounterReadings,
    private readonly limits: RiseLimits,
    private readonly rules: CounterRules,
    private readonly swapSteps: readonly SwapStep[],
    /** The times of the readings whose repeats have been removed. */
    private readonly updates: ReadonlySet<Micros>,
    buffers: Buffers,
  ) {
    const { length } = readings;
    this.indexes = buffers.take("indexes", Int32Array, length);
    this.times = buffers.take("times", Float64Array, length);
    this.totals = buffers.take("totals", Float64Array, length);
    this.kinds = buffers.take("kinds", Uint8Array, length);
    this.continuations = new Continuations(readings, limits, rules, swapSteps);
    this.swapsLeft = new Set(rules.swaps);
    this.lookahead = new Lookahead(readings, limits, this.continuations, swapSteps);
  }

  *run(): Steps {
    const { readings } = this;
    if (readings.length > 0) [this.size, this.times[0]] = [1, readings.time(0)];
    const changes = [...this.swapSteps.map(({ from }) => readings.time(from + 1)), ...readings.ratioChanges()].sort(
      (a, b) => b - a,
    );
    for (let next = 1; next < readings.length; ) {
      while ((changes.at(-1) ?? Infinity) <= readings.time(this.last)) changes.pop();
      const end = Math.min(next + READINGS_A_STEP, readings.length);
      const reached = this.believeOrdinary(next, end, changes.at(-1) ?? Infinity);
      next = reached > next ? reached : this.decide(this.last, next) + 1;
      yield;
    }
    this.noteStandstills();
    for (const { at, old, new: first } of this.swapsLeft)
      this.events.push({ kind: "unmatched swap", from: at, to: at, before: old, after: first, counted: 0 });
  }

  /** The newest believed reading. */
  private get last(): number {
    return this.indexes[this.size - 1] as number;
  }

  /** Takes the readings that simply count on, up to `end` and the time `until`. Returns the first that it has not taken. */
  private believeOrdinary(first: number, end: number, until: Micros): number {
    const { readings, limits } = this;
    const { times } = readings;
    let from = this.last;
    let next = first;
    if (this.owed > 0) return first;
    // Nearly every reading comes this way, so the limit is looked up once.
    const rate = limits.likelyRate(first);
    const last = Math.min(until, limits.sameRateUntil);
    for (; next < end && (times[next] as Micros) < last; from = next++) {
      const rise = readings.rise(from, next);
      const elapsed = (times[next] as Micros) - (times[from] as Micros);
      if (rise < 0 || rise > rate * elapsed + limits.slack || this.isGap(from, next)) break;
      if (rise > limits.slack && from > 0 && readings.rise(from - 1, from) === 0) break;
      this.believe(next, rise, MEASURED);
    }
    return next;
  }

  /** Deals with a step that is not ordinary. Returns the last reading that it has dealt with. */
  private decide(from: number, next: number): number {
    const { readings } = this;
    if (readings.value(from) === 0 && readings.value(next) !== 0) return this.leaveZero(from, next);
    const isZero = readings.value(next) === 0 && readings.value(from) !== 0;
    if (!isZero) {
      const direct = this.lookahead.believable(from, next, this.owed);
      if (direct) return this.continueTo(next, direct);
      if (this.takeBackOutlier(next, true)) return next;
    }
    const back = this.lookahead.findReturn(from, next, this.owed);
    if (back) {
      // A counter that rolls over may well be read at exactly 0.
      const isWrap = isZero && back.continuation.kind === "rollover" && this.limits.isLikely(next, next + 1);
      const toZero = isWrap && back.at === next + 1 ? this.continuations.between(from, next) : undefined;
      if (toZero) return this.continueTo(next, toZero);
      const isStepBack = !isZero && readings.rise(from, next) < 0 && this.isSmallFall(from, next);
      this.note(isZero ? "zeros" : isStepBack ? "step back" : "outlier", from, back.at, back.continuation.used, next);
      return this.continueTo(back.at, back.continuation, true);
    }
    if (!isZero && this.takeBackOutlier(next, false)) return next;
    const end = !isZero && this.lookahead.isErrorValue(from, next) ? readings.endOfRun(next, 1) : next;
    if (readings.nextNonZero(isZero ? next : end + 1) === undefined) return this.endInDoubt(from, next);
    if (end > next) return this.passOver(from, end);
    return isZero || this.lookahead.isConfirmed(next) ? this.startAgain(from, next) : this.passOver(from, next);
  }

  /** `isExplained`: the readings that it passes over have an event already. */
  private continueTo(to: number, { kind, used, swap }: Continuation, isExplained = false): number {
    const from = this.last;
    if (swap) this.swapsLeft.delete(swap);
    if (kind === "swap" || kind === "ratio") this.owed = 0;
    if (this.catchUp(from, to, used)) {
      if (kind !== "plain") this.note(kind, from, to, used);
      return to;
    }
    const isGap = this.isGap(from, to);
    if (isGap && kind !== "swap" && this.continuations.couldHideRollover(from, to, used))
      return this.leaveOut("long gap", from, to);
    if (isGap && this.rules.stops_in_gaps) return this.leaveOut("uncounted gap", from, to, used);
    const wasOwing = this.owed > this.limits.slack;
    const counted = Math.max(0, used - this.owed);
    const isSettled = kind !== "plain" || this.owed > 0;
    this.owed = Math.max(0, this.owed - used);
    const isDoubtful = this.isDoubtful(from, to, counted, kind);
    if (kind !== "plain") this.note(kind, from, to, counted);
    if (isDoubtful) this.note("doubtful rise", from, to, counted);
    else if (counted > this.limits.possible(from, to, SURGE)) this.note("surge", from, to, counted);
    if (isGap && !isExplained) this.note("gap", from, to, counted);
    this.believe(to, counted, wasOwing ? INCOMPLETE : isGap || isDoubtful ? ESTIMATED : MEASURED);
    if (isSettled) this.settled = this.size;
    return to;
  }

  /** A rise from 0 may be a meter that wakes and shows its lifetime's total, so it must be a small one, seen at once. */
  private leaveZero(from: number, next: number): number {
    const { readings, continuations } = this;
    const direct = continuations.between(from, next);
    if (direct?.kind === "swap" || (direct && direct.used <= this.limits.likely(from, next) && !this.isGap(from, next)))
      return this.continueTo(next, direct);
    const isAmongZeros = readings.value(next + 1) === 0;
    if (next + 1 < readings.length && (isAmongZeros || !this.lookahead.isConfirmed(next)))
      return this.passOver(from, next);
    let first = this.size - 1;
    while (first > 0 && readings.value(this.indexes[first - 1] as number) === 0) this.kinds[first--] = INCOMPLETE;
    return this.leaveOut("jump", this.indexes[first] as number, next);
  }

  private passOver(from: number, next: number): number {
    this.note("outlier", from, next, 0);
    return next;
  }

  /**
   * After a fall, drops the last few believed readings if they were too high, though not by enough to be refused.
   * With `isSure` the rise to them must have been an unlikely one. Without, only one is dropped.
   */
  private takeBackOutlier(next: number, isSure: boolean): boolean {
    const { readings, indexes } = this;
    const least = Math.max(this.settled, this.size - (isSure ? UNDONE_WITHIN : 1));
    let size = this.size;
    while (size > least && readings.rise(indexes[size - 1] as number, next) < 0) size--;
    const [from, outlier] = [indexes[size - 1] as number, indexes[size] as number];
    if (size === this.size || !this.limits.isLikely(from, next)) return false;
    if (isSure && this.limits.isLikely(from, outlier) && !this.isGap(from, outlier)) return false;
    this.takeBackTo(size);
    const used = readings.rise(from, next);
    this.note("outlier", from, next, used, outlier);
    this.continueTo(next, { kind: "plain", used }, !this.isGap(from, outlier));
    return true;
  }

  /** A bridge or a meter may repeat one value for a time, and then show all that was used meanwhile. */
  private catchUp(from: number, to: number, used: number): boolean {
    const { readings, indexes } = this;
    const start = this.limits.stuckSince(from);
    if (this.owed > 0 || start === from || !this.lookahead.isCatchUp(start, from, to, used)) return false;
    let size = this.size;
    while (size > this.settled && (indexes[size - 1] as number) > start) size--;
    this.takeBackTo(size);
    this.note("stuck", this.last, to, used);
    this.believe(to, used, ESTIMATED);
    if (used !== readings.rise(from, to)) this.settled = this.size;
    return true;
  }

  /** A rise that the counter shows, but that may have been used earlier, or may come from a swap's mistyped number. */
  private isDoubtful(from: number, to: number, used: number, kind: Continuation["kind"]): boolean {
    const { limits } = this;
    if (used <= limits.likely(from, to)) return false;
    return kind === "swap" || (limits.stuckSince(from) < from && !limits.isUsualBurst(from, to, used));
  }

  private noteStandstills(): void {
    const { times, kinds, indexes } = this;
    for (let first = 0, at = 1; at <= this.size; at++) {
      if (
        at < this.size &&
        this.readings.rise(indexes[first] as number, indexes[at] as number) === 0 &&
        kinds[at] !== INCOMPLETE
      )
        continue;
      const isLong = (times[at - 1] as Micros) - (times[first] as Micros) > LONG_STANDSTILL;
      if (isLong && this.readings.value(indexes[first] as number) !== 0)
        this.note("standstill", indexes[first] as number, indexes[at - 1] as number, 0);
      first = at;
    }
  }

  /** A reset and a meter that is waking look alike until a later reading comes. So do a jump and an outlier. */
  private endInDoubt(from: number, next: number): number {
    const end = this.readings.length - 1;
    const continuation = this.continuations.between(from, next);
    if (continuation && continuation.kind !== "plain") return this.continueTo(next, continuation);
    if (Math.abs(this.readings.rise(from, next)) <= this.limits.slack) return this.startAgain(from, next);
    this.note("undecided", from, end, 0, next);
    return end;
  }

  /** The counter goes on from a value that does not follow from the last. */
  private startAgain(from: number, next: number): number {
    const { readings, limits } = this;
    const fall = readings.rise(next, from);
    if (this.lookahead.isLikeReset(from, next))
      return this.leaveOut("reset", from, next, this.isGap(from, next) ? 0 : readings.value(next));
    // The very first reading may itself be the wrong one.
    if (fall < 0 || !this.isSmallFall(from, next) || this.size === 1) return this.leaveOut("jump", from, next);
    this.owed += fall;
    this.note("step back", from, next, 0);
    this.believe(next, 0, this.owed > limits.slack || this.isGap(from, next) ? INCOMPLETE : MEASURED);
    this.settled = this.size;
    return next;
  }

  private isSmallFall(from: number, next: number): boolean {
    return this.readings.rise(next, from) <= this.limits.possible(next - 1, next) && !this.isGap(from, next);
  }

  private leaveOut(kind: CounterEventKind, from: number, to: number, counted = 0): number {
    this.note(kind, from, to, counted);
    this.believe(to, counted, INCOMPLETE);
    [this.owed, this.settled] = [0, this.size];
    return to;
  }

  private isGap(from: number, to: number): boolean {
    const elapsed = this.readings.time(to) - this.readings.time(from);
    if (elapsed <= 1.5 * this.interval && elapsed >= this.interval / 1.5) return false;
    if (to === from + 1 && this.updates.has(this.readings.time(from))) return false;
    this.interval = usualInterval(this.readings, to);
    return elapsed > GAP_INTERVALS * this.interval;
  }

  private believe(at: number, used: number, kind: SpanKind): void {
    this.indexes[this.size] = at;
    this.times[this.size] = this.readings.time(at);
    this.totals[this.size] = (this.totals[this.size - 1] as number) + used;
    this.kinds[this.size++] = kind;
  }

  private takeBackTo(size: number): void {
    this.size = size;
    const time = this.readings.time(this.last);
    while ((this.events.at(-1)?.from ?? -Infinity) >= time) this.events.pop();
  }

  /** `shown` is the reading to name as the one after it. */
  private note(kind: CounterEventKind, from: number, to: number, counted: number, shown = to): void {
    const { readings } = this;
    const [before, after] = [readings.value(from), readings.value(shown)];
    this.events.push({ kind, from: readings.time(from), to: readings.time(to), before, after, counted });
  }
}
