// The rows of history.db that end with a checksum of their other columns. Blocks and columns are checked in their own ways.
import type { Micros } from "../common/time.ts";
import type { Sqlite } from "../host/sqlite.ts";
import type { SqlValue } from "../host/types/sql.ts";
import { checksumOf } from "./checksum.ts";
import { damageError } from "./damage.ts";

/** Positions. Readings up to `tail` have been removed, those up to `sealed` are in blocks, and the rest in the journal. */
export interface Marks {
  /** Tells this store from one that took its place. */
  id: string;
  tail: number;
  sealed: number;
  /** How far a damaged store that format 1 set aside has been copied into this one. */
  salvaged: number;
  /** Blocks up to this id may still have the checksum of format 1, which leaves out their positions and times. */
  unchecked: number;
}

/** The layout of a journal row that stands for readings that were lost to damage. It has no values. */
export const NO_LAYOUT = 0;

export interface JournalRow {
  seq: number;
  count: number;
  layout: number;
  time: Micros;
  packed: Uint8Array;
}

export interface SegmentRow {
  seq: number;
  count: number;
  /** Of its blocks' three streams. */
  bytes: number;
  newest: Micros;
  /** Of `count`, the readings that were damaged, or were removed ahead of the others. */
  missing: number;
}

export interface LayoutRow {
  id: number;
  source: string;
  digest: string;
  taken_up: number;
  /** Empty for the site's devices. */
  publisher: string;
}

/** What one publisher, other than the site's devices, has in a segment. */
export interface ShareRow {
  segment: number;
  publisher: string;
  /** With its layouts and SQLite's overhead. */
  bytes: number;
  readings: number;
}

export interface Rows {
  marks: Marks;
  ancestors: { id: string; head: number };
  cursors: { name: string; state: string };
  journal: JournalRow;
  segments: SegmentRow;
  layouts: LayoutRow;
  layout_copies: { id: number; content: Uint8Array };
  shares: ShareRow;
}

export type HistoryTable = keyof Rows;

/** In the order of each table, without the `crc` that follows them. */
export const COLUMNS: { [Name in HistoryTable]: readonly (keyof Rows[Name] & string)[] } = {
  marks: ["id", "tail", "sealed", "salvaged", "unchecked"],
  ancestors: ["id", "head"],
  cursors: ["name", "state"],
  journal: ["seq", "count", "layout", "time", "packed"],
  segments: ["seq", "count", "bytes", "newest", "missing"],
  layouts: ["id", "source", "digest", "taken_up", "publisher"],
  layout_copies: ["id", "content"],
  shares: ["segment", "publisher", "bytes", "readings"],
};

const fieldsOf = <Name extends HistoryTable>(table: Name, row: Rows[Name]): SqlValue[] =>
  COLUMNS[table].map((column) => row[column] as SqlValue);

/** False for a row that format 1 wrote. */
export const hasChecksum = (row: object): boolean => "crc" in row && row.crc != null;

/** A row of format 1 has no checksum, and can only be seen to have its fields. The migration leaves such rows in two tables. */
export function isIntactRow<Name extends HistoryTable>(table: Name, row: Rows[Name]): boolean {
  const fields = fieldsOf(table, row);
  if (hasChecksum(row)) return Reflect.get(row, "crc") === checksumOf(fields);
  if (fields.includes(null) || ("packed" in row && !(row.packed instanceof Uint8Array))) return false;
  return !("crc" in row) || table === "journal" || table === "layouts";
}

export function verifiedRow<Name extends HistoryTable>(table: Name, row: Rows[Name] | undefined): Rows[Name] {
  if (row && isIntactRow(table, row)) return row;
  throw damageError(`a row of its table "${table}" ${row ? "does not match its checksum" : "is missing"}`);
}

/** Verified. `clause` follows the table's name. */
export const selectRows = <Name extends HistoryTable>(
  database: Sqlite,
  table: Name,
  clause = "",
  ...params: SqlValue[]
): Rows[Name][] =>
  database.all<Rows[Name]>(`SELECT * FROM ${table} ${clause}`, ...params).map((row) => verifiedRow(table, row));

/** Inserts the row with its checksum, in place of any with the same key. */
export function putRow<Name extends HistoryTable>(database: Sqlite, table: Name, row: Rows[Name]): void {
  const fields = fieldsOf(table, row);
  if (table === "marks") database.run("DELETE FROM marks");
  database.run(`REPLACE INTO ${table} VALUES (${"?, ".repeat(fields.length)}?)`, ...fields, checksumOf(fields));
}
