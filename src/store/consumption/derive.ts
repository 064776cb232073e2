// Turns a counter's readings into what it has used. It is pure, and docs/energy.md states its rules.
import { DAY } from "../../common/duration.ts";
import type { Steps } from "../../common/steps.ts";
import { type Continuation, Continuations } from "./continuations.ts";
import type { CounterRules } from "./counter.ts";
import type { CounterReadings } from "./counter-readings.ts";
import { ConsumptionCurve, ESTIMATED, INCOMPLETE, MEASURED, type SpanKind } from "./curve.ts";
import type { CounterEvent, CounterEventKind } from "./events.ts";
import { dropRegularRepeats, GAP_INTERVALS, resolutionOf, usualInterval } from "./resolution.ts";
import { RiseLimits, SLACK_COUNTS, UNDONE_WITHIN } from "./rise-limits.ts";

const READINGS_A_STEP = 4096;
/** Readings after a doubtful one, any of which shows it to be wrong by going on from the one before. */
const NEXT_FEW = 3;
/** Microseconds for which a counter may read wrongly, if it then comes back all at once. */
const LONGEST_EXCURSION = 1000 * DAY;
/** Readings that searches for such a return may look at, for each reading. A point that is all noise would take hours. */
const SEARCH_ALLOWANCE = 8;
/** A rise above this part of the limit for a burst is counted, with a note. */
const SURGE = 0.4;
/** Places that a result has beyond those of the readings, for the share of a step that a period's end cuts. */
const EXTRA_PLACES = 2;
const MOST_PLACES = 6;

export function* deriveConsumption(readings: CounterReadings, rules: CounterRules): Steps<ConsumptionCurve> {
  const { places, count } = resolutionOf(readings);
  dropRegularRepeats(readings, SLACK_COUNTS * count);
  const limits = yield* RiseLimits.of(readings, count, rules.max_per_hour);
  const derivation = new Derivation(readings, limits, rules);
  yield* derivation.run();
  const { size, indexes, totals, kinds, events } = derivation;
  const times = new Float64Array(size);
  for (let at = 0; at < size; at++) times[at] = readings.time(indexes[at] as number);
  return new ConsumptionCurve({
    times,
    totals: totals.subarray(0, size),
    kinds: kinds.subarray(0, size),
    events: events.sort((a, b) => a.from - b.from),
    places: Math.min(MOST_PLACES, places + EXTRA_PLACES),
    count,
    interval: size > 1 ? usualInterval(readings, readings.length - 1) : 0,
  });
}

/** Goes through the readings once. Numbers named `from`, `to`, `at` and `next` are indexes of readings. */
class Derivation {
  /** The believed readings so far: how many, which, the total at each, and the kind of the span that ends there. */
  size = 0;
  readonly indexes: Int32Array;
  readonly totals: Float64Array;
  readonly kinds: Uint8Array;
  readonly events: CounterEvent[] = [];
  /** How many of them can no longer be taken back, since something other than plain counting led to the last. */
  private settled = 1;
  /** How far the counter is below its highest, after a step back. Rises make that up before they count. */
  private owed = 0;
  /** Microseconds between readings, as last worked out. */
  private interval = 0;
  private searchLeft: number;
  private readonly continuations: Continuations;

  constructor(
    private readonly readings: CounterReadings,
    private readonly limits: RiseLimits,
    private readonly rules: CounterRules,
  ) {
    const { length } = readings;
    [this.indexes, this.totals, this.kinds] = [
      new Int32Array(length),
      new Float64Array(length),
      new Uint8Array(length),
    ];
    this.continuations = new Continuations(readings, limits, rules);
    this.searchLeft = SEARCH_ALLOWANCE * length;
  }

  *run(): Steps {
    const { readings } = this;
    if (readings.length > 0) this.size = 1;
    const changes = [...(this.rules.swaps ?? []).map(({ at }) => at), ...readings.ratios.map(({ from }) => from)];
    changes.sort((a, b) => b - a);
    for (let next = 1; next < readings.length; next++) {
      if (next % READINGS_A_STEP === 0) yield;
      const from = this.last;
      while ((changes.at(-1) ?? Infinity) < readings.time(from)) changes.pop();
      const isOrdinary =
        this.owed === 0 &&
        (changes.at(-1) ?? Infinity) > readings.time(next) &&
        this.continuations.isLikely(from, next) &&
        !this.isGap(from, next);
      if (isOrdinary) this.believe(next, readings.rise(from, next), MEASURED);
      else {
        next = this.decide(from, next);
        yield;
      }
    }
    for (const { at, old, new: first } of this.continuations.swapsLeft)
      this.events.push({ kind: "unmatched swap", from: at, to: at, before: old, after: first, counted: 0 });
  }

