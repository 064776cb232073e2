import type { THREAD_ENTRIES } from "./thread-entries.ts";

/** What `new Worker` is given. The build replaces this file, since the binary has other names for its modules. */
export const threadPath = (entry: (typeof THREAD_ENTRIES)[number]): string | URL =>
  new URL(`../${entry}`, import.meta.url);
