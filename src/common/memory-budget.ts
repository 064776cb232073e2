// One budget for every queue, buffer and reply, which follows the memory that this process may use.
import { totalmem } from "node:os";
import { dirname, join } from "node:path";
import { textOrNothing } from "./files.ts";

/** Bytes. A larger machine gets no larger buffers than one of this size. */
const LARGEST_COUNTED = 4 * 2 ** 30;

/** The part of the machine's memory that each use may take. */
const SHARES = {
  /** Packed readings that wait for the disk. */
  uncommittedReadings: 1 / 32,
  /** Each cache of the history's topic lists. */
  layoutCache: 1 / 128,
};

function cgroupLimit(): number {
  let least = Number.POSITIVE_INFINITY;
  const path = /^0::(.+)/m.exec(textOrNothing("/proc/self/cgroup"))?.[1] ?? "/";
  for (let group = path, isRoot = false; !isRoot; isRoot = group === "/", group = dirname(group))
    least = Math.min(least, Number(textOrNothing(join("/sys/fs/cgroup", group, "memory.max"))) || least);
  return least;
}

let known: number | undefined;

/** Bytes: the least of the machine's memory and the cgroup's limit. */
export function machineMemory(): number {
  known ??= Math.min(totalmem(), cgroupLimit());
  return known;
}

/** Bytes that one use may take. */
export const budgetFor = (use: keyof typeof SHARES): number =>
  Math.floor(SHARES[use] * Math.min(machineMemory(), LARGEST_COUNTED));