  /** The newest believed reading. */
  private get last(): number {
    return this.indexes[this.size - 1] as number;
  }

  /** Deals with a step that is not ordinary. Returns the last reading that it has dealt with. */
  private decide(from: number, next: number): number {
    const { readings, continuations } = this;
    if (readings.value(from) === 0 && readings.value(next) !== 0) return this.leaveZero(from, next);
    const isZero = readings.value(next) === 0 && readings.value(from) !== 0;
    const direct = isZero ? undefined : continuations.between(from, next, this.owed);
    if (direct && (direct.kind === "plain" || !this.isContradicted(from, next))) return this.continueTo(next, direct);
    if (!isZero && this.takeBackOutlier(next, true)) return next;
    const back = this.findReturn(from, next);
    if (back) {
      const isStepBack = !isZero && readings.rise(from, next) < 0 && this.isSmallFall(from, next);
      // A counter that rolls over may well be read at exactly 0.
      if (!isZero || back.continuation.kind === "plain" || back.at > next + 1)
        this.note(isZero ? "zeros" : isStepBack ? "step back" : "outlier", from, back.at, back.continuation.used, next);
      return this.continueTo(back.at, back.continuation, true);
    }
    if (!isZero && this.takeBackOutlier(next, false)) return next;
    if (this.catchUp(from, next)) return next;
    if (this.nextNonZero(isZero ? next : next + 1) === undefined) return this.endInDoubt(from, next);
    return this.startAgain(from, next);
  }

  /** `isExplained`: the readings that it passes over have an event already. */
  private continueTo(to: number, { kind, used, swap }: Continuation, isExplained = false): number {
    const from = this.last;
    if (kind === "plain" && this.catchUp(from, to)) return to;
    if (swap) this.continuations.swapsLeft.delete(swap);
    if (kind === "swap" || kind === "ratio") this.owed = 0;
    const isGap = this.isGap(from, to);
    if (isGap && kind !== "swap" && this.continuations.couldHideRollover(from, to, used))
      return this.leaveOut("long gap", from, to);
    const wasOwing = this.owed > this.limits.slack;
    const counted = Math.max(0, used - this.owed);
    const isSettled = kind !== "plain" || this.owed > 0 || isExplained;
    this.owed = Math.max(0, this.owed - used);
    if (kind !== "plain") this.note(kind, from, to, counted);
    else if (counted > this.limits.possible(from, to, SURGE)) this.note("surge", from, to, counted);
    if (isGap && !isExplained) this.note("gap", from, to, counted);
    this.believe(to, counted, wasOwing ? INCOMPLETE : isGap ? ESTIMATED : MEASURED);
    if (isSettled) this.settled = this.size;
    return to;
  }

  /** A rise from 0 may be a meter that wakes and shows its lifetime's total, so it must be a small one, seen at once. */
  private leaveZero(from: number, next: number): number {
    const { readings, continuations } = this;
    const direct = continuations.between(from, next);
    if (direct?.kind === "swap" || (direct && direct.used <= this.limits.likely(from, next) && !this.isGap(from, next)))
      return this.continueTo(next, direct);
    const after = next + 1;
    if (after < readings.length && readings.rise(next, after) < 0 && continuations.isLikely(from, after)) {
      this.note("outlier", from, after, readings.rise(from, after), next);
      if (!this.isGap(from, after)) return this.continueTo(after, { kind: "plain", used: readings.value(after) }, true);
    }
    let first = this.size - 1;
    while (first > 0 && readings.value(this.indexes[first - 1] as number) === 0) this.kinds[first--] = INCOMPLETE;
    return this.leaveOut("jump", this.indexes[first] as number, next);
  }

  /** Whether the reading after `next` goes on from the one before it, and not from it. */
  private isContradicted(from: number, next: number): boolean {
    const after = this.nextNonZero(next + 1);
    return after !== undefined && this.continuations.isLikely(from, after) && !this.continuations.isLikely(next, after);
  }

