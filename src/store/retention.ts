// Removes the oldest readings. They are the first to have been delivered, since destinations read in the same order.
import type { Micros } from "../common/time.ts";
import { sweep } from "./sealer.ts";
import type { Tables } from "./tables.ts";

const JOURNAL_ROWS = 64;
const SPARE_PAGES = 32;
const PAGES_A_SHRINK = 128;

export interface Limits {
  /** Bytes in use. Readings go to meet it, delivered or not. */
  size: number;
  /** The limits below remove only what lies before this position. */
  delivered: number;
  /** A smaller size, to give the disk room. */
  softSize: number;
  /** Older readings go. */
  since: Micros;
}

export function bytesInUse({ database }: Tables): number {
  return (database.pragma("page_count") - database.pragma("freelist_count")) * database.pragma("page_size");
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

/** The smallest stretch that can go next: the oldest segment, or else a few rows of the journal. The newest record stays. */
function oldest(tables: Tables, since: Micros): { seq: number; newest: Micros } | undefined {
  const { database, head } = tables;
  const { tail } = tables.marks;
  const segment = database.get<{ seq: number; newest: Micros }>(
    "SELECT seq, newest FROM segments WHERE seq > ? ORDER BY seq LIMIT 1",
    tail,
  );
  if (segment) return segment;
  const rows = database.all<{ seq: number; newest: Micros }>(
    `SELECT seq, time AS newest FROM journal WHERE seq > ? AND seq < ? ORDER BY seq LIMIT ${JOURNAL_ROWS}`,
    tail,
    head,
  );
  const firstYoung = rows.findIndex((row) => row.newest >= since);
  return firstYoung > 0
    ? rows[firstYoung - 1]
    : rows.length > 0
      ? { seq: rows.at(-1)?.seq ?? 0, newest: Math.max(...rows.map((row) => row.newest)) }
      : undefined;
}

/** Pauses now and then. */
export function* trim(tables: Tables, { size, delivered, softSize, since }: Limits): Generator<void> {
  const { database } = tables;
  for (let next = oldest(tables, since); next; next = oldest(tables, since)) {
    const inUse = bytesInUse(tables);
    const { seq, newest } = next;
    if (inUse <= size && (seq > delivered || (inUse <= softSize && newest >= since))) break;
    database.unhurried(() => database.run("UPDATE marks SET tail = ?", seq));
    yield* sweep(tables);
  }
  // Free pages are used again, so the file shrinks only where a limit has come down.
  const isTooLarge = (pages: number): boolean =>
    pages * database.pragma("page_size") > Math.min(size, softSize) &&
    database.pragma("freelist_count") > SPARE_PAGES + pages / 100;
  for (
    let pages = database.pragma("page_count"), before = Infinity;
    pages < before && isTooLarge(pages);
    pages = database.pragma("page_count")
  ) {
    before = pages;
    database.unhurried(() => database.all(`PRAGMA incremental_vacuum(${PAGES_A_SHRINK})`));
    yield;
  }
}
