// How fast a counter rose on each day, leaving out the rises that look like faults.
import { DAY } from "../../common/duration.ts";
import type { Steps } from "../../common/steps.ts";
import type { Micros } from "../../common/time.ts";
import type { Buffers } from "./buffers.ts";
import type { CounterReadings } from "./counter-readings.ts";

/** So many large steps near each other are what the meter does, and no fault. */
export const RECURRING = 5;
/** A rise that is undone within this many changes tells nothing of the load. */
export const UNDONE_WITHIN = 12;
const READINGS_A_STEP = 8192;
/**
 * Two large rises in a row are a load only if they are within this part of the reading, or this many times the rise before.
 * A wrong value just before a swap makes two far larger ones.
 */
const [PAIR_PART, PAIR_FACTOR] = [0.02, 500];
const UNTRUSTED = -1;

/** Rates are in the counter's units for a microsecond. */
export interface DayRates {
  /** The highest that three rises in a row all reached. */
  sustained: number;
  /** The highest that two steps in a row both reached. */
  paired: number;
  /** The highest few single ones, highest first. */
  highest: number[];
  rises: number;
  /** With those in which it stood still. */
  steps: number;
}

/** Of UTC. */
export const dayOf = (time: Micros): number => Math.floor(time / (1000 * DAY));

/** Its loops are in plain methods, which run twice as fast as those in a generator. */
class StepRates {
  /** The newest reading that is not 0. */
  private last = -1;
  private hasFallen = false;
  /** The rises since the last fall, and where the latest of them began and ended, as rings. */
  private rises = 0;
  private readonly starts = new Int32Array(UNDONE_WITHIN);
  private readonly ends = new Int32Array(UNDONE_WITHIN);
  /** The two latest rates that `summarize` has seen. */
  private previous = 0;
  private beforeThat = 0;

  /** `rates` gets that of each step, at the index of its end. */
  constructor(
    private readonly readings: CounterReadings,
    private readonly rates: Float64Array,
  ) {}

  measure(first: number, end: number): void {
    const { readings, rates } = this;
    for (let at = first; at < end; at++) {
      if (readings.value(at) === 0) continue;
      const { last } = this;
      const rise = last < 0 ? 0 : readings.rise(last, at);
      if (rise < 0) this.noteFall(at);
      else if (rise > 0) {
        rates[at] = this.hasFallen ? UNTRUSTED : rise / (readings.time(at) - readings.time(last));
        this.starts[this.rises % UNDONE_WITHIN] = last;
        this.ends[this.rises++ % UNDONE_WITHIN] = at;
        this.hasFallen = false;
      }
      this.last = at;
    }
  }

  summarize(first: number, end: number): DayRates {
    const { readings, rates } = this;
    let { previous, beforeThat } = this;
    let sustained = 0;
    let paired = 0;
    let rises = 0;
    let still = 0;
    const highest = new Float64Array(RECURRING);
    for (let at = first; at < end; at++) {
      const rate = rates[at] as number;
      if (rate === 0 && readings.value(at) !== 0) still++;
      if (rate <= 0) continue;
      rises++;
      if (rate > sustained) sustained = Math.max(sustained, Math.min(rate, previous, beforeThat));
      if (rate > paired && previous > paired && rates[at - 1] === previous) {
        const isSmall = readings.rise(at - 2, at) <= PAIR_PART * readings.value(at);
        if (isSmall || Math.max(rate, previous) <= PAIR_FACTOR * beforeThat) paired = Math.min(rate, previous);
      }
      beforeThat = previous;
      previous = rate;
      let place = RECURRING;
      for (; place > 0 && rate > (highest[place - 1] as number); place--)
        if (place < RECURRING) highest[place] = highest[place - 1] as number;
      if (place < RECURRING) highest[place] = rate;
    }
    [this.previous, this.beforeThat] = [previous, beforeThat];
    return { sustained, paired, highest: [...highest.subarray(0, rises)], rises, steps: rises + still };
  }

  private noteFall(at: number): void {
    const { readings, rates, rises } = this;
    const oldest = Math.max(0, rises - UNDONE_WITHIN);
    let undone = rises - 1;
    while (undone >= oldest && readings.rise(this.starts[undone % UNDONE_WITHIN] as number, at) < 0) undone--;
    for (; undone >= oldest && undone < rises; undone++) rates[this.ends[undone % UNDONE_WITHIN] as number] = UNTRUSTED;
    rates[at] = UNTRUSTED;
    [this.rises, this.hasFallen] = [0, true];
  }
}

export function* ratesByDay(readings: CounterReadings, buffers: Buffers): Steps<Map<number, DayRates>> {
  const rates = new StepRates(readings, buffers.take("rates", Float64Array, readings.length));
  for (let at = 0; at < readings.length; at += READINGS_A_STEP) {
    rates.measure(at, Math.min(at + READINGS_A_STEP, readings.length));
    yield;
  }
  const days = new Map<number, DayRates>();
  for (let at = 1; at < readings.length; ) {
    const day = dayOf(readings.time(at));
    const end = Math.max(at + 1, readings.indexAt((day + 1) * 1000 * DAY));
    days.set(day, rates.summarize(at, end));
    at = end;
    yield;
  }
  return days;
}
