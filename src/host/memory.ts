import { textOrNothing } from "../common/files.ts";
import { libc } from "./libc.ts";

const DONT_NEED = 4;
/** Bytes of heap. Waiting for the collection of a larger one would hold up polls. */
const LARGEST_AWAITED = 32 << 20;
/** A read-only mapping of a file, in which the loader has changed no page. */
const UNCHANGED = /^([\da-f]+)-([\da-f]+) r-.p \S+ \S+ [1-9].*\n(?:[A-Z].*\n)*?Anonymous: +(\d+) kB/gm;

/**
 * Collects garbage, and lets go of the program's own pages. Most of them served only the start, or one request. They stay
 * in the kernel's cache, as the first that it reclaims, and those in use come back with no reading of the disk.
 */
export function trimMemory(): void {
  Bun.gc(process.memoryUsage().heapUsed < LARGEST_AWAITED);
  for (const [, from, to, changed] of textOrNothing("/proc/self/smaps").matchAll(UNCHANGED)) {
    const [start, end] = [BigInt(`0x${from}`), BigInt(`0x${to}`)];
    if (changed === "0") libc().madvise(start, end - start, DONT_NEED);
  }
}
