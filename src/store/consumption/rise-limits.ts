// How far a counter can plausibly rise between two readings: by its `max_per_hour`, or else by what it did around then.

import { DAY, HOUR } from "../../common/duration.ts";
import type { Steps } from "../../common/steps.ts";
import type { Micros } from "../../common/time.ts";
import type { Buffers } from "./buffers.ts";
import type { CounterReadings } from "./counter-readings.ts";
import { type DayRates, dayOf, RECURRING, ratesByDay } from "./daily-rates.ts";
import { usualInterval } from "./resolution.ts";

/** Days on each side of a reading from which its limits are learnt. They are fixed, so that no query changes a result. */
export const CONTEXT_DAYS = 7;
/** Times the highest sustained rate. */
const SUSTAINED_MARGIN = 2;
/** Times a large step. A load can be far above its usual highest for a single poll. */
const BURST_MARGIN = 25;
/** Counts of the last digit, which any step may be off by. */
export const SLACK_COUNTS = 3;
/** Counts by which a meter that hardly ever moves may rise at once. */
const IDLE_COUNTS = 100;

/** Microseconds. What a counter shows after standing still for longer is not taken to have been used meanwhile. */
const LONGEST_STUCK = 1000 * 31 * DAY;

interface Reference {
  sustained: number;
  burst: number;
  /** A short load that came only once or twice makes a rise possible, but not usual. */
  paired: number;
}

export class RiseLimits {
  /** In the counter's units. */
  readonly slack: number;
  private readonly references = new Map<number, Reference>();
  /** The latest that was asked about, with its reference. */
  private day = { from: 0, to: 0 };
  /** The latest run of one value that was looked at. */
  private run = { first: 0, last: -1 };
  private reference: Reference = { sustained: 0, burst: 0, paired: 0 };

  private constructor(
    private readonly readings: CounterReadings,
    private readonly count: number,
    private readonly mostPerHour: number | undefined,
    private readonly days: ReadonlyMap<number, DayRates>,
  ) {
    this.slack = SLACK_COUNTS * count;
  }

  /** `count` is the size of one count of the meter's last digit. */
  static *of(
    readings: CounterReadings,
    count: number,
    mostPerHour: number | undefined,
    buffers: Buffers,
  ): Steps<RiseLimits> {
    return new RiseLimits(readings, count, mostPerHour, yield* ratesByDay(readings, buffers));
  }

  /** Whether the site states them. */
  get areGiven(): boolean {
    return this.mostPerHour !== undefined;
  }

  /** The end of the day that was last asked about. The limits are the same until then. */
  get sameRateUntil(): Micros {
    return this.day.to;
  }

  /** The highest rate that the load is likely to have had at a reading, for a microsecond. */
  likelyRate(index: number): number {
    const learnt = SUSTAINED_MARGIN * this.referenceAt(index).sustained;
    return this.mostPerHour === undefined ? learnt : Math.min(learnt || Infinity, this.mostPerHour / (1000 * HOUR));
  }

  /** The most that it is likely to have used between two readings. */
  likely(from: number, to: number): number {
    const elapsed = this.readings.time(to) - this.readings.time(from);
    const before = elapsed > 1000 * DAY ? this.likelyRate(from) : 0;
    return Math.max(before, this.likelyRate(to)) * elapsed + this.slack;
  }

  /** Whether the counter rose between two readings by no more than is likely. */
  isLikely(from: number, to: number): boolean {
    const rise = this.readings.rise(from, to);
    return rise >= 0 && rise <= this.likely(from, to);
  }

  /** The most that it can have used. `part` scales the allowance for a burst. */
  possible(from: number, to: number, part = 1): number {
    const elapsed = this.readings.time(to) - this.readings.time(from);
    const interval = usualInterval(this.readings, to);
    // A reading's time is that of its poll, and the meter may have been read up to an interval later.
    if (this.mostPerHour !== undefined) return (this.mostPerHour * (elapsed + interval)) / (1000 * HOUR) + this.slack;
    const reference = this.referenceAt(to);
    const burst = Math.max(reference.burst, part === 1 ? reference.paired : 0);
    const inBurst = burst === 0 ? IDLE_COUNTS * this.count : part * BURST_MARGIN * burst * interval;
    return Math.max(this.likely(from, to), inBurst + this.slack);
  }

  /** Whether a rise is no more than this meter has shown in one step time and again, or than the site allows. */
  isUsualBurst(from: number, to: number, used: number): boolean {
    return used <= this.possible(from, to, this.areGiven ? 1 : SUSTAINED_MARGIN / BURST_MARGIN);
  }

  /** The reading since which the meter may have been stuck at this one's value. */
  stuckSince(index: number): number {
    const { readings } = this;
    if (index !== this.run.last) this.run = { first: readings.endOfRun(index, -1), last: index };
    const { first } = this.run;
    return readings.value(index) !== 0 && readings.time(index) - readings.time(first) <= LONGEST_STUCK ? first : index;
  }

  /** As `possible`, for a meter that may have been stuck at the first reading for some time before it. */
  possibleIfStuck(from: number, to: number): number {
    return Math.max(this.possible(from, to), this.likely(this.stuckSince(from), to));
  }

  private referenceAt(index: number): Reference {
    const time = this.readings.time(index);
    if (time >= this.day.from && time < this.day.to) return this.reference;
    const day = dayOf(time);
    this.day = { from: 1000 * DAY * day, to: 1000 * DAY * (day + 1) };
    this.reference = this.references.get(day) ?? this.learn(day);
    return this.reference;
  }

  private learn(day: number): Reference {
    const near = [...this.days].flatMap(([other, rates]) => (Math.abs(other - day) <= CONTEXT_DAYS ? [rates] : []));
    // A meter that is read once a week has too few steps in that time.
    const days = near.reduce((sum, { steps }) => sum + steps, 0) < RECURRING ? [...this.days.values()] : near;
    const sumOf = (key: "rises" | "steps"): number => days.reduce((sum, rates) => sum + rates[key], 0);
    const highest = days
      .flatMap((rates) => rates.highest)
      .sort((a, b) => b - a)
      .slice(0, RECURRING);
    // One or two rises are believed only if they are most of what the meter was seen to do.
    const ofFew = 2 * sumOf("rises") >= sumOf("steps") ? (highest.at(-1) ?? 0) : 0;
    const sustained = Math.max(0, ...days.map((rates) => rates.sustained)) || ofFew;
    const paired = Math.max(0, ...days.map((rates) => rates.paired));
    const reference = { sustained, burst: Math.max(sustained, highest[RECURRING - 1] ?? 0), paired };
    this.references.set(day, reference);
    return reference;
  }
}
