import { closeSync } from "node:fs";
import { errno } from "#host/ffi.ts";
import { EINTR, libc, wordsOf } from "./libc.ts";

const AF_UNIX = 1;
const SOCK_DGRAM = 2;
const SOCK_CLOEXEC = 0o2000000;
const MSG_DONTWAIT = 0x40;
const [SOL_SOCKET, SO_SNDTIMEO] = [1, 21];

/**
 * Sends one datagram to a Unix socket, which `node:dgram` cannot. A leading `@` names an abstract one.
 * If that socket's queue is full, this blocks for up to `timeout` whole seconds, and then drops the datagram.
 */
export function sendDatagram(path: string, text: string, timeout: number): void {
  const address = Buffer.concat([Buffer.of(AF_UNIX, 0), Buffer.from(path.replace(/^@/, "\0"))]);
  const message = Buffer.from(text);
  const fd = libc().socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (fd < 0) return;
  const timeval = wordsOf(timeout, 0);
  const mayBlock = timeout > 0 && libc().setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, timeval, timeval.byteLength) === 0;
  const flags = mayBlock ? 0 : MSG_DONTWAIT;
  // Linux never resumes a send with a time limit that a signal has interrupted.
  while (libc().sendto(fd, message, message.length, flags, address, address.length) < 0 && errno() === EINTR);
  closeSync(fd);
}
