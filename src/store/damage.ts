// Tells a damaged file from a failing disk, and replaces a database safely.
import { appendFileSync, closeSync, existsSync, fsyncSync, openSync, renameSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import { codeOf, PlenumError } from "../common/errors.ts";
import { freeName } from "../common/files.ts";

function hasCode(error: unknown, pattern: RegExp): boolean {
  const cause = error instanceof Error ? error.cause : undefined;
  return pattern.test(codeOf(error) ?? "") || (cause !== undefined && hasCode(cause, pattern));
}

/** For damage that SQLite cannot see. Its code is like SQLite's own, so that both are handled alike. */
export const damageError = (what: string): PlenumError => new PlenumError("SQLITE_CORRUPT_RECORD", what);

/** A read that the disk fails counts too, since a bad sector stays bad. The repair tells it from a passing fault. */
export const isDamage = (error: unknown): boolean => hasCode(error, /^SQLITE_(CORRUPT|NOTADB|IOERR_CORRUPTFS)/);

/** The disk is full, read-only, failing or locked. The same write may work later. */
export const isDiskFault = (error: unknown): boolean =>
  hasCode(error, /^(SQLITE_(FULL|READONLY|IOERR(?!_CORRUPTFS)|CANTOPEN|BUSY|PROTOCOL)|E[A-Z]+$)/);

/** After such an error a connection stays unable to write, even once the disk works, so all must be opened again. */
export const needsReopening = (error: unknown): boolean => hasCode(error, /^SQLITE_(READONLY|CANTOPEN|IOERR_SHM)/);

/** Makes a rename or a new file in the folder of `path` survive a power cut. */
export function syncFolderOf(path: string): void {
  const fd = openSync(dirname(path), "r");
  try {
    fsyncSync(fd);
  } catch (error) {
    // Some file systems cannot sync a folder.
    if (codeOf(error) !== "EINVAL") throw error;
  } finally {
    closeSync(fd);
  }
}

export function removeDatabase(path: string): void {
  for (const ending of ["", "-wal", "-shm", "-journal"]) rmSync(path + ending, { force: true });
}

function moveDatabase(path: string, to: string): void {
  if (existsSync(`${path}-wal`)) renameSync(`${path}-wal`, `${to}-wal`);
  rmSync(`${path}-shm`, { force: true });
  if (existsSync(path)) renameSync(path, to);
}

/** Moves a database, with its log, to a name that is not in use. Returns that name. */
export function setAside(path: string, to: string): string {
  const free = freeName(to);
  moveDatabase(path, free);
  return free;
}

/** Where the latest damaged file is kept. */
export const damagedPath = (path: string): string => `${path}.damaged`;

const rebuiltPath = (path: string): string => `${path}.rebuilt`;

/** Whether a replacement is complete, and was cut off before it took the database's place. */
export const isHalfReplaced = (path: string): boolean => existsSync(rebuiltPath(path));

export function finishReplacement(path: string): void {
  if (!isHalfReplaced(path)) return;
  moveDatabase(path, damagedPath(path));
  // An alarm stands for as long as this file does, so it is made even where the database was missing.
  appendFileSync(damagedPath(path), "", { mode: 0o640 });
  // The old log must not come back beside the new file.
  syncFolderOf(path);
  renameSync(rebuiltPath(path), path);
  syncFolderOf(path);
}

/** `build` makes and closes a database at the path that it is given. A power cut leaves the old one or the new one. */
export function replaceDatabase<Result>(path: string, build: (path: string) => Result): Result {
  const building = `${path}.rebuilding`;
  for (const old of [building, damagedPath(path)]) removeDatabase(old);
  try {
    const result = build(building);
    renameSync(building, rebuiltPath(path));
    syncFolderOf(path);
    finishReplacement(path);
    return result;
  } finally {
    removeDatabase(building);
  }
}
