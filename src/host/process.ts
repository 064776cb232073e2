import { ptr } from "bun:ffi";
import { libc } from "./libc.ts";
import { isStandalone } from "./modules.ts";

const SET_DEATH_SIGNAL = 1;
const [SIGKILL, SIGPIPE] = [9, 13];

/** The command that runs this very program. */
export function ownCommand(): [string, ...string[]] {
  return isStandalone()
    ? ["/proc/self/exe"]
    : [process.execPath, "--no-env-file", "--no-install", "--config=/dev/null", `${import.meta.dir}/../main.ts`];
}

/** The kernel then kills this process when its parent ends, however that ends. It lasts through `becomeProgram`. */
export function endWithParent(parent: number): void {
  libc().prctl(SET_DEATH_SIGNAL, SIGKILL);
  if (process.ppid !== parent) process.exit(1);
}

/** Replaces this process. It returns only if that fails. */
export function becomeProgram(command: readonly string[]): void {
  const words = command.map((word) => Buffer.from(`${word}\0`));
  // Bun ignores this signal, and a program would inherit that.
  libc().signal(SIGPIPE, null);
  libc().execvp(words[0] as Buffer, BigUint64Array.from([...words.map((word) => BigInt(ptr(word))), 0n]));
  words.length = 0;
}
