// Bun cannot wait on a descriptor without reading it, so a worker does the waiting.

import { libc } from "../libc.ts";
import { threadPath } from "../thread-path.ts";

const EPOLL_CLOEXEC = 0o2000000;
const [ADD, DELETE] = [1, 2];
const READABLE_EDGE = 0x8000_0001;

const listeners = new Set<() => void>();
let epoll: number | undefined;
let isComing = false;

function wakeAll(): void {
  isComing = false;
  for (const listener of listeners) listener();
}

function start(): number {
  const fd = libc().epoll_create1(EPOLL_CLOEXEC);
  const isNotified = new Int32Array(new SharedArrayBuffer(4));
  const worker = new Worker(threadPath("host/zmq/waker-thread.ts"), { smol: true });
  worker.onmessage = () => {
    Atomics.store(isNotified, 0, 0);
    // Not at once: the runtime runs no timer while a worker's messages keep coming, so a busy peer would stop the polls.
    wakeSoon();
  };
  worker.postMessage({ epoll: fd, isNotified });
  (worker as unknown as Bun.Worker).unref();
  return fd;
}

/** Using a socket can swallow the signal that its descriptor would have given, so each use is followed by this. */
export function wakeSoon(): void {
  if (!isComing) setImmediate(wakeAll);
  isComing = true;
}

/** Calls back whenever any watched descriptor may be readable, until the returned function is called. */
export function watchDescriptor(fd: number, listener: () => void): () => void {
  epoll ??= start();
  const poller = epoll;
  const event = Uint32Array.of(READABLE_EDGE, 0, 0, 0);
  libc().epoll_ctl(poller, ADD, fd, event);
  listeners.add(listener);
  wakeSoon();
  return () => {
    if (listeners.delete(listener)) libc().epoll_ctl(poller, DELETE, fd, event);
  };
}
