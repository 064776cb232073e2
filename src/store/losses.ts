// Counts the readings that a destination will never get. Only those that its filter lets through are losses.

import { topicFilter } from "../common/glob.ts";
import { type Cursor, undeliveredAfter } from "./cursors.ts";
import { type JournalRow, selectRows } from "./history-rows.ts";
import type { Layout } from "./layouts.ts";
import { unpackValues } from "./packed-values.ts";
import type { Column } from "./shapes.ts";
import type { Tables } from "./tables.ts";
import { type TagSelection, taggedReadingTest } from "./tagged-readings.ts";

/** A destination, at the moment of a removal. */
export interface Recipient {
  name: string;
  cursor: Cursor;
  topics: readonly string[] | undefined;
  exclude: readonly string[];
  tags?: TagSelection | undefined;
  /** The end of the batch that is on its way, or else the cursor's position. */
  sendingTo: number;
}

export interface Loss {
  name: string;
  dropped: number;
  /** Of those, the ones in the batch that is on its way. They are no loss if it arrives. */
  onTheirWay: number;
}

/** Readings after the position `from` and up to `to`, whose topics are wanted. */
interface Range {
  from: number;
  to: number;
  isWanted(column: Column): boolean;
}

const EVERYTHING: Range = { from: 0, to: Number.POSITIVE_INFINITY, isWanted: () => true };

const wantedPositions = ({ columns }: Layout, { isWanted }: Range): number[] =>
  columns.flatMap((column, position) => (isWanted(column) ? [position] : []));

export function countInBlocks(tables: Tables, ids: readonly number[], range: Partial<Range> = {}): number {
  const whole = { ...EVERYTHING, ...range };
  let count = 0;
  for (const id of whole.from < whole.to ? ids : []) {
    const open = tables.block(id);
    const rows = open?.block.seqs.flatMap((seq, row) => (seq > whole.from && seq <= whole.to ? [row] : [])) ?? [];
    if (!open || rows.length === 0) continue;
    for (const position of wantedPositions(open.layout, whole)) {
      const values = open.block.column(position);
      for (const row of rows) if (values[row] !== undefined) count++;
    }
  }
  return count;
}

function countInJournal(tables: Tables, range: Range): number {
  const from = Math.max(range.from, tables.marks.sealed);
  let count = 0;
  for (const row of tables.database.each<JournalRow>(
    "SELECT * FROM journal WHERE seq > ? AND seq <= ?",
    from,
    range.to,
  )) {
    const { layout } = tables.record(row);
    const values = unpackValues(row.packed);
    count += wantedPositions(layout, range).filter((position) => values[position] !== undefined).length;
  }
  return count;
}

/** The loss from removing `blocks`, and with `isAll` everything else up to the position `end`. */
export function lossTo(recipient: Recipient, tables: Tables, blocks: number[], end: number, isAll: boolean): Loss {
  const { name, cursor, topics, exclude, tags, sendingTo } = recipient;
  const [matchesTopic, hasTags] = [topicFilter(topics, exclude), tags && taggedReadingTest(tags)];
  const isWanted = (column: Column): boolean => matchesTopic(column.topic) && (hasTags?.(column) ?? true);
  const from = Math.max(undeliveredAfter(cursor), tables.marks.tail);
  const [segment] = selectRows(tables.database, "segments", "WHERE seq = ?", end);
  function countTo(to: number): number {
    if (to <= from) return 0;
    // Positions count readings, so with no filter and no gaps nothing need be unpacked.
    if (isAll && !topics && !tags && exclude.length === 0 && segment?.missing === 0) return to - from;
    const range = { from, to, isWanted };
    return countInBlocks(tables, blocks, range) + (isAll ? countInJournal(tables, range) : 0);
  }
  return { name, dropped: countTo(end), onTheirWay: countTo(Math.min(end, sendingTo)) };
}
