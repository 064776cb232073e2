// Finds the agent that blocks the event loop. Nothing on that loop can, so a worker watches, and leaves its name in a file.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { SECOND } from "../common/duration.ts";
import { attempt } from "../common/errors.ts";
import { replaceFile, textOrNothing } from "../common/files.ts";

/** Places in the shared memory. After them comes, for each suspect, its count of handlers that are awaiting something. */
const [TICK, CURRENT, LAST, LAST_TICK, FIRST_SUSPECT] = [0, 1, 2, 3, 4];
const MOST_SUSPECTS = 4096;
/** Seconds of a stall before its cause is named, if that is known; if it is a guess; and before the process is ended. */
const [KNOWN_AFTER, GUESSED_AFTER, END_AFTER] = [3, 10, 30];

// It counts its own looks, and not time, so that a process that was suspended as a whole is not taken for a blocked one.
const WATCHER = `const { parentPort, workerData: { shared, path, prefix } } = require("node:worker_threads");
const fs = require("node:fs");
let [suspects, tick, stalled, isNamed] = [[], -1, 0, false];
parentPort.on("message", (all) => { suspects = all; });
const quietly = (work) => { try { work(); } catch {} };
setInterval(() => {
  stalled = shared[${TICK}] === tick ? stalled + 1 : 0;
  tick = shared[${TICK}];
  if (stalled === 0 && isNamed) isNamed = quietly(() => fs.rmSync(path)) ?? false;
  if (stalled >= ${END_AFTER} && isNamed) process.kill(process.pid, "SIGKILL");
  const current = suspects.filter(({ slot }) => slot === shared[${CURRENT}]);
  const last = suspects.filter(({ slot }) => slot === shared[${LAST}] && shared[${LAST_TICK}] === tick);
  const isSure = current.length > 0 || last.some(({ slot }) => shared[slot] > 0);
  if (isNamed || suspects.length === 0 || stalled < (isSure || suspects.length === 1 ? ${KNOWN_AFTER} : ${GUESSED_AFTER})) return;
  const named = [current, last, suspects.filter(({ slot }) => shared[slot] > 0), suspects].find((some) => some.length > 0);
  isNamed = true;
  quietly(() => fs.mkdirSync(require("node:path").dirname(path), { recursive: true, mode: 0o750 }));
  quietly(() => fs.writeFileSync(path, JSON.stringify(Object.fromEntries(named.map(({ key }) => [key, current.length > 0]))), { flush: true }));
  const names = named.map(({ name }) => name).join(" or ");
  quietly(() => fs.writeSync(2, prefix + "gateway: " + names + (current.length > 0 ? " is" : " is probably") + " blocking the gateway. If that lasts ${END_AFTER} s the gateway ends, and starts without it.\\n"));
}, ${SECOND});`;

export interface Suspect {
  /** Runs some of its code. */
  run<Result>(work: () => Result): Result;
  forget(): void;
}

export class Stalls {
  private readonly shared = new Int32Array(new SharedArrayBuffer(4 * (FIRST_SUSPECT + MOST_SUSPECTS)));
  private readonly suspects = new Map<number, { slot: number; key: string; name: string }>();
  /** Whether it was seen at it, by key. */
  private readonly barred: Map<string, boolean>;
  private readonly paths: Record<"stall" | "barred", string>;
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
    if (latest.length > 0) this.save();
  }

  /** The words for what it did, if it is to stay stopped. */
  chargeAgainst(key: string): string | undefined {
    return this.barred.has(key) ? `${this.barred.get(key) ? "" : "probably "}blocked the gateway` : undefined;
  }

  pardon(key: string): void {
    if (this.barred.delete(key)) this.save();
  }

  /** `key` stands for one version of some code, across restarts. */
  suspect(key: string, name: string): Suspect {
    const { shared, suspects } = this;
    let slot = FIRST_SUSPECT;
    while (suspects.has(slot)) slot++;
    const entry = { slot, key, name };
    suspects.set(slot, entry);
    shared[slot] = 0;
    this.tellWatcher();
    const count = (change: number): void => {
      if (suspects.get(slot) === entry) shared[slot] = (shared[slot] ?? 0) + change;
    };
    return {
      run(work) {
        const outer = shared[CURRENT] as number;
        [shared[CURRENT], shared[LAST], shared[LAST_TICK]] = [slot, slot, shared[TICK] as number];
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
        this.tellWatcher();
      },
    };
  }

  private save(): void {
    attempt(() => {
      replaceFile(this.paths.barred, JSON.stringify(Object.fromEntries(this.barred)), 0o640);
      rmSync(this.paths.stall, { force: true });
    });
  }

  /** The worker runs only while there is something to suspect. */
  private tellWatcher(): void {
    const { shared, prefix, watching } = this;
    if (this.suspects.size === 0 && watching) {
      clearInterval(watching.ticker);
      watching.worker.terminate();
      attempt(() => rmSync(this.paths.stall, { force: true }));
      this.watching = undefined;
      return;
    }
    this.watching ??= {
      worker: new Worker(WATCHER, { eval: true, workerData: { shared, path: this.paths.stall, prefix } }),
      ticker: setInterval(() => Atomics.add(shared, TICK, 1), SECOND / 2).unref(),
    };
    this.watching.worker.unref();
    this.watching.worker.postMessage([...this.suspects.values()]);
  }
}
