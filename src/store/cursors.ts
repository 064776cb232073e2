import type { Micros } from "../common/time.ts";
import type { Sqlite } from "../host/sqlite.ts";
import { isIntactRow, putRow, type Rows } from "./history-rows.ts";

/** How far a destination has got. */
export interface Cursor {
  /** Every reading up to this position is delivered, or counted below. */
  seq: number;
  /** Readings that the destination would not take. */
  rejected: number;
  /** Readings that were removed or damaged before they were delivered. */
  dropped: number;
  /** Up to the position `to` it has been before, and now takes only what is not older than `from`. */
  replay?: { from: Micros; to: number } | undefined;
  /** The site file's `replay_from` that was last acted on. */
  replayed?: Micros | undefined;
  /** For a cursor in something else than this history. */
  marks?: unknown[];
}

/** The position after which a reading that is removed is a loss to the cursor's destination. */
export const undeliveredAfter = ({ seq, replay }: Cursor): number => Math.max(seq, replay?.to ?? 0);

/** A damaged one is left out, so its destination starts again from the oldest reading. */
export function readCursors(database: Sqlite): Map<string, Cursor> {
  const rows = database.all<Rows["cursors"]>("SELECT * FROM cursors").filter((row) => isIntactRow("cursors", row));
  return new Map(rows.map(({ name, state }) => [name, JSON.parse(state)]));
}

export function writeCursors(database: Sqlite, cursors: Iterable<[string, Cursor]>): void {
  for (const [name, cursor] of cursors) putRow(database, "cursors", { name, state: JSON.stringify(cursor) });
}
