/** The modules in `src` at which threads start. Each is an entry point of the build. */
export const THREAD_ENTRIES = [
  "host/async-sqlite-thread.ts",
  "kernel/watchdog-thread.ts",
  "store/writer-thread.ts",
  "vip/flood-watcher-thread.ts",
] as const;

export type ThreadEntry = (typeof THREAD_ENTRIES)[number];

/** One more, which only the Bun host has. */
export const EPOLL_THREAD = "host/bun/epoll-thread.ts";
