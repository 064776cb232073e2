// Looks for the damage that SQLite would not report, before it opens a database. No connection to that database may be
// open in this process, since closing the file here would give up its locks.
import { closeSync, existsSync, openSync, readSync, rmSync } from "node:fs";
import { attempt } from "../common/errors.ts";
import { replaceFile } from "../common/files.ts";
import type { Sqlite } from "../host/sqlite.ts";
import { isHalfReplaced, syncFolderOf } from "./damage.ts";
import { type Format, openDatabase } from "./database.ts";
import { isBehind, readHeadNote, type StorePosition } from "./head-note.ts";
import { readAroundBadSectors, withLog } from "./unreadable.ts";
import { mendedLog, pagesInLog } from "./wal-file.ts";

const HEADER_BYTES = 60;
/**
 * In hex, the parts of the header that are the same in all our files: its name, the page size, the versions for reading
 * and writing, the sizes of cells, the schema's format and the text encoding. A new file has 0 for the last two.
 */
const SOUND_HEADER = /^53514c69746520666f726d61742033001000(0101|0202)00402020.{40}0000000[04].{16}0000000[01]$/;

export interface Inspection {
  /** What is wrong, if anything. */
  problem: string | undefined;
  /** Only a new file will do: SQLite must not write to this one. */
  needsRebuilding: boolean;
  /** The write-ahead log, mended if need be. */
  log: Buffer;
  isLogMended: boolean;
}

function headerOf(path: string): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  const fd = openSync(path, "r");
  try {
    return header.subarray(0, readSync(fd, header));
  } finally {
    closeSync(fd);
  }
}

/** It throws if the disk gives neither the log nor most of the database. */
export function inspect(path: string, format: Format, progressOf: (database: Sqlite) => StorePosition): Inspection {
  const note = readHeadNote(path);
  const { bytes: found, hasBadSectors } = readAroundBadSectors(`${path}-wal`, withLog(path));
  if (hasBadSectors) {
    const problem = "part of its write-ahead log cannot be read";
    return { problem, needsRebuilding: true, log: mendedLog(found, true) ?? found, isLogMended: false };
  }
  const flipsMended = mendedLog(found, false);
  const allMended = flipsMended ? undefined : mendedLog(found, true);
  const hasLostCommits = (): boolean => {
    using database = openDatabase(path, format, { readonly: true });
    return isBehind(progressOf(database), note);
  };
  const mended = flipsMended ?? (allMended && note && attempt(hasLostCommits) ? allMended : undefined);
  const log = mended ?? found;
  // A rollback journal is left by a power cut while the file is being made, and SQLite then puts the header right.
  const headers = existsSync(`${path}-journal`) ? [] : [attempt(() => headerOf(path)), pagesInLog(log).get(1)];
  const needsRebuilding = headers.some(
    (bytes) => bytes?.length && !SOUND_HEADER.test(bytes.toString("hex", 0, HEADER_BYTES)),
  );
  const problem = isHalfReplaced(path)
    ? "an earlier repair was cut off"
    : needsRebuilding
      ? "its header is damaged"
      : mended && "its write-ahead log is damaged";
  return { problem, needsRebuilding, log, isLogMended: mended !== undefined };
}

export function saveMendedLog(path: string, { log, isLogMended }: Inspection): void {
  if (!isLogMended) return;
  replaceFile(`${path}-wal`, log, 0o640);
  rmSync(`${path}-shm`, { force: true });
  syncFolderOf(path);
}
