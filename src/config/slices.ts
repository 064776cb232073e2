// Runs the reading of a site a few milliseconds at a time, so that polls and releases go on.
import { setImmediate } from "node:timers/promises";
import type { Steps } from "../common/steps.ts";
import { collectNewGarbage } from "../host/memory.ts";

/** Milliseconds of work after which timers and I/O get a turn. */
const SLICE = 8;

/** Shared, so that many short pieces of work in a row are paused like one long one. */
let resumedAt = 0;

export async function pauseIfDue(): Promise<void> {
  if (performance.now() - resumedAt < SLICE) return;
  collectNewGarbage();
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
