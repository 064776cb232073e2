import type { Micros } from "../common/time.ts";

export const AGGREGATE_NAMES = ["min", "max", "mean", "sum", "count", "first", "last", "consumption"] as const;
export type Aggregate = (typeof AGGREGATE_NAMES)[number];

/** What the readings of one bucket come to. */
export interface BucketFigures {
  min: number | bigint;
  max: number | bigint;
  mean: number;
  sum: number;
  count: number;
  first: number | bigint;
  last: number | bigint;
}

/** A boolean counts as 0 or 1. Undefined for text, and for anything else that is no number. */
export function numberOf(value: unknown): number | bigint | undefined {
  if (typeof value === "boolean") return Number(value);
  return typeof value === "number" || typeof value === "bigint" ? value : undefined;
}

/** Twelve digits leave out the noise that adding up in binary brings. */
const tidy = (number: number): number => (Number.isInteger(number) ? number : Number(number.toPrecision(12)));

/** Gathers one bucket's readings. They may come in any order; of two with one time, the later to come is the later. */
export class BucketAccumulator {
  private readonly sofar: Omit<BucketFigures, "mean">;
  private firstTime: Micros;
  private lastTime: Micros;

  constructor(time: Micros, value: number | bigint) {
    this.sofar = { min: value, max: value, sum: Number(value), count: 1, first: value, last: value };
    this.firstTime = time;
    this.lastTime = time;
  }

  add(time: Micros, value: number | bigint): void {
    const { sofar } = this;
    if (value < sofar.min) sofar.min = value;
    if (value > sofar.max) sofar.max = value;
    sofar.sum += Number(value);
    sofar.count++;
    if (time < this.firstTime) {
      this.firstTime = time;
      sofar.first = value;
    }
    if (time >= this.lastTime) {
      this.lastTime = time;
      sofar.last = value;
    }
  }

  figures(): BucketFigures {
    const { min, max, sum, count } = this.sofar;
    return { ...this.sofar, sum: tidy(sum), mean: Math.min(Number(max), Math.max(Number(min), tidy(sum / count))) };
  }
}
