// Runs the steps of a report, which make garbage fast.
import { setImmediate } from "node:timers/promises";
import type { Steps } from "../../../src/common/steps.ts";
import { collectNewGarbage } from "../../../src/host/memory.ts";

/** Milliseconds of work after which timers and I/O get a turn. */
const SLICE = 8;
/** Slices between collections. One after each took a fifth of the time. */
const SLICES_A_COLLECTION = 4;

/** `takeStep` can guard each step. */
export async function runLongWork<Result>(
  steps: Steps<Result>,
  takeStep = (): IteratorResult<void, Result> => steps.next(),
): Promise<Result> {
  for (let slices = 1; ; slices++) {
    for (const end = performance.now() + SLICE; performance.now() < end; ) {
      const step = takeStep();
      if (step.done) return step.value;
    }
    if (slices % SLICES_A_COLLECTION === 0) collectNewGarbage();
    await setImmediate();
  }
}