  /** The reading, after `next`, at which the counter goes on from where it was. */
  private findReturn(from: number, next: number): { at: number; continuation: Continuation } | undefined {
    const { readings, continuations } = this;
    /** The newest reading that goes on from the doubtful one. A counter that was reset may climb past its old value. */
    let doubtful = readings.value(next) === 0 ? undefined : next;
    let seen = 0;
    for (let at = this.nextNonZero(next + 1); at !== undefined; at = this.nextNonZero(at + 1)) {
      const isNear = ++seen <= NEXT_FEW;
      if (!isNear && (this.searchLeft-- < 0 || readings.time(at) - readings.time(next) > LONGEST_EXCURSION)) break;
      const followsDoubtful = doubtful !== undefined && continuations.isLikely(doubtful, at);
      const isSoonAfterStepBack = isNear && doubtful !== undefined && !this.isLikeReset(from, next);
      if (!followsDoubtful || isSoonAfterStepBack) {
        const continuation = continuations.between(from, at, this.owed);
        const isConfirmed = isNear || (at + 1 < readings.length && continuations.isLikely(at, at + 1));
        if (continuation && isConfirmed && (!followsDoubtful || continuation.kind === "plain"))
          return { at, continuation };
      }
      if (doubtful === undefined || followsDoubtful || continuations.between(doubtful, at)) doubtful = at;
    }
    return undefined;
  }

  /**
   * After a fall, drops the last few believed readings if they were too high, though not by enough to be refused.
   * With `isSure` the rise to them must have been an unlikely one. Without, only one is dropped.
   */
  private takeBackOutlier(next: number, isSure: boolean): boolean {
    const { readings, continuations, indexes } = this;
    const least = Math.max(this.settled, this.size - (isSure ? UNDONE_WITHIN : 1));
    let size = this.size;
    while (size > least && readings.rise(indexes[size - 1] as number, next) < 0) size--;
    const [from, outlier] = [indexes[size - 1] as number, indexes[size] as number];
    if (size === this.size || !continuations.isLikely(from, next)) return false;
    if (isSure && continuations.isLikely(from, outlier) && !this.isGap(from, outlier)) return false;
    this.takeBackTo(size);
    const used = readings.rise(from, next);
    this.note("outlier", from, next, used, outlier);
    this.continueTo(next, { kind: "plain", used }, !this.isGap(from, outlier));
    return true;
  }

  /** A bridge or a meter may repeat one value for a time, and then show all that was used meanwhile. */
  private catchUp(from: number, to: number): boolean {
    const { readings, indexes } = this;
    const used = readings.rise(from, to);
    if (this.owed > 0 || used <= this.limits.likely(from, to) || readings.value(from) === 0) return false;
    let size = this.size;
    while (size > this.settled && readings.rise(indexes[size - 2] as number, from) === 0) size--;
    const start = indexes[size - 1] as number;
    if (size === this.size || used > this.limits.likely(start, to)) return false;
    this.takeBackTo(size);
    this.note("frozen", start, to, used);
    this.believe(to, used, ESTIMATED);
    return true;
  }

  /** A reset and a meter that is waking look alike until a later reading comes. So do a jump and an outlier. */
  private endInDoubt(from: number, next: number): number {
    const end = this.readings.length - 1;
    const continuation = this.continuations.between(from, next);
    if (continuation) return this.continueTo(next, continuation);
    if (Math.abs(this.readings.rise(from, next)) <= this.limits.slack) return this.startAgain(from, next);
    this.note("undecided", from, end, 0, next);
    return end;
  }

  /** The counter goes on from a value that does not follow from the last. */
  private startAgain(from: number, next: number): number {
    const { readings, limits } = this;
    const fall = readings.rise(next, from);
    if (this.isLikeReset(from, next))
      return this.leaveOut("reset", from, next, this.isGap(from, next) ? 0 : readings.value(next));
    // A fall from a reading that nothing has confirmed may be the end of that reading's fault.
    const isConfirmed = this.size > 1 && (this.owed > 0 || this.kinds[this.size - 1] !== INCOMPLETE);
    if (fall < 0 || !this.isSmallFall(from, next) || !isConfirmed) return this.leaveOut("jump", from, next);
    this.owed += fall;
    this.note("step back", from, next, 0);
    this.believe(next, 0, this.owed > limits.slack || this.isGap(from, next) ? INCOMPLETE : MEASURED);
    this.settled = this.size;
    return next;
  }

  private isSmallFall(from: number, next: number): boolean {
    return this.readings.rise(next, from) <= this.limits.possible(next - 1, next) && !this.isGap(from, next);
  }

  private isLikeReset(from: number, next: number): boolean {
    const value = this.readings.value(next);
    const isNearZero = value >= 0 && value <= this.limits.likely(from, next);
    return isNearZero && value < this.readings.value(from) / 2;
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
    this.interval = usualInterval(this.readings, to);
    return elapsed > GAP_INTERVALS * this.interval;
  }

  private nextNonZero(from: number): number | undefined {
    for (let at = from; at < this.readings.length; at++) if (this.readings.value(at) !== 0) return at;
    return undefined;
  }

  private believe(at: number, used: number, kind: SpanKind): void {
    this.indexes[this.size] = at;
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
