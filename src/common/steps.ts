// Long work, written as a generator that yields wherever it may be paused.
import { setImmediate } from "node:timers/promises";
import { noteGarbage } from "./memory-events.ts";

export type Steps<Result = void> = Generator<void, Result, void>;

/** Milliseconds of work after which timers and I/O get a turn. */
const SLICE = 8;
/** Bytes, roughly, that a slice of parsing leaves behind. */
const GARBAGE_A_SLICE = 1 << 20;

/** Shared, so that many short pieces of work in a row are paused like one long one. */
let resumedAt = 0;

export async function pauseIfDue(): Promise<void> {
  if (performance.now() - resumedAt < SLICE) return;
  noteGarbage(GARBAGE_A_SLICE);
  await setImmediate();
  resumedAt = performance.now();
}

/** Runs the work without holding up the event loop for much longer than a slice. */
export async function runInSlices<Result>(steps: Steps<Result>): Promise<Result> {
  for (;;) {
    await pauseIfDue();
    do {
      const step = steps.next();
      if (step.done) return step.value;
    } while (performance.now() - resumedAt < SLICE);
  }
}

/** For short work, and for commands that have nothing else to do. */
export function runAtOnce<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** As `flatMap`, with a pause after each item. */
export function* flatMapInSteps<Item, Result>(
  items: Iterable<Item>,
  resultsOf: (item: Item) => readonly Result[],
): Steps<Result[]> {
  const results: Result[] = [];
  for (const item of items) {
    for (const result of resultsOf(item)) results.push(result);
    yield;
  }
  return results;
}
