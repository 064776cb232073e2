// The thread that watches the event loop, since nothing on that loop can. It writes the name of a blocking agent to a file.
import { mkdirSync, rmSync, writeFileSync, writeSync } from "node:fs";
import { dirname } from "node:path";
import { parentPort, workerData } from "node:worker_threads";
import { SLOW_WAIT, WAITS_BEGUN, WAITS_OPEN } from "../common/disk-wait.ts";
import { SECOND } from "../common/duration.ts";
import { attempt } from "../common/errors.ts";
import { textOrNothing } from "../common/files.ts";
import { TURNS_OPEN } from "./built-in-turns.ts";
import {
  AWAITING,
  CONTINUING,
  CURRENT,
  RAN_AT,
  TICK,
  type WatchdogThreadData,
  type WatchedSuspect,
  type WatchList,
} from "./watchdog-memory.ts";

/** An agent that last ran more ticks than this before a stall is not suspected of it. */
const RECENT_TICKS = 2;
/** Seconds of a stall before an agent is named; before the log says that none can be; and before the process is ended. */
const [NAMED_AFTER, UNEXPLAINED_AFTER, END_AFTER] = [3, 10, 30];

const { shared, diskWaits, builtInTurns, path, prefix } = workerData as WatchdogThreadData;
let list: WatchList = { suspects: [], barred: {} };
let waitsBegun = 0;
/** Since the event loop's last tick. `ms` adds up this thread's checks, so a process that is suspended as a whole has none. */
let stall = { tick: -1, ms: 0, isNamed: false, hasWarned: false };

const log = (text: string): unknown => attempt(() => writeSync(2, `${prefix}gateway: ${text}\n`));

/** Of the event loop's thread: R while it computes, D while Linux has it wait for a disk, S in any other wait. */
const threadState = (): string => textOrNothing(`/proc/self/task/${process.pid}/stat`).split(") ").at(-1)?.[0] ?? "R";

/**
 * Milliseconds since the last check that were not the disk's fault. A wait counts as the longest that a sound disk would
 * take, however long it lasts. So a slow card bars nobody, and an endless loop of waits is still found.
 */
function timeStalled(state: string): number {
  const begun = (Atomics.load(diskWaits, WAITS_BEGUN) - waitsBegun) >>> 0;
  waitsBegun += begun;
  const isWaiting = Atomics.load(diskWaits, WAITS_OPEN) > 0 || state === "D";
  return isWaiting ? Math.min(SECOND, begun * SLOW_WAIT) : SECOND;
}

const suspectAt = (place: number): WatchedSuspect | undefined =>
  list.suspects.find(({ slot }) => slot === Atomics.load(shared, place));

/** Code that follows an `await` is not marked as any agent's. It is taken for one's only if that one alone was at work. */
function inferCulprit(): WatchedSuspect | undefined {
  if (Atomics.load(builtInTurns, TURNS_OPEN) > 0) return undefined;
  const atWork = list.suspects.filter(
    ({ slot, isLoading }) =>
      Atomics.load(shared, slot + AWAITING) > 0 &&
      (isLoading || stall.tick - Atomics.load(shared, slot + RAN_AT) <= RECENT_TICKS),
  );
  if (atWork.length === 0) return suspectAt(CONTINUING);
  return atWork.length === 1 ? atWork[0] : undefined;
}

function blame({ key, name }: WatchedSuspect, isSure: boolean): void {
  stall.isNamed = true;
  const isSaved = attempt(() => {
    mkdirSync(dirname(path), { recursive: true, mode: 0o750 });
    writeFileSync(path, JSON.stringify({ ...list.barred, [key]: isSure }), { flush: true });
    return true;
  });
  const then = isSaved ? "starts without it" : `starts with it again, since ${path} cannot be written`;
  log(
    `${name} is ${isSure ? "" : "probably "}blocking the gateway. If that lasts ${END_AFTER} s the gateway ends, and ${then}.`,
  );
}

function checkEventLoop(): void {
  const state = threadState();
  const more = timeStalled(state);
  const tick = Atomics.load(shared, TICK);
  if (tick !== stall.tick) {
    if (stall.isNamed) attempt(() => rmSync(path));
    stall = { tick, ms: 0, isNamed: false, hasWarned: false };
    return;
  }
  if (more === 0) return;
  stall.ms += more;
  if (stall.ms >= END_AFTER * SECOND && (stall.isNamed || state === "R")) process.kill(process.pid, "SIGKILL");
  if (stall.isNamed || stall.ms < NAMED_AFTER * SECOND) return;
  const seen = suspectAt(CURRENT);
  const culprit = seen ?? (state === "R" ? inferCulprit() : undefined);
  if (culprit) blame(culprit, culprit === seen);
  else if (stall.ms >= UNEXPLAINED_AFTER * SECOND && !stall.hasWarned) {
    stall.hasWarned = true;
    log(
      `the gateway has stood still for ${UNEXPLAINED_AFTER} s, and no agent was seen blocking it. If you suspect one, give it "isolation: process".`,
    );
  }
}

parentPort?.on("message", (latest: WatchList) => {
  list = latest;
});
setInterval(checkEventLoop, SECOND);
