// Repairs a history: in place where only records are damaged, and as a new file where its structure is. No connection to
// it may be open in this process.
import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { type Cursor, readCursors, undeliveredAfter, writeCursors } from "./cursors.ts";
import { damagedPath, finishReplacement, isDiskFault, removeDatabase, replaceDatabase, setAside } from "./damage.ts";
import { checkStructure, isNotUnderstood, openDatabase } from "./database.ts";
import { readHeadNote, writeHeadNote } from "./head-note.ts";
import { HISTORY_FORMAT } from "./history-format.ts";
import { putRow } from "./history-rows.ts";
import { type Inspection, inspect, saveMendedLog } from "./inspection.ts";
import { appendRecords } from "./journal.ts";
import { countInBlocks } from "./losses.ts";
import { PendingRecords } from "./pending-records.ts";
import { recordsOf } from "./records.ts";
import { copyIntactRows } from "./salvage.ts";
import { SequentialReader } from "./sequential-reader.ts";
import { DEVICES } from "./shapes.ts";
import { Tables } from "./tables.ts";
import { freeBytesAt } from "./upkeep.ts";
import { type Gap, mendHistory, progressOf } from "./verify.ts";

const READINGS_A_STEP = 20_000;
/** Of the disk's free space, what a new file may take. */
const USABLE_ROOM = 0.8;

export interface RepairReport {
  /** Readings that the store still has. */
  kept: number;
  /** Readings that are known to be lost. */
  lost: number;
  /** Of those, the oldest ones for which the disk had no room. */
  leftOut: number;
  /** The names of the cursors that had not got past all of those. */
  losers: string[];
}

/** Format 1 set a damaged store aside under this name, until it had been copied into the new one. */
const salvagingPath = (path: string): string => `${path}.salvaging`;

export function inspectHistory(path: string): Inspection {
  const found = inspect(path, HISTORY_FORMAT, (database) => progressOf(new Tables(database)));
  return {
    ...found,
    problem: found.problem ?? (existsSync(salvagingPath(path)) ? "an earlier repair was cut off" : undefined),
  };
}

/** A position counts readings, so those that are gone can be counted, though their topics are not known. */
function lossTo(cursor: Cursor, tables: Tables, { from, to, count, blocks }: Gap): number {
  const start = undeliveredAfter(cursor);
  if (start <= from || start >= to) return start <= from ? count : 0;
  return Math.min(count, to - start - countInBlocks(tables, blocks, { from: start }));
}

/** `moved` has cursors that are newer than the file's. */
export function mendAndCount(tables: Tables, path: string, moved: [string, Cursor][]): RepairReport {
  const { database } = tables;
  return database.transaction(() => {
    const gaps = mendHistory(tables, readHeadNote(path));
    const { head, tail } = progressOf(tables);
    const losers: string[] = [];
    for (const [name, cursor] of new Map([...readCursors(database), ...moved])) {
      const dropped = gaps.reduce((sum, gap) => sum + lossTo(cursor, tables, gap), cursor.dropped);
      if (dropped > cursor.dropped) losers.push(name);
      writeCursors(database, [[name, { ...cursor, seq: Math.min(cursor.seq, head), dropped }]]);
    }
    const sql = `SELECT (SELECT total(missing) FROM segments WHERE seq > ?1)
      + (SELECT total(count) FROM journal WHERE layout = 0 AND seq > ?1) AS count`;
    const missing = database.get<Gap>(sql, tail)?.count ?? 0;
    return { kept: head - tail - missing, lost: gaps.reduce((sum, { count }) => sum + count, 0), leftOut: 0, losers };
  });
}

/** Positions that this store has used may be used again, so it gets a new id. Whoever read the old one can go on. */
export function renewId(tables: Tables): void {
  tables.database.transaction(() => {
    putRow(tables.database, "ancestors", { id: tables.marks.id, head: tables.head });
    tables.changeMarks({ id: randomBytes(6).toString("hex") });
  });
}

function buildFrom(damaged: string, path: string, moved: [string, Cursor][]): RepairReport {
  using database = openDatabase(path, HISTORY_FORMAT);
  const tables = new Tables(database);
  const room = USABLE_ROOM * (freeBytesAt(path) ?? 0);
  const leftOut = copyIntactRows(damaged, inspectHistory(damaged).log, readHeadNote(damaged), tables, room);
  const report = mendAndCount(tables, damaged, moved);
  renewId(tables);
  database.script("PRAGMA wal_checkpoint(TRUNCATE)");
  return { ...report, lost: report.lost + leftOut, leftOut };
}

/** Undefined if the file is too damaged for that. */
function mendInPlace(path: string, moved: [string, Cursor][]): RepairReport | undefined {
  try {
    {
      using reader = openDatabase(path, HISTORY_FORMAT, { readonly: true });
      checkStructure(reader, HISTORY_FORMAT);
    }
    using database = openDatabase(path, HISTORY_FORMAT);
    return mendAndCount(new Tables(database), path, moved);
  } catch (error) {
    if (isDiskFault(error) || isNotUnderstood(error)) throw error;
    return undefined;
  }
}

/** Returns how many readings it added. */
function finishSalvaging(tables: Tables, path: string): number {
  const [old, rebuilt] = [salvagingPath(path), `${salvagingPath(path)}.rebuilding`];
  const before = tables.head;
  removeDatabase(rebuilt);
  buildFrom(old, rebuilt, []);
  {
    using database = openDatabase(rebuilt, HISTORY_FORMAT, { readonly: true });
    const from = new Tables(database);
    const { head } = from;
    const [sequentialReader, pending] = [new SequentialReader({ tables: from, head }), new PendingRecords()];
    for (let position = tables.marks.salvaged; position < head; ) {
      const { readings, end } = sequentialReader.after(position, READINGS_A_STEP);
      const records = recordsOf(readings).map((record) => pending.pack(record, DEVICES));
      tables.database.transaction(() => {
        appendRecords(tables, records);
        tables.changeMarks({ salvaged: end });
      });
      position = end;
    }
  }
  removeDatabase(rebuilt);
  setAside(old, damagedPath(path));
  return tables.head - before;
}

export function repairHistory(path: string, moved: [string, Cursor][]): RepairReport {
  finishReplacement(path);
  const inspection = inspectHistory(path);
  const needsRebuilding = inspection.needsRebuilding || !existsSync(path);
  if (!needsRebuilding) saveMendedLog(path, inspection);
  const report =
    (needsRebuilding ? undefined : mendInPlace(path, moved)) ??
    replaceDatabase(path, (building) => buildFrom(path, building, moved));
  using database = openDatabase(path, HISTORY_FORMAT);
  const tables = new Tables(database);
  if (existsSync(salvagingPath(path))) report.kept += finishSalvaging(tables, path);
  writeHeadNote(path, progressOf(tables));
  return report;
}
