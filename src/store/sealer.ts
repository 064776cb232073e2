// Turns the oldest stretch of the journal into a segment of blocks, a few milliseconds at a time.
import { type Row, sealBlock } from "./block.ts";
import { unpackValues } from "./packed-values.ts";
import type { JournalRow, Tables } from "./tables.ts";

const ROWS_A_LOOK = 2000;
const MOST_ROWS = 2048;
const VALUES_A_BLOCK = 64_000;
const BYTES_A_BLOCK = 1 << 19;
const BYTES_A_STEP = 1 << 14;
const ROWS_A_DELETE = 500;
const BLOCKS_A_DELETE = 40;
/** Readings, rows and bytes, within which emptying the journal is worth it and takes a few milliseconds. */
const [FEWEST_EMPTIED, MOST_EMPTIED, MOST_PUT_BACK, BYTES_PUT_BACK] = [5000, 3_000_000, 2500, 1 << 20];

type Listed = Pick<JournalRow, "seq" | "layout"> & { bytes: number };

/**
 * Deleting rows writes each of their pages once more, and emptying a table writes none. So where few rows are to stay,
 * they are taken out and put back, in one transaction.
 */
function emptyJournalUpTo({ database }: Tables, position: number): void {
  const first = database.get<Listed>("SELECT min(seq) AS seq FROM journal")?.seq ?? position;
  if (position - first < FEWEST_EMPTIED || position - first > MOST_EMPTIED) return;
  const staying = `SELECT count(*) AS rows, total(length(packed)) AS bytes FROM (SELECT packed FROM journal WHERE seq > ? LIMIT ${MOST_PUT_BACK})`;
  const { rows = 0, bytes = 0 } = database.get<{ rows: number; bytes: number }>(staying, position) ?? {};
  if (rows >= MOST_PUT_BACK || bytes > Math.min(BYTES_PUT_BACK, position - first)) return;
  database.unhurried(() => {
    const kept = database.all<JournalRow>("SELECT * FROM journal WHERE seq > ?", position);
    database.run("DELETE FROM journal");
    for (const { seq, count, layout, time, packed } of kept)
      database.run("INSERT INTO journal VALUES (?, ?, ?, ?, ?)", seq, count, layout, time, packed);
  });
}

/** Deletes what the marks no longer count: sealed or removed rows, removed blocks, and blocks of a sealing that was cut off. */
export function* sweep(tables: Tables): Generator<void> {
  const { database } = tables;
  const { tail, sealed } = tables.marks;
  emptyJournalUpTo(tables, Math.max(tail, sealed));
  yield;
  const leftovers = [
    ["journal", "seq", `seq <= ? LIMIT ${ROWS_A_DELETE}`, Math.max(tail, sealed)],
    ["blocks", "id", `segment <= ? LIMIT ${BLOCKS_A_DELETE}`, tail],
    ["blocks", "id", `segment > ? LIMIT ${BLOCKS_A_DELETE}`, sealed],
    ["segments", "seq", "seq <= ?", tail],
  ] as const;
  for (const [table, key, where, bound] of leftovers) {
    const some = `SELECT ${key} FROM ${table} WHERE ${where}`;
    while (database.get(some, bound)) {
      database.unhurried(() => database.run(`DELETE FROM ${table} WHERE ${key} IN (${some})`, bound));
      yield;
    }
  }
}

function* listRows({ database }: Tables, start: number, size: number): Generator<void, Listed[]> {
  const sql = `SELECT seq, layout, length(packed) AS bytes FROM journal WHERE seq > ? AND seq - count < ? AND seq <= ? ORDER BY seq LIMIT ${ROWS_A_LOOK}`;
  const end =
    database.get<Listed>("SELECT min(seq) AS seq FROM journal WHERE seq >= ?", start + size)?.seq ??
    Number.MAX_SAFE_INTEGER;
  const rows: Listed[] = [];
  while (rows.push(...database.all<Listed>(sql, rows.at(-1)?.seq ?? start, start + size, end)) % ROWS_A_LOOK === 0) {
    if (!database.get(sql, rows.at(-1)?.seq ?? start, start + size, end)) break;
    yield;
  }
  return rows;
}

/** Even parts, each within the limits of a block. */
function partsOf(rows: Listed[], width: number): Listed[][] {
  const bytes = rows.reduce((sum, row) => sum + row.bytes, 0);
  const count = Math.ceil(
    Math.max(
      rows.length / MOST_ROWS,
      (rows.length * width) / Math.max(VALUES_A_BLOCK, 32 * width),
      bytes / BYTES_A_BLOCK,
    ),
  );
  const size = Math.ceil(rows.length / count);
  return Array.from({ length: Math.ceil(rows.length / size) }, (_, part) => rows.slice(part * size, (part + 1) * size));
}

function* unpackRows({ database }: Tables, listed: readonly Listed[]): Generator<void, Row[]> {
  const rows: Row[] = [];
  let bytes = 0;
  for (const { seq } of listed) {
    const { time, packed } = database.get<JournalRow>(
      "SELECT time, packed FROM journal WHERE seq = ?",
      seq,
    ) as JournalRow;
    rows.push({ seq, time, values: unpackValues(packed) });
    bytes += packed.length + 50;
    if (bytes < BYTES_A_STEP) continue;
    bytes = 0;
    yield;
  }
  return rows;
}

/**
 * Seals about `size` readings. Nothing else may remove or restamp records until it has ended or been abandoned. Its
 * blocks do not count until its last step, so a crash at any point loses nothing. No block reaches across the position
 * `border`, so that what lies after it can still be restamped.
 */
export function* seal(tables: Tables, size: number, now: number, border = 0): Generator<void> {
  const { database, layouts } = tables;
  yield* sweep(tables);
  const { tail, sealed } = tables.marks;
  const start = Math.max(tail, sealed);
  const listed = yield* listRows(tables, start, size);
  const segment = listed.at(-1)?.seq;
  if (segment === undefined) return;
  let [bytes, newest] = [0, Number.MIN_SAFE_INTEGER];
  for (const rows of Map.groupBy(listed, (row) => (row.seq > border ? row.layout : -row.layout)).values()) {
    const { layout } = rows[0] as Listed;
    const width = layouts.widthOf(layout);
    for (const part of partsOf(rows, width)) {
      const block = yield* sealBlock(layout, width, yield* unpackRows(tables, part));
      const { first_seq, last_seq, min_time, max_time, crc, deltas, floats } = block;
      const values = [segment, layout, first_seq, last_seq, min_time, max_time, crc, block.rows, deltas, floats];
      database.unhurried(() =>
        database.run("INSERT INTO blocks VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", ...values),
      );
      bytes += block.rows.length + deltas.length + floats.length;
      newest = Math.max(newest, max_time);
      yield;
    }
  }
  database.unhurried(() => {
    // A reading that is dated in the future must not keep its segment from ever growing old.
    database.run("INSERT INTO segments VALUES (?, ?, ?, ?)", segment, segment - start, bytes, Math.min(newest, now));
    database.run("UPDATE marks SET sealed = ?", segment);
  });
  yield* sweep(tables);
}
