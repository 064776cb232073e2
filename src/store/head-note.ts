// A small file beside a database, which says how far it had got at its last commit. It is written after the commit and
// never synced, so it may be behind, and is never ahead. A database that is behind its note has lost commits.
import { closeSync, constants, openSync, writeSync } from "node:fs";
import { attempt } from "../common/errors.ts";
import { textOrNothing } from "../common/files.ts";
import { checksumOf } from "./checksum.ts";

/** Characters. Every line has this length, so that it is overwritten in place, even on a full disk. */
const LENGTH = 64;

export interface StorePosition {
  /** The database's own random id. */
  id: string;
  /** It only grows. */
  head: number;
  /** For a history: the position up to which readings had been removed. */
  tail: number;
}

export const headNotePath = (path: string): string => `${path}-head`;

export function readHeadNote(path: string): StorePosition | undefined {
  const [id = "", ...numbers] = textOrNothing(headNotePath(path)).split(" ");
  const [head = 0, tail = 0, crc] = numbers.map(Number);
  return crc === checksumOf([id, head, tail]) ? { id, head, tail } : undefined;
}

/** A failure is ignored: the note is then only behind. */
function writeLines(path: string, firstLine: number, lines: string[]): void {
  const text = lines.map((line) => `${line.padEnd(LENGTH - 1)}\n`).join("");
  const fd = attempt(() => openSync(headNotePath(path), constants.O_WRONLY | constants.O_CREAT, 0o640));
  if (fd === undefined) return;
  attempt(() => writeSync(fd, text, firstLine * LENGTH));
  closeSync(fd);
}

export function writeHeadNote(path: string, { id, head, tail }: StorePosition): void {
  writeLines(path, 0, [`${id} ${head} ${tail} ${checksumOf([id, head, tail])} `, ""]);
}

/** The second line counts the readings that were still in memory at a stop. The next commit clears it. */
export function noteUnsaved(path: string, count: number): void {
  writeLines(path, 1, [`${count} ${checksumOf([count])}`]);
}

export function readUnsaved(path: string): number {
  const [count = 0, crc] = textOrNothing(headNotePath(path)).slice(LENGTH).split(" ").map(Number);
  return crc === checksumOf([count]) ? count : 0;
}

export const isBehind = (progress: StorePosition, note: StorePosition | undefined): boolean =>
  note?.id === progress.id && progress.head < note.head;
