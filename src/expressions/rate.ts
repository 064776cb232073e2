// The rate of a counter, from its readings as they come. Where a reading is in doubt, there is no rate.
import type { CounterFacts } from "../common/counter-facts.ts";
import { formatDuration, HOUR } from "../common/duration.ts";
import { add, compare, type Fraction, fractionNear, fractionOf, numberOf, signOf, subtract, ZERO } from "./fraction.ts";
import { type Absence, NoValue } from "./plan.ts";

/** With no `max_per_hour`, a rise this many times faster than any before is believed only when the next is like it. */
const SURPRISE = 4;
/** After this many doubtful readings in a row, the counter is at fault. */
const MOST_DOUBTS = 5;
/** Earlier totals that are kept for one window. */
const MARKS = 60;
/** Times are in whole milliseconds, so more would mean nothing. */
const DIGITS = 9;

export interface RateSettings {
  topic: string;
  counter: CounterFacts;
  /** Milliseconds over which the rate is a mean. It always covers at least two readings. */
  window: number;
  /** There is no rate until the readings cover the window. */
  needsWholeWindow: boolean;
  /** Milliseconds between two readings beyond which they are not compared. */
  longestGap: number;
}

interface Sample {
  value: Fraction;
  /** Monotonic milliseconds. */
  at: number;
}

/** 2 to the 64th is a number exactly, but does not print exactly. */
const modulusOf = (rollover: number): Fraction => fractionOf(Number.isInteger(rollover) ? BigInt(rollover) : rollover);

/** Gives the rise in an hour. */
export class CounterRate {
  result: Fraction | NoValue;
  private last: Sample | undefined;
  /** The sum of the rises since the last doubt or gap, at times within the window and at one before it. */
  private marks: Sample[] = [];
  private risen = ZERO;
  private changedAt = 0;
  /** In an hour: the fastest rise that was believed, and the last one if it was not. */
  private fastest = 0;
  private unconfirmed = 0;
  /** The reading before a fall. The counter may yet come back to it. */
  private fellFrom: Fraction | undefined;
  private doubts = 0;

  constructor(private readonly settings: RateSettings) {
    this.result = this.lack("needs more readings for a rate", "waiting");
  }

  /** The counter could not be read. */
  interrupt(): void {
    this.marks = [];
  }

  /** A reading that is no later than the last is ignored. */
  add(value: Fraction, at: number): void {
    const { last } = this;
    if (last && at <= last.at) return;
    const sample = { value, at };
    this.last = sample;
    const isAfterGap = !last || this.marks.length === 0 || at - last.at > this.settings.longestGap;
    if (last && isAfterGap && compare(value, last.value) < 0) this.fellFrom = last.value;
    const rise = isAfterGap ? this.lack("needs more readings for a rate", "waiting") : this.riseBetween(last, sample);
    if (isAfterGap || compare(value, last.value) !== 0) this.changedAt = at;
    if (rise instanceof NoValue) [this.marks, this.risen, this.result] = [[{ value: ZERO, at }], ZERO, rise];
    else this.result = this.meanAfter(rise, at, at - (last?.at ?? at));
  }

  private lack(text: string, kind: Absence): NoValue {
    return new NoValue(`${this.settings.topic} ${text}`, kind);
  }

  private doubt(text: string): NoValue {
    return this.lack(text, ++this.doubts > MOST_DOUBTS ? "fault" : "normal");
  }

  private riseBetween(last: Sample, { value, at }: Sample): Fraction | NoValue {
    const { rollover, max_per_hour: most } = this.settings.counter;
    const step = (): string => `from ${numberOf(last.value)} to ${numberOf(value)}`;
    const change = subtract(value, last.value);
    const hasFallen = signOf(change) < 0;
    const rise = hasFallen && rollover !== undefined ? add(change, modulusOf(rollover)) : change;
    const pace = (numberOf(rise) * HOUR) / (at - last.at);
    // A coarse counter makes in one step what it has gathered since it last moved.
    const isLikely =
      most === undefined ? pace <= SURPRISE * this.fastest : numberOf(rise) * HOUR <= most * (at - this.changedAt);
    if (hasFallen && !(signOf(rise) > 0 && isLikely)) {
      [this.fellFrom, this.unconfirmed] = [last.value, 0];
      return this.doubt(`fell ${step()}`);
    }
    if (this.fellFrom && signOf(value) === 0 && !hasFallen)
      return this.lack("has fallen to 0, and stays there", "normal");
    if (this.fellFrom && compare(value, this.fellFrom) >= 0) {
      const wasBelow = compare(last.value, this.fellFrom) < 0;
      this.fellFrom = undefined;
      if (wasBelow) return this.doubt(`came back ${step()}`);
    }
    if (signOf(rise) === 0) return rise;
    const isConfirmed =
      most === undefined && pace <= SURPRISE * this.unconfirmed && this.unconfirmed <= SURPRISE * pace;
    // A meter that wakes goes from 0 to its whole reading.
    const isWaking = signOf(last.value) === 0 && this.fastest === 0;
    if (isWaking || !(isLikely || isConfirmed)) {
      this.unconfirmed = isWaking ? 0 : pace;
      if (most !== undefined && !isLikely) return this.doubt(`rose ${step()}, faster than its max_per_hour`);
      const doubt = this.doubt(`rose ${step()}, which the next reading must bear out`);
      return this.fastest === 0 && doubt.kind === "normal" ? new NoValue(doubt.reason, "waiting") : doubt;
    }
    [this.fastest, this.unconfirmed, this.doubts] = [Math.max(this.fastest, pace), 0, 0];
    return rise;
  }

  private meanAfter(rise: Fraction, at: number, step: number): Fraction | NoValue {
    const { marks } = this;
    const { window, needsWholeWindow, counter } = this.settings;
    this.risen = add(this.risen, rise);
    // Readings come a little early or late, which should not put one more in the window.
    const enough = window - step / 2;
    while (marks.length > 1 && at - (marks[1] as Sample).at >= enough) marks.shift();
    const first = marks[0] as Sample;
    if (at - (marks.at(-1) as Sample).at >= window / MARKS) marks.push({ value: this.risen, at });
    if (needsWholeWindow && at - first.at < enough)
      return this.lack(`needs ${formatDuration(window)} of readings for a rate`, "waiting");
    const mean = (numberOf(subtract(this.risen, first.value)) * HOUR) / (at - first.at);
    if (Number.isFinite(mean) && mean <= (counter.max_per_hour ?? mean)) return fractionNear(mean, DIGITS);
    return this.lack(
      "rose faster than its max_per_hour. If it counts in large steps, give rate() a longer time",
      "fault",
    );
  }
}
