// The thread that watches the event loop, since nothing on that loop can. It leaves the name of a blocking agent in a file.
import { Worker } from "node:worker_threads";
import { diskWaits, SLOW_WAIT, WAITS_BEGUN, WAITS_OPEN } from "../../../../src/common/disk-wait.ts";
import { SECOND } from "../../../../src/common/duration.ts";
import { builtInTurns, TURNS_OPEN } from "../../../../src/kernel/built-in-turns.ts";

/**
 * Places in the shared memory: the event loop's count of ticks; the slot of the agent whose code is on the stack; and
 * that of the agent whose promises are being continued.
 */
export const [TICK, CURRENT, CONTINUING, FIRST_SLOT] = [0, 1, 2, 3];
/** Places from a suspect's slot: its count of calls that are awaiting something, and the tick at which it last ran. */
export const [AWAITING, RAN_AT, SLOT_SIZE] = [0, 1, 2];
export const TICK_EVERY = SECOND / 2;
/** An agent that last ran more ticks than this before a stall is not suspected of it. */
const RECENT_TICKS = 2;
/** Seconds of a stall before an agent is named; before the log says that none can be; and before the process is ended. */
const [NAMED_AFTER, UNEXPLAINED_AFTER, END_AFTER] = [3, 10, 30];

export interface WatchedSuspect {
  slot: number;
  key: string;
  name: string;
  /** It stands for one load of a file, which runs none of its code until the file has been read and compiled. */
  isLoading: boolean;
}

/** What the watcher is sent, whenever the suspects change. */
export interface WatchList {
  suspects: WatchedSuspect[];
  /** Earlier bars. They go in its file too, since a stall may keep the event loop from saving them. */
  barred: Record<string, boolean>;
}

// It counts its own looks, and not time, so that a process that was suspended as a whole is not taken for a blocked one.
const SOURCE = `const { parentPort, workerData: { shared, diskWaits, builtInTurns, path, prefix } } = require("node:worker_threads");
const fs = require("node:fs");
let [suspects, barred, tick, waitsBegun, stalled, isNamed, hasWarned] = [[], {}, -1, 0, 0, false, false];
parentPort.on("message", (list) => { ({ suspects, barred } = list); });
const succeeds = (work) => { try { work(); return true; } catch { return false; } };
const say = (text) => succeeds(() => fs.writeSync(2, prefix + "gateway: " + text + "\\n"));

// Of the event loop's thread: R while it computes, D while the kernel has it wait for a disk, S in any other wait.
function threadState() {
  let state = "R";
  succeeds(() => { state = fs.readFileSync("/proc/self/task/" + process.pid + "/stat", "utf8").split(") ").at(-1)[0]; });
  return state;
}

// Milliseconds since the last look that were not the disk's fault. A wait counts as the longest that a sound disk would
// take, however long it lasts. So a slow card bars nobody, and an endless loop of waits is still found.
function timeStalled(state) {
  const begun = (diskWaits[${WAITS_BEGUN}] - waitsBegun) >>> 0;
  waitsBegun += begun;
  const isWaiting = diskWaits[${WAITS_OPEN}] > 0 || state === "D";
  return isWaiting ? Math.min(${SECOND}, begun * ${SLOW_WAIT}) : ${SECOND};
}

// Code that follows an await is on nobody's account. It is taken for an agent's only if that one alone was at work.
function inferCulprit() {
  if (builtInTurns[${TURNS_OPEN}] > 0) return undefined;
  const atWork = suspects.filter(({ slot, isLoading }) =>
    shared[slot + ${AWAITING}] > 0 && (isLoading || tick - shared[slot + ${RAN_AT}] <= ${RECENT_TICKS}));
  if (atWork.length === 0) return suspects.find(({ slot }) => slot === shared[${CONTINUING}]);
  return atWork.length === 1 ? atWork[0] : undefined;
}

function blame({ key, name }, isSure) {
  isNamed = true;
  const isSaved = succeeds(() => {
    fs.mkdirSync(require("node:path").dirname(path), { recursive: true, mode: 0o750 });
    fs.writeFileSync(path, JSON.stringify({ ...barred, [key]: isSure }), { flush: true });
  });
  say(name + (isSure ? " is" : " is probably") + " blocking the gateway. If that lasts ${END_AFTER} s the gateway ends, and " +
    (isSaved ? "starts without it." : "starts with it again, since " + path + " cannot be written."));
}

setInterval(() => {
  const state = threadState();
  const more = timeStalled(state);
  if (shared[${TICK}] !== tick) {
    if (isNamed) succeeds(() => fs.rmSync(path));
    [tick, stalled, isNamed, hasWarned] = [shared[${TICK}], 0, false, false];
    return;
  }
  if (more === 0) return;
  stalled += more;
  if (stalled >= ${END_AFTER * SECOND} && (isNamed || state === "R")) process.kill(process.pid, "SIGKILL");
  if (isNamed || stalled < ${NAMED_AFTER * SECOND}) return;
  const seen = suspects.find(({ slot }) => slot === shared[${CURRENT}]);
  const culprit = seen ?? (state === "R" ? inferCulprit() : undefined);
  if (culprit) blame(culprit, culprit === seen);
  else if (stalled >= ${UNEXPLAINED_AFTER * SECOND} && !hasWarned) {
    hasWarned = true;
    say("the gateway has stood still for ${UNEXPLAINED_AFTER} s, and no agent was seen blocking it. If you suspect one, give it \\"isolation: process\\".");
  }
}, ${SECOND});`;

/** `prefix` goes before its lines in the log. */
export const startWatcher = (shared: Int32Array, path: string, prefix: string): Worker =>
  new Worker(SOURCE, { eval: true, workerData: { shared, diskWaits, builtInTurns, path, prefix } });
