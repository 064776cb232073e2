// Sets a damaged store aside, and reads out of it whatever can still be read.

import { closeSync, existsSync, openSync, renameSync, rmSync, writeSync } from "node:fs";
import { attempt, codeOf } from "../common/errors.ts";
import { freeName } from "../common/files.ts";
import type { Batch } from "./arrivals.ts";
import { Block, type StoredBlock } from "./block.ts";
import { openDatabase } from "./database.ts";
import { HISTORY_FORMAT } from "./history-format.ts";
import { HistoryReader } from "./history-reader.ts";
import { type HistoryRecord, type Reading, recordsOf } from "./records.ts";
import type { JournalRow } from "./tables.ts";

const READINGS_A_STEP = 2000;
/** With nothing readable this far beyond the last that was, the rest is given up. */
const LONGEST_GAP = 2 ** 32;

export function isDamage(error: unknown): boolean {
  const cause = error instanceof Error ? error.cause : undefined;
  return /^SQLITE_(CORRUPT|NOTADB)/.test(codeOf(error) ?? "") || (cause !== undefined && isDamage(cause));
}

/** Where a damaged store waits while it is being salvaged. */
export const salvagePath = (path: string): string => `${path}.salvaging`;

/** Moves a database, with its log, to a name that is not in use. Returns that name. */
export function setAside(path: string, to: string): string {
  const free = freeName(to);
  if (existsSync(`${path}-wal`)) renameSync(`${path}-wal`, `${free}-wal`);
  rmSync(`${path}-shm`, { force: true });
  renameSync(path, free);
  return free;
}

/** The first page holds only the schema, which is the same in every store of this format, and counts that can be done without. */
function replaceFirstPage(path: string): void {
  const fresh = openDatabase(":memory:", HISTORY_FORMAT);
  const page = Buffer.from(fresh.serialize().subarray(0, fresh.pragma("page_size"))).fill(0, 28, 40);
  fresh.close();
  const fd = openSync(path, "r+");
  writeSync(fd, page, 0, page.length, 0);
  closeSync(fd);
}

function openDamaged(path: string): HistoryReader {
  try {
    const reader = new HistoryReader(path);
    reader.tables.database.get("SELECT * FROM sqlite_schema");
    return reader;
  } catch {
    replaceFirstPage(path);
    return new HistoryReader(path);
  }
}

/** A table's rows after the key `start`, one by one. Where a page is bad, it tries ever further on. */
function* rowsOf<Row>({ tables }: HistoryReader, table: string, key: string, start: number): Generator<Row> {
  const sql = `SELECT *, ${key} AS position FROM ${table} WHERE ${key} > ? ORDER BY ${key} LIMIT 1`;
  for (let position = start, gap = 1; gap < LONGEST_GAP; ) {
    let row: (Row & { position: number }) | undefined;
    try {
      row = tables.database.get(sql, position);
    } catch {
      position += Math.floor(gap);
      gap *= 1.05;
      continue;
    }
    if (!row || row.position <= position) return;
    [position, gap] = [row.position, 1];
    yield row;
  }
}

/** It needs neither the list of segments nor an index, which may be lost. A position is given once a segment is whole. */
function* fromBlocks(reader: HistoryReader, start: number, sealed: number): Generator<Batch> {
  let [end, segment] = [start, start];
  for (const stored of rowsOf<StoredBlock & { segment: number }>(reader, "blocks", "id", 0)) {
    const block = stored.segment > start && stored.segment <= sealed ? attempt(() => new Block(stored)) : undefined;
    if (block && stored.segment > segment) [end, segment] = [segment, stored.segment];
    let readings: Reading[] = [];
    for (const row of block?.seqs.keys() ?? []) {
      attempt(() => reader.tables.addBlockRows(readings, block as Block, [row]));
      if (readings.length < READINGS_A_STEP) continue;
      yield { readings, end };
      readings = [];
    }
    yield { readings, end };
  }
  yield { readings: [], end: segment };
}

function* fromJournal(reader: HistoryReader, start: number): Generator<Batch> {
  let batch: Batch = { readings: [], end: start };
  for (const row of rowsOf<JournalRow>(reader, "journal", "seq", start)) {
    batch.end = row.seq;
    attempt(() => reader.tables.addJournalRow(batch.readings, row));
    if (batch.readings.length < READINGS_A_STEP) continue;
    yield batch;
    batch = { readings: [], end: batch.end };
  }
  yield batch;
}

/** The records of a damaged store after `start`, a few at a time, with the position to go on from after a restart. */
export function* salvage(path: string, start: number): Generator<{ records: HistoryRecord[]; end: number }> {
  using reader = attempt(() => openDamaged(path));
  if (!reader) return;
  const marks = attempt(() => reader.tables.marks);
  let position = Math.max(start, marks?.tail ?? 0);
  for (const { readings, end } of fromBlocks(reader, position, marks?.sealed ?? Infinity)) {
    yield { records: recordsOf(readings), end };
    position = end;
  }
  for (const { readings, end } of fromJournal(reader, Math.max(position, marks?.sealed ?? 0)))
    yield { records: recordsOf(readings), end };
}
