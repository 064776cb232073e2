// What code all over the process reports about memory: garbage that it has made, and what it dropped for lack of room.

/** Bytes of garbage between two calls of its watchers. */
const GARBAGE_STEP = 1 << 20;

let garbage = 0;
const garbageWatchers = new Set<() => void>();

/** Calls `watcher` often while garbage is being made, even in the middle of a long turn of the event loop. */
export function watchGarbage(watcher: () => void): () => void {
  garbageWatchers.add(watcher);
  return () => garbageWatchers.delete(watcher);
}

/** A timer would be too late: one turn of the event loop can make a hundred megabytes. */
export function noteGarbage(bytes: number): void {
  garbage += bytes;
  if (garbage < GARBAGE_STEP) return;
  garbage = 0;
  for (const watcher of garbageWatchers) watcher();
}

export type Dropped =
  | "control connection"
  | "HTTP connection"
  | "log line"
  | "oversized message"
  | "subscriber"
  | "unread reply"
  | "VIP connection"
  | "VIP message";

const watchers = new Set<(what: Dropped) => void>();

export function watchDrops(watcher: (what: Dropped) => void): () => void {
  watchers.add(watcher);
  return () => watchers.delete(watcher);
}

/** For a loss that has no alarm of its own, and that no caller is sure to hear of. */
export function noteDrop(what: Dropped): void {
  for (const watcher of watchers) watcher(what);
}
