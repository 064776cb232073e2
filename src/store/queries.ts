// Questions about the history, committed or not, that give the event loop its turn as they go.
import { PlenumError } from "../common/errors.ts";
import { noteGarbage } from "../common/memory-events.ts";
import type { Micros } from "../common/time.ts";
import { sizeOf } from "../common/value-size.ts";
import { type Clock, sleep } from "../kernel/clock.ts";
import type { History } from "./history.ts";
import type { Reading, Selection } from "./records.ts";

export const MOST_BUCKETS = 20_000;

export interface Bucket {
  /** Its start: a multiple of its length since 1970 UTC. */
  time: Micros;
  min: number | bigint;
  max: number | bigint;
  mean: number;
  sum: number;
  count: number;
}

/** Bytes of garbage that a reading leaves, as it is unpacked and looked at. */
const READING_GARBAGE = 200;

async function* storedPages(history: History, selection: Selection, clock: Clock): AsyncGenerator<Reading[]> {
  const pages = history.scan(selection)[Symbol.iterator]();
  for (let page = history.guarded(() => pages.next()); !page.done; page = history.guarded(() => pages.next())) {
    noteGarbage(READING_GARBAGE * page.value.length + sizeOf(page.value[0]?.value));
    yield page.value;
    await sleep(clock, 0);
  }
}

/** Stored pages in order of time, and then a page of what is not yet committed. */
export async function* pagesOf(history: History, selection: Selection, clock: Clock): AsyncGenerator<Reading[]> {
  const recent = history.uncommitted(selection);
  yield* storedPages(history, selection, clock);
  yield recent.sort((a, b) => a.time - b.time);
}

/** Gives `take` the selected readings, committed or not, in order of time, for as long as it returns true. */
export async function visit(
  history: History,
  selection: Selection,
  clock: Clock,
  take: (reading: Reading) => boolean,
): Promise<void> {
  const { newestFirst } = selection;
  // The next one is last. Of two with one time, the stored one arrived first.
  const recent = history.uncommitted(selection).sort((a, b) => a.time - b.time);
  if (!newestFirst) recent.reverse();
  for await (const page of storedPages(history, selection, clock)) {
    for (const reading of page) {
      for (let next = recent.at(-1); next; next = recent.at(-1)) {
        if (newestFirst ? next.time < reading.time : next.time >= reading.time) break;
        if (!take(recent.pop() as Reading)) return;
      }
      if (!take(reading)) return;
    }
  }
  recent.reverse().every(take);
}

/** Oldest first, and only those that hold a number. A boolean counts as 0 or 1. */
export async function bucketsOf(
  history: History,
  selection: Selection,
  length: Micros,
  clock: Clock,
): Promise<Bucket[]> {
  const buckets = new Map<Micros, Bucket>();
  for await (const page of pagesOf(history, selection, clock)) {
    for (const reading of page) {
      if (!["number", "bigint", "boolean"].includes(typeof reading.value)) continue;
      const value = typeof reading.value === "bigint" ? reading.value : Number(reading.value);
      const time = Math.floor(reading.time / length) * length;
      const bucket = buckets.getOrInsertComputed(time, () => ({
        time,
        min: value,
        max: value,
        mean: 0,
        sum: 0,
        count: 0,
      }));
      if (value < bucket.min) bucket.min = value;
      if (value > bucket.max) bucket.max = value;
      bucket.sum += Number(value);
      bucket.count++;
    }
    if (buckets.size > MOST_BUCKETS)
      throw new PlenumError(
        "TooLarge",
        `That makes more than ${MOST_BUCKETS} buckets. Make them longer, or narrow the range.`,
      );
  }
  // Twelve digits leave out the noise that adding up in binary brings.
  const tidy = (number: number): number => (Number.isInteger(number) ? number : Number(number.toPrecision(12)));
  const meanOf = ({ min, max, sum, count }: Bucket): number =>
    Math.min(Number(max), Math.max(Number(min), tidy(sum / count)));
  return [...buckets.values()]
    .map((bucket) => ({ ...bucket, sum: tidy(bucket.sum), mean: meanOf(bucket) }))
    .sort((a, b) => a.time - b.time);
}
