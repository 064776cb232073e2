// Removes the oldest readings. They are the first to have been delivered, since destinations read in the same order.
// But where other publishers fill more than half of the store, the oldest of the largest of them go first.
import { isDeepStrictEqual } from "node:util";
import type { Micros } from "../common/time.ts";
import { BLOCK_BYTES } from "./block.ts";
import { damageError } from "./damage.ts";
import { putRow, type SegmentRow, type ShareRow, selectRows, verifiedRow } from "./history-rows.ts";
import { countInBlocks } from "./losses.ts";
import { sweep, type WriteSteps } from "./sealer.ts";
import type { Tables } from "./tables.ts";

const JOURNAL_ROWS = 64;
const SPARE_PAGES = 32;
const PAGES_A_SHRINK = 128;

export interface RetentionLimits {
  /** Bytes in use. Readings go to meet it, delivered or not. */
  size: number;
  /** The limits below remove only what lies before this position. */
  delivered: number;
  /** A smaller size, to give the disk room. */
  softSize: number;
  /** Older readings go. */
  since: Micros;
  /** Bytes in the journal, of the site's devices and of other publishers. */
  unsealed?: { devices: number; others: number };
}

/** All readings up to the position `seq`, or with `publisher`, those that it has in the segment which ends there. */
export interface Removal {
  seq: number;
  publisher?: string;
}

/**
 * The time up to `now` that lies in steps longer than `longest` between stored readings. The gateway was off then, or the
 * clock jumped. A jump that was put right again counts for nothing.
 */
export function silenceIn(tables: Tables, now: Micros, longest: Micros): Micros {
  const ends = tables.database.all<{ time: Micros }>(
    `SELECT seq, newest AS time FROM segments WHERE seq > ?1
     UNION ALL SELECT seq, time FROM journal WHERE seq = (SELECT max(seq) FROM journal) AND seq > ?1 ORDER BY seq`,
    tables.marks.tail,
  );
  const steps = ends.map(({ time }, at) => (ends[at + 1]?.time ?? now) - time);
  return Math.max(
    0,
    steps.reduce((sum, step) => (Math.abs(step) > longest ? sum + step : sum), 0),
  );
}

const oldestSegment = ({ database, marks }: Tables): SegmentRow | undefined =>
  selectRows(database, "segments", "WHERE seq > ? ORDER BY seq LIMIT 1", marks.tail)[0];

/** The smallest stretch that can go next: the oldest segment, or else a few rows of the journal. The newest record stays. */
function oldest(tables: Tables, since: Micros): { seq: number; newest: Micros } | undefined {
  const segment = oldestSegment(tables);
  if (segment) return segment;
  const sql = `SELECT seq, time AS newest FROM journal WHERE seq > ? AND seq < ? ORDER BY seq LIMIT ${JOURNAL_ROWS}`;
  const rows = tables.database.all<{ seq: number; newest: Micros }>(sql, tables.marks.tail, tables.head);
  const firstYoung = rows.findIndex((row) => row.newest >= since);
  if (firstYoung > 0) return rows[firstYoung - 1];
  const last = rows.at(-1);
  return last && { seq: last.seq, newest: Math.max(...rows.map((row) => row.newest)) };
}

/** Whether other publishers have more than half of a store that also has readings of the site's devices. */
export function isCrowded({ database, marks }: Tables, { size, unsealed }: RetentionLimits): boolean {
  const sql = `SELECT total(bytes) AS others,
    (SELECT total(count - missing) FROM segments WHERE seq > ?1) - total(readings) AS devices FROM shares WHERE segment > ?1`;
  const { others = 0, devices = 0 } = database.get<{ others: number; devices: number }>(sql, marks.tail) ?? {};
  return devices + (unsealed?.devices ?? 0) > 0 && others + (unsealed?.others ?? 0) > size / 2;
}

function largestPublishersOldest(tables: Tables): Removal | undefined {
  const clause = `WHERE segment > ?1 AND publisher =
    (SELECT publisher FROM shares WHERE segment > ?1 GROUP BY publisher ORDER BY total(bytes) DESC LIMIT 1)
    ORDER BY segment LIMIT 1`;
  const [share] = selectRows(tables.database, "shares", clause, tables.marks.tail);
  const first = oldestSegment(tables);
  if (!share || !first) return undefined;
  const hasNothingElse = first.count - first.missing <= (share.segment === first.seq ? share.readings : 0);
  return hasNothingElse ? { seq: first.seq } : { seq: share.segment, publisher: share.publisher };
}

