// Marks the time in which the event loop waits for the disk, so that it is not held against the agent that is running.

/** Places in `diskWaits`: how many waits are under way, and how many have begun. */
export const [WAITS_OPEN, WAITS_BEGUN] = [0, 1];
/** Milliseconds. Shorter waits are a sound disk's, and an agent that makes many of them is itself slow. */
export const SLOW_WAIT = 100;
const MOST_REMEMBERED = 100;

/** Shared, so that the thread that watches the event loop can read it. */
export const diskWaits: Int32Array = new Int32Array(new SharedArrayBuffer(8));
/** In `performance.now()` time. The oldest is first. */
const slowWaits: { start: number; end: number }[] = [];

/** For a call that blocks until the disk has done something, such as `state.set`. */
export function whileWaitingForDisk<Result>(wait: () => Result): Result {
  const start = performance.now();
  Atomics.add(diskWaits, WAITS_BEGUN, 1);
  const isOutermost = Atomics.add(diskWaits, WAITS_OPEN, 1) === 0;
  try {
    return wait();
  } finally {
    Atomics.sub(diskWaits, WAITS_OPEN, 1);
    const end = performance.now();
    if (isOutermost && end - start >= SLOW_WAIT) slowWaits.push({ start, end });
    if (slowWaits.length > MOST_REMEMBERED) slowWaits.shift();
  }
}

/** How many of the last `ms` milliseconds were spent waiting for a slow disk. */
export function diskWaitInLast(ms: number): number {
  const from = performance.now() - ms;
  return slowWaits.reduce((sum, { start, end }) => sum + Math.max(0, end - Math.max(start, from)), 0);
}
