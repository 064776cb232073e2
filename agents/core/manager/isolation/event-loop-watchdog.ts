// Finds the agent that blocks the event loop, and keeps it stopped after the restart. Only one that was running at the
// time is blamed.

import { join } from "node:path";
import type { Worker } from "node:worker_threads";
import { startThread } from "#host/program.ts";
import { removeIfPossible, saveFile } from "../../../../src/common/async-files.ts";
import { diskWaits } from "../../../../src/common/disk-wait.ts";
import { attempt } from "../../../../src/common/errors.ts";
import { textOrNothing } from "../../../../src/common/files.ts";
import { SerialQueue } from "../../../../src/common/serial-queue.ts";
import { watchGlobalTimers } from "../../../../src/kernel/agent-scope.ts";
import { builtInTurns, TURNS_BEGUN } from "../../../../src/kernel/built-in-turns.ts";
import {
  AWAITING,
  CONTINUING,
  CURRENT,
  FIRST_SLOT,
  RAN_AT,
  SLOT_SIZE,
  TICK,
  TICK_EVERY,
  type WatchdogThreadData,
  type WatchedSuspect,
  type WatchList,
} from "../../../../src/kernel/watchdog-memory.ts";

const MOST_SUSPECTS = 4096;

export interface Suspect {
  /** Runs some of its code. */
  run<Result>(work: () => Result): Result;
  forget(): void;
}

/** Tells a thread whose code is running, so that it can name the agent that blocks the event loop. */
export class EventLoopWatchdog {
  private readonly shared = new Int32Array(new SharedArrayBuffer(4 * (FIRST_SLOT + SLOT_SIZE * MOST_SUSPECTS)));
  private readonly suspects = new Map<number, WatchedSuspect>();
  /** The agents that stay stopped. By key: true if it was caught blocking, false if only suspected. */
  private readonly barred: Map<string, boolean>;
  private readonly paths: Record<"stall" | "barred", string>;
  private readonly writes = new SerialQueue();
  /** The thread's file from the last run names an agent that barred.json does not yet. */
  private hasUnsavedBar: boolean;
  /** The suspect that ran last before the coming microtasks, and the count of built-in turns as it did. */
  private latest: { slot: number; builtInTurns: number } | undefined;
  private watching: { worker: Worker; ticker: ReturnType<typeof setInterval> } | undefined;

  /** `prefix` goes before the worker's line in the log. */
  constructor(
    home: string,
    private readonly prefix: string,
  ) {
    this.paths = { stall: join(home, "stall.json"), barred: join(home, "barred.json") };
    const entriesIn = (path: string): [string, boolean][] =>
      attempt(() => Object.entries<boolean>(JSON.parse(textOrNothing(path)))) ?? [];
    const latest = entriesIn(this.paths.stall);
    this.barred = new Map([...entriesIn(this.paths.barred), ...latest]);
    this.hasUnsavedBar = latest.length > 0;
    if (this.hasUnsavedBar) void this.save();
  }

  /** What the agent did, in words, if it is to stay stopped. */
  whyBarred(key: string): string | undefined {
    return this.barred.has(key) ? `${this.barred.get(key) ? "" : "probably "}blocked the gateway` : undefined;
  }

  /** Lets the agent start again. If the disk fails, that lasts only until the gateway restarts. */
  async unbar(key: string): Promise<void> {
    if (this.barred.delete(key)) await this.save();
  }

  /** `key` stands for one version of some code, across restarts. */
  suspect(key: string, name: string, { isLoading = false } = {}): Suspect {
    const { shared, suspects } = this;
    let slot = FIRST_SLOT;
    while (suspects.has(slot)) slot += SLOT_SIZE;
    const entry = { slot, key, name, isLoading };
    suspects.set(slot, entry);
    shared[slot + AWAITING] = 0;
    watchGlobalTimers();
    this.updateThread();
    const count = (change: number): void => {
      if (suspects.get(slot) === entry) Atomics.add(shared, slot + AWAITING, change);
    };
    return {
      run: (work) => {
        const outer = shared[CURRENT] as number;
        [shared[CURRENT], shared[slot + RAN_AT]] = [slot, shared[TICK] as number];
        if (!this.latest) queueMicrotask(() => this.markContinuations());
        this.latest = { slot, builtInTurns: Atomics.load(builtInTurns, TURNS_BEGUN) };
        try {
          const result = work();
          if (!(result instanceof Promise)) return result;
          count(1);
          return result.finally(() => count(-1)) as typeof result;
        } finally {
          shared[CURRENT] = outer;
        }
      },
      forget: () => {
        if (suspects.get(slot) !== entry) return;
        suspects.delete(slot);
        this.updateThread();
      },
    };
  }

  /** Resolves when the files say what this object does, or cannot be made to. */
  saved(): Promise<void> {
    return this.writes.run(() => undefined);
  }

  /** The promises that a turn has settled are continued right after this microtask, and before the next tick. */
  private markContinuations(): void {
    const { shared, latest } = this;
    this.latest = undefined;
    if (latest?.builtInTurns !== Atomics.load(builtInTurns, TURNS_BEGUN)) return;
    shared[CONTINUING] = latest.slot;
    process.nextTick(() => Atomics.store(shared, CONTINUING, 0));
  }

  private save(): Promise<void> {
    return this.writes
      .run(async () => {
        await saveFile(this.paths.barred, JSON.stringify(Object.fromEntries(this.barred)), 0o640);
        this.hasUnsavedBar = false;
        await removeIfPossible(this.paths.stall);
      })
      .catch(() => undefined);
  }

  /** The worker runs only while there is something to suspect. */
  private updateThread(): void {
    const { shared, prefix, watching } = this;
    if (this.suspects.size === 0 && watching) {
      clearInterval(watching.ticker);
      const ended = watching.worker.terminate();
      // The thread may not have seen that the last stall is over.
      void this.writes.run(async () => {
        await ended;
        if (!this.hasUnsavedBar) await removeIfPossible(this.paths.stall);
      });
      this.watching = undefined;
      return;
    }
    const workerData: WatchdogThreadData = { shared, diskWaits, builtInTurns, path: this.paths.stall, prefix };
    this.watching ??= {
      worker: startThread("kernel/watchdog-thread.ts", { workerData }),
      ticker: setInterval(() => Atomics.add(shared, TICK, 1), TICK_EVERY).unref(),
    };
    this.watching.worker.unref();
    const list: WatchList = { suspects: [...this.suspects.values()], barred: Object.fromEntries(this.barred) };
    this.watching.worker.postMessage(list);
  }
}
