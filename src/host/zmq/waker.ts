// libzmq signals by an edge on a descriptor that must not be read, so all of them are watched through one epoll.

import { watchEpoll } from "#host/descriptors.ts";
import { lazily } from "../../common/lazily.ts";
import { libc } from "../libc.ts";

const EPOLL_CLOEXEC = 0o2000000;
const [ADD, DELETE] = [1, 2];
const READABLE_EDGE = 0x8000_0001;

const listeners = new Set<() => void>();
let isComing = false;

function wakeAll(): void {
  isComing = false;
  for (const listener of listeners) listener();
}

const epoll = lazily(() => {
  const fd = libc().epoll_create1(EPOLL_CLOEXEC);
  // Not at once: Bun runs no timer while a worker's messages keep coming, so a busy peer would stop the polls.
  watchEpoll(fd, wakeSoon);
  return fd;
});

/** Using a socket can swallow the signal that its descriptor would have given, so each use is followed by this. */
export function wakeSoon(): void {
  if (!isComing) setImmediate(wakeAll);
  isComing = true;
}

/** Calls back whenever any watched descriptor may be readable, until the returned function is called. */
export function watchDescriptor(fd: number, listener: () => void): () => void {
  const poller = epoll();
  const event = Uint32Array.of(READABLE_EDGE, 0, 0, 0);
  libc().epoll_ctl(poller, ADD, fd, event);
  listeners.add(listener);
  wakeSoon();
  return () => {
    if (listeners.delete(listener)) libc().epoll_ctl(poller, DELETE, fd, event);
  };
}
