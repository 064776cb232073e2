// Waits on an epoll descriptor for descriptors.ts, and posts a message when it is readable.
import { dlopen } from "bun:ffi";

declare const self: Worker;

const MOST_EVENTS = 16;
const EVENT_BYTES = 16;
/** Milliseconds. The thread can be ended only between two waits. */
const LONGEST_WAIT = 60_000;

const { epoll_wait } = dlopen("libc.so.6", {
  epoll_wait: { args: ["i32", "ptr", "i32", "i32"], returns: "i32" },
}).symbols;

// `isNotified` is 1 while a message is on its way, so that a busy peer does not queue many.
self.onmessage = ({ data: { epoll, isNotified } }: MessageEvent<{ epoll: number; isNotified: Int32Array }>) => {
  const events = new Uint8Array(MOST_EVENTS * EVENT_BYTES);
  for (;;)
    if (epoll_wait(epoll, events, MOST_EVENTS, LONGEST_WAIT) > 0 && Atomics.exchange(isNotified, 0, 1) === 0)
      self.postMessage(0);
};
