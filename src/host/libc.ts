import { openLibrary } from "#host/ffi.ts";
import { lazily } from "../common/lazily.ts";
import type { Pointer } from "./types/ffi.ts";

const SYMBOLS = {
  adjtimex: { args: ["ptr"], returns: "i32" },
  epoll_create1: { args: ["i32"], returns: "i32" },
  epoll_ctl: { args: ["i32", "i32", "i32", "ptr"], returns: "i32" },
  getpeername: { args: ["i32", "ptr", "ptr"], returns: "i32" },
  getsockname: { args: ["i32", "ptr", "ptr"], returns: "i32" },
  getsockopt: { args: ["i32", "i32", "i32", "ptr", "ptr"], returns: "i32" },
  memcpy: { args: ["ptr", "ptr", "size"], returns: "void" },
  prctl: { args: ["i32", "size"], returns: "i32" },
  signal: { args: ["i32", "ptr"], returns: "ptr" },
  execvp: { args: ["ptr", "ptr"], returns: "i32" },
  shutdown: { args: ["i32", "i32"], returns: "i32" },
  fcntl: { args: ["i32", "i32", "long"], returns: "i32" },
  flock: { args: ["i32", "i32"], returns: "i32" },
  ioctl: { args: ["i32", "size", "ptr"], returns: "i32" },
  sendto: { args: ["i32", "ptr", "size", "i32", "ptr", "u32"], returns: "long" },
  setsockopt: { args: ["i32", "i32", "i32", "ptr", "u32"], returns: "i32" },
  socket: { args: ["i32", "i32", "i32"], returns: "i32" },
  tcflush: { args: ["i32", "i32"], returns: "i32" },
} as const;

export const libc = lazily(() => openLibrary("libc.so.6", SYMBOLS));

export const EINTR = 4;

/** An array of C's `long`, `size_t` or pointers, whose width is the machine's. */
export const wordsOf = (...values: (number | Pointer)[]): Uint32Array | BigUint64Array =>
  process.arch.endsWith("64") ? BigUint64Array.from(values, BigInt) : Uint32Array.from(values, Number);

const SHUT_RDWR = 2;

/** Ends a connection in both directions. The descriptor stays open, for its owner to close. */
export function shutDownSocket(fd: number): void {
  libc().shutdown(fd, SHUT_RDWR);
}
