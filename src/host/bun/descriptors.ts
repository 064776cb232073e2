import { EPOLL_THREAD } from "../thread-entries.ts";
import type { Host } from "../types/host.ts";
import { threadPath } from "./thread-path.ts";

export const readDescriptor: Host["readDescriptor"] = (fd) => {
  const reader = Bun.file(fd).stream().getReader();
  return { read: async () => (await reader.read()).value, cancel: () => reader.cancel().catch(() => undefined) };
};

/** Bun cannot wait on a descriptor without reading it, so a worker does the waiting. */
export const watchEpoll: Host["watchEpoll"] = (epoll, onEvents) => {
  const isNotified = new Int32Array(new SharedArrayBuffer(4));
  const worker = new Worker(threadPath(EPOLL_THREAD), { smol: true });
  worker.onmessage = () => {
    Atomics.store(isNotified, 0, 0);
    onEvents();
  };
  worker.postMessage({ epoll, isNotified });
  (worker as unknown as Bun.Worker).unref();
};
