import { DAY } from "../common/duration.ts";
import { runAsAgent } from "./agent-scope.ts";

/** Ends a timer, subscription or export. Calling it again does nothing. */
export type Cancel = () => void;

export interface Clock {
  /** Milliseconds since 1970 UTC. It jumps when the time is set. */
  now(): number;
  /** Milliseconds from an arbitrary start. It never jumps: use it for durations. */
  monotonic(): number;
  /** Calls back once, `ms` monotonic milliseconds from now. At 0, waiting I/O goes first. */
  after(ms: number, callback: () => void): Cancel;
}

// setTimeout fires at once when given more than 24.8 days.
const LONGEST_TIMER = 24 * DAY;

/** Timers count whole milliseconds, which would waste a tenth of a fast serial line's time. */
const LONGEST_EXACT = 5;
const neverSet = new Int32Array(new SharedArrayBuffer(4));

function exactlyAfter(ms: number, callback: () => void): Cancel {
  const due = performance.now() + ms;
  return systemClock.after(Math.floor(ms), () => {
    Atomics.wait(neverSet, 0, 0, Math.max(0, due - performance.now()));
    callback();
  });
}

function startTimer(ms: number, callback: () => void): Cancel {
  if (ms <= 0) {
    const immediate = setImmediate(callback);
    return () => clearImmediate(immediate);
  }
  if (ms < LONGEST_EXACT && !Number.isInteger(ms)) return exactlyAfter(ms, callback);
  let timer: ReturnType<typeof setTimeout>;
  const wait = (left: number): void => {
    timer =
      left > LONGEST_TIMER
        ? setTimeout(() => wait(left - LONGEST_TIMER), LONGEST_TIMER)
        : setTimeout(callback, Math.ceil(left));
  };
  wait(ms);
  return () => clearTimeout(timer);
}

export const systemClock: Clock = {
  now: () => Date.now(),
  monotonic: () => performance.now(),
  after: (ms, callback) => runAsAgent(undefined, () => startTimer(ms, callback)),
};

/** Resolves after `ms`, or as soon as `signal` aborts. */
export function sleep(clock: Clock, ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
    const finish = (): void => {
      cancel();
      signal?.removeEventListener("abort", finish);
      resolve();
    };
    const cancel = clock.after(ms, finish);
    signal?.addEventListener("abort", finish);
  });
}

/** Settles as `work` does, or rejects with `late()` after `ms`. The work itself goes on. */
export function withDeadline<T>(clock: Clock, ms: number, work: Promise<T>, late: () => Error): Promise<T> {
  return new Promise((resolve, reject) => {
    const cancel = clock.after(ms, () => reject(late()));
    work.then(resolve, reject).finally(cancel);
  });
}
