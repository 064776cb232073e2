import { addressOf } from "#host/ffi.ts";
import { libc, wordsOf } from "./libc.ts";

const SET_DEATH_SIGNAL = 1;
const [SIGKILL, SIGPIPE, SIGXFSZ] = [9, 13, 25];
const [F_SETFD, F_GETFL, F_SETFL, O_NONBLOCK] = [2, 3, 4, 0o4000];
/** Standard input, output and error, and the one for reports. */
const INHERITED_DESCRIPTORS = [0, 1, 2, 3];

/** The kernel then kills this process when its parent ends, however that ends. It lasts through `becomeProgram`. */
export function endWithParent(parent: number): void {
  libc().prctl(SET_DEATH_SIGNAL, SIGKILL);
  if (process.ppid !== parent) process.exit(1);
}

/** Replaces this process. It returns only if that fails. */
export function becomeProgram(command: readonly string[]): void {
  const words = command.map((word) => Buffer.from(`${word}\0`));
  // The runtimes ignore these signals, and a program would inherit that.
  for (const signal of [SIGPIPE, SIGXFSZ]) libc().signal(signal, null);
  // Node marks even these to be closed at an exec.
  for (const fd of INHERITED_DESCRIPTORS) libc().fcntl(fd, F_SETFD, 0);
  // The runtime's pipes do not block, so a program's write to a full one would fail where it expects to wait.
  for (const fd of [0, 1, 2]) libc().fcntl(fd, F_SETFL, libc().fcntl(fd, F_GETFL, 0) & ~O_NONBLOCK);
  libc().execvp(words[0] as Buffer, wordsOf(...words.map(addressOf), 0));
  words.length = 0;
}
