// What the event loop shares with the thread that watches it.
import { SECOND } from "../common/duration.ts";

/**
 * Places in the shared memory: the event loop's count of ticks; the slot of the agent whose code is on the stack; and
 * that of the agent whose promises are being continued.
 */
export const [TICK, CURRENT, CONTINUING, FIRST_SLOT] = [0, 1, 2, 3];
/** Places from a suspect's slot: its count of calls that are awaiting something, and the tick at which it last ran. */
export const [AWAITING, RAN_AT, SLOT_SIZE] = [0, 1, 2];
export const TICK_EVERY = SECOND / 2;

export interface WatchedSuspect {
  slot: number;
  key: string;
  name: string;
  /** It stands for one load of a file, which runs none of its code until the file has been read and compiled. */
  isLoading: boolean;
}

/** What the thread is sent, whenever the suspects change. */
export interface WatchList {
  suspects: WatchedSuspect[];
  /** The agents that are barred already, as in `EventLoopWatchdog`. They go in its file too, since a stall may keep the event loop from saving them. */
  barred: Record<string, boolean>;
}

export interface WatchdogThreadData {
  shared: Int32Array;
  diskWaits: Int32Array;
  builtInTurns: Int32Array;
  /** Of the file in which it names a blocking agent. */
  path: string;
  /** It goes before the thread's lines in the log. */
  prefix: string;
}
