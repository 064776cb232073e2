import type { Micros } from "../common/time.ts";
import type { Sqlite } from "../host/sqlite.ts";
import { Block, isIntact, type StoredBlock } from "./block.ts";
import type { Marks } from "./history-format.ts";
import { type Column, Layouts } from "./layouts.ts";
import { unpackValues } from "./packed-values.ts";
import type { Reading } from "./records.ts";

export interface JournalRow {
  seq: number;
  count: number;
  layout: number;
  time: Micros;
  packed: Uint8Array;
}

/** An open history database, and the ways from its rows to readings. */
export class Tables {
  readonly layouts: Layouts;

  constructor(readonly database: Sqlite) {
    this.layouts = new Layouts(database);
  }

  get marks(): Marks {
    return this.database.get<Marks>("SELECT * FROM marks") as Marks;
  }

  get head(): number {
    return (
      this.database.get<{ seq: number }>(
        "SELECT max(sealed, coalesce((SELECT max(seq) FROM journal), 0)) AS seq FROM marks",
      )?.seq ?? 0
    );
  }

  /** Undefined if it has been removed meanwhile. */
  block(id: number, onBad?: () => unknown): Block | undefined {
    const stored = this.database.get<StoredBlock>("SELECT * FROM blocks WHERE id = ?", id);
    if (stored && onBad && !isIntact(stored)) return void onBad();
    return stored && new Block(stored);
  }

  /** Adds a record's readings to `readings`: all of them, or those at `positions`. */
  addJournalRow(readings: Reading[], { layout, time, packed }: JournalRow, positions?: readonly number[]): void {
    const values = unpackValues(packed);
    const columns = this.layouts.columns(layout);
    for (const position of positions ?? columns.keys()) {
      const value = values[position];
      const { topic, meta } = columns[position] as Column;
      if (value !== undefined) readings.push({ time, topic, value, meta });
    }
  }

  addBlockRows(readings: Reading[], block: Block, rows: readonly number[], positions?: readonly number[]): void {
    const columns = this.layouts.columns(block.layout);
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
  }
}
