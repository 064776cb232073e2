// Bun cannot wait on a descriptor without reading it, so a worker does the waiting.
import { libc } from "../libc.ts";

const EPOLL_CLOEXEC = 0o2000000;
const [ADD, DELETE] = [1, 2];
const READABLE_EDGE = 0x8000_0001;

const WORKER = `import { dlopen } from "bun:ffi";
const { epoll_wait } = dlopen("libc.so.6", { epoll_wait: { args: ["i32", "ptr", "i32", "i32"], returns: "i32" } }).symbols;
self.onmessage = ({ data: { epoll, isTold } }) => {
  const events = new Uint8Array(16 * 16);
  // The timeout lets the worker be ended.
  for (;;) if (epoll_wait(epoll, events, 16, 60000) > 0 && Atomics.exchange(isTold, 0, 1) === 0) postMessage(0);
};`;

const listeners = new Set<() => void>();
let epoll: number | undefined;
let isComing = false;

function wakeAll(): void {
  isComing = false;
  for (const listener of listeners) listener();
}

function start(): number {
  const fd = libc().epoll_create1(EPOLL_CLOEXEC);
  const isTold = new Int32Array(new SharedArrayBuffer(4));
  const worker = new Worker(URL.createObjectURL(new Blob([WORKER], { type: "text/javascript" })), { smol: true });
  worker.onmessage = () => {
    Atomics.store(isTold, 0, 0);
    // Not at once: the runtime runs no timer while a worker's messages keep coming, so a busy peer would stop the polls.
    wakeSoon();
  };
  worker.postMessage({ epoll: fd, isTold });
  (worker as unknown as Bun.Worker).unref();
  return fd;
}

/** Using a socket can swallow the signal that its descriptor would have given, so each use is followed by this. */
export function wakeSoon(): void {
  if (!isComing) setImmediate(wakeAll);
  isComing = true;
}

/** Calls back whenever any watched descriptor may have news, until the returned function is called. */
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
