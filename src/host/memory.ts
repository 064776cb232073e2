import { collectGarbage, collectYoungGarbage, heapSize } from "#host/garbage.ts";
import { budgetFor, machineMemory } from "../common/memory-budget.ts";
import { watchGarbage } from "../common/memory-events.ts";

/** Bytes of heap. Waiting for the collection of a larger one would hold up polls. */
const LARGEST_AWAITED = 32 << 20;

/** Collects garbage now, where the runtime would wait until the heap has grown. */
export function trimMemory(): void {
  collectGarbage(process.memoryUsage().heapUsed < LARGEST_AWAITED);
}

/** The part of the machine's memory below which the runtime is left to collect when it likes. */
const LEFT_ALONE = 0.3;
/** Milliseconds between checks of the memory, for garbage that nothing reports. */
const CHECK_EVERY = 1000;

/**
 * The runtime lets garbage pile up by the size of the machine, whatever the cgroup or PLENUM_MEMORY says, and does not
 * see all that buffers hold. So the returned function collects its thread's garbage, if the process has grown by its
 * share since it was last smallest.
 */
export function garbageCollector(): () => void {
  const [floor, share] = [LEFT_ALONE * machineMemory(), budgetFor("garbage")];
  let smallest = 0;
  return () => {
    const size = process.memoryUsage.rss();
    smallest = Math.min(smallest, size);
    if (size < floor || size < smallest + share) return;
    collectGarbage(true);
    smallest = process.memoryUsage.rss();
  };
}

/** For the main thread. */
export function limitGarbage(): void {
  const collect = garbageCollector();
  watchGarbage(collect);
  setInterval(collect, CHECK_EVERY).unref();
}

/** Bytes: the heap at its smallest since it was last collected whole. */
let smallestHeap = Number.POSITIVE_INFINITY;

/**
 * For long work that makes garbage fast, between its slices. Left alone, the runtime lets its heap double before it
 * collects, and the process stays that large.
 */
export function collectNewGarbage(): void {
  const size = collectYoungGarbage();
  smallestHeap = Math.min(smallestHeap, size);
  if (size < smallestHeap + budgetFor("garbage") / 2) return;
  collectGarbage(true);
  smallestHeap = heapSize();
}
