// A small file beside a database, which says how far it had got at its last commit. It is written after the commit and
// never synced, so it may be behind, and is never ahead. A database that is behind its note has lost commits.
import { closeSync, constants, openSync, writeSync } from "node:fs";
import { attempt } from "../common/errors.ts";
import { textOrNothing } from "../common/files.ts";
import { checksumOf } from "./checksum.ts";

/** Characters. Every note has this length, so that it is overwritten in place, even on a full disk. */
const LENGTH = 64;

export interface Progress {
  /** The database's own random id. */
  id: string;
  /** It only grows. */
  head: number;
  /** For a history: the position up to which readings had been removed. */
  tail: number;
}

export const headNotePath = (path: string): string => `${path}-head`;

export function readHeadNote(path: string): Progress | undefined {
  const [id = "", ...numbers] = textOrNothing(headNotePath(path)).split(" ");
  const [head = 0, tail = 0, crc] = numbers.map(Number);
  return crc === checksumOf([id, head, tail]) ? { id, head, tail } : undefined;
}

/** A failure is ignored: the commit is safe, and the note is only behind. */
export function writeHeadNote(path: string, { id, head, tail }: Progress): void {
  const text = `${`${id} ${head} ${tail} ${checksumOf([id, head, tail])} `.padEnd(LENGTH - 1)}\n`;
  const fd = attempt(() => openSync(headNotePath(path), constants.O_WRONLY | constants.O_CREAT, 0o640));
  if (fd === undefined) return;
  attempt(() => writeSync(fd, text, 0));
  closeSync(fd);
}

export const isBehind = (progress: Progress, note: Progress | undefined): boolean =>
  note?.id === progress.id && progress.head < note.head;
