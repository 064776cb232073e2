/** The modules in `src` at which threads start. Each is an entry point of the build. */
export const THREAD_ENTRIES = [
  "host/async-sqlite-thread.ts",
  "host/zmq/waker-thread.ts",
  "kernel/watchdog-thread.ts",
  "store/writer-thread.ts",
  "vip/flood-watcher-thread.ts",
] as const;
