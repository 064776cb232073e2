import type { Micros } from "../common/time.ts";
import type { Sqlite } from "../host/sqlite.ts";
import { Block, type StoredBlock } from "./block.ts";
import { type JournalRow, type Marks, putRow, verifiedRow } from "./history-rows.ts";
import { type Layout, Layouts } from "./layouts.ts";
import { unpackValues } from "./packed-values.ts";
import type { Reading } from "./records.ts";
import type { Column } from "./shapes.ts";

// Each keeps its layout, which may be removed from the file while it is still being read.
export interface JournalRecord {
  row: JournalRow;
  layout: Layout;
}

export interface OpenBlock {
  block: Block;
  layout: Layout;
}

/** An open history database. All that it gives has been verified. */
export class Tables {
  readonly layouts: Layouts;

  constructor(readonly database: Sqlite) {
    this.layouts = new Layouts(database);
  }

  get marks(): Marks {
    return verifiedRow("marks", this.database.get<Marks>("SELECT * FROM marks"));
  }

  get head(): number {
    return this.database.snapshot(() => {
      const { tail, sealed } = this.marks;
      const last = this.database.get<JournalRow>("SELECT * FROM journal ORDER BY seq DESC LIMIT 1");
      return Math.max(tail, sealed, last ? verifiedRow("journal", last).seq : 0);
    });
  }

  /** In use, which leaves out free pages. */
  get bytes(): number {
    const { database } = this;
    return (database.pragma("page_count") - database.pragma("freelist_count")) * database.pragma("page_size");
  }

  changeMarks(changes: Partial<Marks>): void {
    this.database.unhurried(() => putRow(this.database, "marks", { ...this.marks, ...changes }));
  }

  /** Undefined if it has been removed meanwhile. */
  block(id: number): OpenBlock | undefined {
    const stored = this.database.get<StoredBlock>("SELECT * FROM blocks WHERE id = ?", id);
    return stored && { block: new Block(stored), layout: this.layouts.get(stored.layout) };
  }

  record(row: JournalRow): JournalRecord {
    return { row: verifiedRow("journal", row), layout: this.layouts.get(row.layout) };
  }
}

/** Adds a record's readings to `readings`: all of them, or those at `positions`. Returns about their size as text. */
export function addRecord(readings: Reading[], { row, layout }: JournalRecord, positions?: readonly number[]): number {
  const values = unpackValues(row.packed);
  const { columns } = layout;
  for (const position of positions ?? columns.keys()) {
    const value = values[position];
    const { topic, meta } = columns[position] as Column;
    if (value !== undefined) readings.push({ time: row.time, topic, value, meta });
  }
  return row.packed.length + textLengthOf(layout, positions);
}

/** As `addRecord`, for some rows of a block. */
export function addBlockRows(
  readings: Reading[],
  { block, layout }: OpenBlock,
  rows: readonly number[],
  positions?: readonly number[],
): number {
  const { columns } = layout;
  const width = (positions ?? columns).length;
  const { times } = block;
  for (let next = 0; next < rows.length; next++) {
    const row = rows[next] as number;
    for (let at = 0; at < width; at++) {
      const position = positions ? (positions[at] as number) : at;
      const value = block.column(position)[row];
      const { topic, meta } = columns[position] as Column;
      if (value !== undefined) readings.push({ time: times[row] as Micros, topic, value, meta });
    }
  }
  return rows.length * (block.bytesHeld / times.length + textLengthOf(layout, positions));
}

function textLengthOf({ columns, textLength }: Layout, positions: readonly number[] | undefined): number {
  return positions ? (textLength * positions.length) / Math.max(1, columns.length) : textLength;
}
