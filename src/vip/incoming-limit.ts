// How much libzmq may hold of what peers have sent. The event loop and the flood watcher's thread both keep to it.
import { budgetFor, machineMemory } from "../common/memory-budget.ts";

/** Bytes. Shorter messages are bounded well enough by the length of libzmq's queues. */
export const LONG_MESSAGE = 16 << 10;
/** Milliseconds between checks. Local peers can send tens of megabytes in each. */
export const CHECK_EVERY = 20;
/** Bytes. A connection for which libzmq holds less is never the one to cut. */
export const LEAST_SUSPECT = 64 << 10;
/** When the process takes this part of the machine's memory, the limit is halved, and suspicion is enough for a cut. */
const SHORT_OF_MEMORY = 0.45;

/** `held` and `limit` are bytes. While `isCalm`, libzmq holds less than even the halved limit. */
export function incomingLimit(held: number): { limit: number; isCalm: boolean; isShort: boolean } {
  const share = budgetFor("libzmq");
  const isCalm = held < share / 2;
  const isShort = !isCalm && process.memoryUsage.rss() >= SHORT_OF_MEMORY * machineMemory();
  return { limit: isShort ? share / 2 : share, isCalm, isShort };
}
