// Questions about the history, committed or not, that give the event loop its turn as they go.
import { type BucketSize, bucketFinder } from "../common/bucket-size.ts";
import type { Period } from "../common/calendar-periods.ts";
import { PlenumError } from "../common/errors.ts";
import { noteGarbage } from "../common/memory-events.ts";
import type { Micros } from "../common/time.ts";
import { sizeOf } from "../common/value-size.ts";
import { type Clock, sleep } from "../kernel/clock.ts";
import { BucketAccumulator, type BucketFigures, numberOf } from "./bucket-figures.ts";
import type { History } from "./history.ts";
import type { Reading, Selection } from "./records.ts";

export const MOST_BUCKETS = 20_000;

export const tooManyBuckets = (): PlenumError =>
  new PlenumError("TooLarge", `That makes more than ${MOST_BUCKETS} buckets. Make them longer, or narrow the range.`);

export type Bucket = Period & BucketFigures;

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
  size: BucketSize,
  clock: Clock,
): Promise<Bucket[]> {
  const bucketAt = bucketFinder(size);
  const buckets = new Map<Micros, Period & { readings: BucketAccumulator }>();
  for await (const page of pagesOf(history, selection, clock)) {
    for (const reading of page) {
      const value = numberOf(reading.value);
      if (value === undefined) continue;
      const { from, to } = bucketAt(reading.time);
      const known = buckets.get(from);
      if (known) known.readings.add(reading.time, value);
      else buckets.set(from, { from, to, readings: new BucketAccumulator(reading.time, value) });
    }
    if (buckets.size > MOST_BUCKETS) throw tooManyBuckets();
  }
  return [...buckets.values()]
    .map(({ from, to, readings }) => ({ from, to, ...readings.figures() }))
    .sort((a, b) => a.from - b.from);
}
