import { dlopen, read } from "bun:ffi";

const SYMBOLS = {
  __errno_location: { args: [], returns: "ptr" },
  adjtimex: { args: ["ptr"], returns: "i32" },
  epoll_create1: { args: ["i32"], returns: "i32" },
  epoll_ctl: { args: ["i32", "i32", "i32", "ptr"], returns: "i32" },
  getpeername: { args: ["i32", "ptr", "ptr"], returns: "i32" },
  getsockname: { args: ["i32", "ptr", "ptr"], returns: "i32" },
  getsockopt: { args: ["i32", "i32", "i32", "ptr", "ptr"], returns: "i32" },
  memcpy: { args: ["ptr", "ptr", "u64"], returns: "void" },
  prctl: { args: ["i32", "u64"], returns: "i32" },
  signal: { args: ["i32", "ptr"], returns: "ptr" },
  execvp: { args: ["ptr", "ptr"], returns: "i32" },
  shutdown: { args: ["i32", "i32"], returns: "i32" },
  flock: { args: ["i32", "i32"], returns: "i32" },
  ioctl: { args: ["i32", "u64", "ptr"], returns: "i32" },
  sendto: { args: ["i32", "ptr", "u64", "i32", "ptr", "u32"], returns: "i64" },
  setsockopt: { args: ["i32", "i32", "i32", "ptr", "u32"], returns: "i32" },
  socket: { args: ["i32", "i32", "i32"], returns: "i32" },
  tcflush: { args: ["i32", "i32"], returns: "i32" },
} as const;

const open = () => dlopen("libc.so.6", SYMBOLS).symbols;
let symbols: ReturnType<typeof open> | undefined;

export function libc(): ReturnType<typeof open> {
  symbols ??= open();
  return symbols;
}

export const EINTR = 4;

export function errno(): number {
  const location = libc().__errno_location();
  return location ? read.i32(location) : 0;
}

const SHUT_RDWR = 2;

/** Ends a connection in both directions. The descriptor stays open, for its owner to close. */
export function shutDownSocket(fd: number): void {
  libc().shutdown(fd, SHUT_RDWR);
}
