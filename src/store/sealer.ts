// Turns the oldest stretch of the journal into a segment of blocks.
import { type BlockRow, bytesOf, insertBlock, sealBlock } from "./block.ts";
import { damageError } from "./damage.ts";
import { type JournalRow, NO_LAYOUT, putRow, type ShareRow, selectRows, verifiedRow } from "./history-rows.ts";
import { unpackValues } from "./packed-values.ts";
import { DEVICES } from "./shapes.ts";
import type { Tables } from "./tables.ts";

/** Work that pauses now and then. At a pause it may say how many bytes it has written since the last. */
export type WriteSteps<Result = void> = Generator<number | undefined, Result>;

/** Bytes of a block's row beside its streams, with its three index entries. */
const BLOCK_OVERHEAD = 150;
const ROWS_A_QUERY = 2000;
const MOST_ROWS = 2048;
const VALUES_A_BLOCK = 64_000;
const BYTES_A_BLOCK = 1 << 19;
const BYTES_A_STEP = 1 << 14;
const ROWS_A_DELETE = 500;
const BLOCKS_A_DELETE = 40;
/** About what such a deletion writes. */
const BYTES_A_DELETE = 1 << 16;
/** Readings, rows and bytes, within which emptying the journal is worth it and takes a few milliseconds. */
const [FEWEST_EMPTIED, MOST_EMPTIED, MOST_PUT_BACK, BYTES_PUT_BACK] = [5000, 3_000_000, 2500, 1 << 20];

type Listed = Pick<JournalRow, "seq" | "count" | "layout"> & { bytes: number };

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
    const kept = selectRows(database, "journal", "WHERE seq > ?", position);
    database.run("DELETE FROM journal");
    for (const row of kept) putRow(database, "journal", row);
  });
}

/** Deletes what the marks no longer count: sealed or removed rows, removed blocks, and blocks of a sealing that was cut off. */
export function* sweep(tables: Tables): WriteSteps {
  const { database } = tables;
  const { tail, sealed } = tables.marks;
  emptyJournalUpTo(tables, Math.max(tail, sealed));
  yield;
  const leftovers = [
    ["journal", "seq", `seq <= ? LIMIT ${ROWS_A_DELETE}`, Math.max(tail, sealed)],
    ["blocks", "id", `segment <= ? LIMIT ${BLOCKS_A_DELETE}`, tail],
    ["blocks", "id", `segment > ? LIMIT ${BLOCKS_A_DELETE}`, sealed],
    ["segments", "seq", "seq <= ?", tail],
    ["shares", "segment", "segment <= ?", tail],
  ] as const;
  for (const [table, key, where, bound] of leftovers) {
    const some = `SELECT ${key} FROM ${table} WHERE ${where}`;
    while (database.get(some, bound)) {
      database.unhurried(() => database.run(`DELETE FROM ${table} WHERE ${key} IN (${some})`, bound));
      if (database.get<{ count: number }>("SELECT changes() AS count")?.count === 0)
        throw damageError(`a row of its table "${table}" cannot be deleted`);
      yield BYTES_A_DELETE;
    }
  }
}

/** The rows of about `size` readings after `start`, or fewer if other publishers have `mostBytes` in them. */
function* listRows(
  { database, layouts }: Tables,
  start: number,
  size: number,
  mostBytes: number,
): WriteSteps<Listed[]> {
  const sql = `SELECT seq, count, layout, length(packed) AS bytes FROM journal WHERE seq > ? ORDER BY seq LIMIT ${ROWS_A_QUERY}`;
  const rows: Listed[] = [];
  const isOfOthers = new Map<number, boolean>();
  for (let [end, bytes, before] = [start, 0, -1]; end > before; yield) {
    before = end;
    for (const row of database.all<Listed>(sql, end)) {
      if (end >= start + size || bytes >= mostBytes) return rows;
      if (row.seq - row.count !== end) throw damageError("some readings are missing from its journal");
      rows.push(row);
      end = row.seq;
      if (!isOfOthers.has(row.layout)) {
        const layout = layouts.get(row.layout);
        isOfOthers.set(row.layout, layout.publisher !== DEVICES);
        if (layout.publisher !== DEVICES) bytes += layouts.unchargedBytes(layout);
      }
      if (isOfOthers.get(row.layout)) bytes += row.bytes + 40;
    }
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

function* unpackRows({ database }: Tables, listed: readonly Listed[]): WriteSteps<BlockRow[]> {
  const rows: BlockRow[] = [];
  let bytes = 0;
  for (const { seq } of listed) {
    const { time, packed } = verifiedRow(
      "journal",
      database.get<JournalRow>("SELECT * FROM journal WHERE seq = ?", seq),
    );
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
export function* seal(tables: Tables, size: number, now: number, border = 0, mostBytes = Infinity): WriteSteps {
  const { database, layouts } = tables;
  yield* sweep(tables);
  const { tail, sealed } = tables.marks;
  const start = Math.max(tail, sealed);
  const listed = yield* listRows(tables, start, size, mostBytes);
  const seq = listed.at(-1)?.seq;
  if (seq === undefined) return;
  const segment = { seq, count: seq - start, bytes: 0, newest: Number.MIN_SAFE_INTEGER, missing: 0 };
  const shares = new Map<string, ShareRow>();
  for (const rows of Map.groupBy(listed, (row) => (row.seq > border ? row.layout : -row.layout)).values()) {
    const layout = layouts.get((rows[0] as Listed).layout);
    const { id, publisher, columns } = layout;
    const share = shares.getOrInsert(publisher, { segment: seq, publisher, bytes: 0, readings: 0 });
    const count = rows.reduce((sum, row) => sum + row.count, 0);
    share.readings += count;
    share.bytes += layouts.unchargedBytes(layout);
    if (id === NO_LAYOUT) segment.missing += count;
    for (const part of partsOf(rows, Math.max(1, columns.length))) {
      const unpacked = yield* unpackRows(tables, part);
      for (const { time } of unpacked) segment.newest = Math.max(segment.newest, time);
      if (id === NO_LAYOUT) continue;
      const block = yield* sealBlock(seq, id, columns.length, unpacked);
      database.unhurried(() => insertBlock(database, block));
      segment.bytes += bytesOf(block);
      share.bytes += bytesOf(block) + BLOCK_OVERHEAD;
      yield bytesOf(block) + BLOCK_OVERHEAD;
    }
  }
  shares.delete(DEVICES);
  database.unhurried(() => {
    // A reading that is dated in the future must not keep its segment from ever growing old.
    putRow(database, "segments", { ...segment, newest: Math.min(segment.newest, Math.round(now)) });
    for (const share of shares.values()) putRow(database, "shares", share);
    tables.changeMarks({ sealed: seq });
  });
  yield* sweep(tables);
}