/** What the limits call for next. In a crowded store with nothing sealed to remove, that is nothing until more is sealed. */
export function nextRemoval(tables: Tables, limits: RetentionLimits): Removal | undefined {
  const { size, delivered, softSize, since } = limits;
  const inUse = tables.bytes;
  if (inUse > size && isCrowded(tables, limits)) return largestPublishersOldest(tables);
  const next = oldest(tables, since);
  const isDue = next && (inUse > size || (next.seq <= delivered && (inUse > softSize || next.newest < since)));
  return isDue ? { seq: next.seq } : undefined;
}

/** The ids of the blocks that a removal takes. */
export function blocksIn({ database, marks }: Tables, { seq, publisher }: Removal): number[] {
  const ofPublisher =
    "SELECT blocks.id FROM blocks CROSS JOIN layouts ON layouts.id = layout WHERE segment = ? AND publisher = ?";
  const found =
    publisher === undefined
      ? database.all<{ id: number }>(
          "SELECT id FROM blocks WHERE segment > ? AND segment <= ?",
          marks.tail,
          Math.min(seq, marks.sealed),
        )
      : database.all<{ id: number }>(ofPublisher, seq, publisher);
  return found.map(({ id }) => id);
}

/** All or nothing. The rows before a new tail are left for `sweep`. */
export function remove(tables: Tables, removal: Removal): void {
  const { database } = tables;
  const { seq, publisher } = removal;
  if (publisher === undefined) {
    tables.changeMarks({ tail: seq });
    return;
  }
  database.unhurried(() => {
    const segment = verifiedRow("segments", selectRows(database, "segments", "WHERE seq = ?", seq)[0]);
    const ids = blocksIn(tables, removal);
    segment.missing += countInBlocks(tables, ids);
    for (const id of ids)
      segment.bytes -=
        database.get<ShareRow>(`DELETE FROM blocks WHERE id = ? RETURNING ${BLOCK_BYTES} AS bytes`, id)?.bytes ?? 0;
    putRow(database, "segments", segment);
    database.run("DELETE FROM shares WHERE segment = ? AND publisher = ?", seq, publisher);
  });
}

export function* removeUnusedLayouts({ database, layouts }: Tables): WriteSteps {
  // There is no pause between finding a layout unused and removing it, since a commit could take it up again.
  for (let unused = layouts.unused(); unused.length > 0; unused = layouts.unused()) {
    database.unhurried(() => {
      for (const id of unused.slice(0, 500)) layouts.remove(id);
    });
    if (database.get("SELECT 1 FROM layouts WHERE +id = ?", unused[0] as number))
      throw damageError("a layout cannot be deleted");
    yield;
  }
}

/** Free pages are used again, so the file shrinks only where a limit has come down. */
function* shrink({ database }: Tables, size: number): WriteSteps {
  const isTooLarge = (pages: number): boolean =>
    pages * database.pragma("page_size") > size && database.pragma("freelist_count") > SPARE_PAGES + pages / 100;
  for (
    let pages = database.pragma("page_count"), before = Infinity;
    pages < before && isTooLarge(pages);
    pages = database.pragma("page_count")
  ) {
    before = pages;
    database.unhurried(() => database.all(`PRAGMA incremental_vacuum(${PAGES_A_SHRINK})`));
    yield PAGES_A_SHRINK * database.pragma("page_size");
  }
}

/** Pauses now and then. It stops at a removal that `mayRemove` refuses, and returns false. */
export function* trim(
  tables: Tables,
  limits: RetentionLimits,
  mayRemove = (_: Removal): boolean => true,
): WriteSteps<boolean> {
  for (
    let next = nextRemoval(tables, limits), last: Removal | undefined;
    next;
    [last, next] = [next, nextRemoval(tables, limits)]
  ) {
    if (isDeepStrictEqual(next, last)) throw damageError("old readings cannot be deleted");
    if (!mayRemove(next)) return false;
    remove(tables, next);
    yield* sweep(tables);
    yield* removeUnusedLayouts(tables);
  }
  yield* shrink(tables, Math.min(limits.size, limits.softSize));
  return true;
}
