import {
  chmodSync,
  existsSync,
  lchownSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import { attempt, PlenumError, reasonOf } from "./errors.ts";

export const isFile = (path: string): boolean => attempt(() => statSync(path).isFile()) ?? false;

/** A power cut leaves the old file or the new one, never half of either. */
export function replaceFile(
  path: string,
  content: string | Uint8Array,
  mode = 0o666,
  prepare?: (written: string) => void,
): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(`${path}.new`, content, { flush: true, mode });
    prepare?.(`${path}.new`);
    renameSync(`${path}.new`, path);
  } catch (error) {
    throw new PlenumError("NotWritten", `Cannot write ${path}: ${reasonOf(error)}.`, { cause: error });
  }
}

/** `path` and `ending`, with the first number between them that makes a name that is not in use. */
export function freeName(path: string, ending = ""): string {
  let free = path + ending;
  for (let count = 2; existsSync(free); count++) free = `${path}${count}${ending}`;
  return free;
}

/** A file that root has made would be closed to the service. */
export function giveToFolderOwner(path: string): void {
  const { uid, gid } = statSync(dirname(path));
  if (process.getuid?.() === 0) lchownSync(path, uid, gid);
}

/** For what the system may not have, or may not show. */
export const textOrNothing = (path: string): string => attempt(() => readFileSync(path, "utf8")) ?? "";

/** `replaceFile`, keeping the owner, the mode and any link of a file that is there. */
export function rewriteFile(path: string, content: string | Uint8Array): void {
  const real = attempt(() => realpathSync(path)) ?? path;
  const old = attempt(() => statSync(real));
  replaceFile(real, content, old ? old.mode & 0o777 : 0o640, (written) => {
    if (!old) return;
    chmodSync(written, old.mode & 0o777);
    attempt(() => lchownSync(written, old.uid, old.gid));
  });
}

/** Whether it is there, is no link, and belongs to this user. For a folder that other users can write too. */
export function isOwnFile(path: string, uid = process.getuid?.()): boolean {
  const stats = attempt(() => lstatSync(path));
  return stats !== undefined && !stats.isSymbolicLink() && stats.uid === uid;
}

/** The folder itself, or else the nearest one above it that exists. */
export const nearestExisting = (folder: string): string =>
  existsSync(folder) ? folder : nearestExisting(dirname(folder));
