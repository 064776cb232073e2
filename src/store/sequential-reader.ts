import type { Micros } from "../common/time.ts";
import { damageError } from "./damage.ts";
import { type JournalRow, type SegmentRow, selectRows, verifiedRow } from "./history-rows.ts";
import type { Reading } from "./records.ts";
import { addBlockRows, addRecord, type OpenBlock, type Tables } from "./tables.ts";

/** A batch ends early once it has unpacked this many blocks, so that it takes a few milliseconds. */
const BLOCKS_A_BATCH = 6;
/** It also ends once its values and metadata come to about this much text. */
export const BYTES_A_BATCH = 2 << 20;
/** Bytes of blocks, beyond which no more are opened for one batch. */
const MOST_OPEN = 8 << 20;

/** Readings in the order of their arrival. */
export interface Batch {
  readings: Reading[];
  /** The position of the last. */
  end: number;
  /** Readings before `end` that are gone: damaged, or removed ahead of the others. */
  missing: number;
}

interface Place {
  seq: number;
  open: OpenBlock;
  row: number;
}

const gapError = (): Error => damageError("some readings are not where they should be");

/** Reads in the order of arrival. It keeps one segment open, since the next call most likely goes on in it. */
export class SequentialReader {
  private open: { key: string; blocks: Map<number, OpenBlock> } | undefined;

  constructor(private readonly store: { readonly tables: Tables; readonly head: number }) {}

  /**
   * Whole records after `position`: about `size` readings at most, and at least one record if there is any. It throws
   * rather than pass over a reading that the store does not know to be gone.
   */
  after(position: number, size: number): Batch {
    const { tables, head } = this.store;
    return tables.database.snapshot(() => {
      const { id, tail, sealed } = tables.marks;
      const start = Math.max(position, tail);
      if (start >= head) return { readings: [], end: start, missing: 0 };
      return start < sealed ? this.fromBlocks(tables, id, start, size) : this.fromJournal(tables, start, size, head);
    });
  }

  forget(): void {
    this.open = undefined;
  }

  private fromJournal(tables: Tables, start: number, size: number, head: number): Batch {
    this.forget();
    const batch: Batch = { readings: [], end: start, missing: 0 };
    let bytes = 0;
    for (const row of tables.database.each<JournalRow>("SELECT * FROM journal WHERE seq > ? ORDER BY seq", start)) {
      if (batch.end > start && (row.seq > Math.min(head, start + size) || bytes > BYTES_A_BATCH)) break;
      if (row.seq - row.count > batch.end || row.seq <= batch.end) throw gapError();
      bytes += addRecord(batch.readings, tables.record(row));
      batch.end = row.seq;
    }
    if (batch.end === start) throw gapError();
    return { ...batch, missing: Math.max(0, batch.end - start - batch.readings.length) };
  }

  private fromBlocks(tables: Tables, store: string, start: number, size: number): Batch {
    const segment = verifiedRow("segments", segmentAfter(tables, start));
    if (segment.seq <= start || segment.seq - segment.count > start) throw gapError();
    const key = `${store} ${segment.seq}`;
    if (this.open?.key !== key) this.open = { key, blocks: new Map() };
    const { places, limit } = this.placesAfter(tables, this.open.blocks, segment.seq, start, start + size);
    const readings: Reading[] = [];
    let [end, unpacked, bytes] = [start, 0, 0];
    for (const { seq, open, row } of places) {
      const isFull = seq > limit || bytes > BYTES_A_BATCH || (!open.block.isUnpacked && ++unpacked >= BLOCKS_A_BATCH);
      if (end > start && isFull) break;
      if (seq <= end || seq > segment.seq) throw gapError();
      bytes += addBlockRows(readings, open, [row]);
      end = seq;
    }
    if (end === start) end = segment.seq;
    const missing = Math.max(0, end - start - readings.length);
    if (missing > (segment.missing ?? 0)) throw gapError();
    return { readings, end, missing };
  }

  /** In order: every record from `start` to the `limit` that it returns, and the first even if that lies beyond. */
  private placesAfter(
    tables: Tables,
    blocks: Map<number, OpenBlock>,
    segment: number,
    start: number,
    wanted: number,
  ): { places: Place[]; limit: number } {
    const listed = tables.database.all<{ id: number; first_seq: number }>(
      "SELECT id, first_seq FROM blocks WHERE segment = ? AND last_seq > ? ORDER BY first_seq",
      segment,
      start,
    );
    for (const id of new Set(blocks.keys()).difference(new Set(listed.map((block) => block.id)))) blocks.delete(id);
    const places: Place[] = [];
    let [next, limit, bytes] = [Number.POSITIVE_INFINITY, wanted, 0];
    for (const { id, first_seq } of listed) {
      if (bytes > MOST_OPEN) limit = Math.min(limit, first_seq - 1);
      if (first_seq > Math.max(limit, next)) break;
      const open = blocks.get(id) ?? tables.block(id);
      const seqs = open?.block.seqs ?? [];
      const first = seqs.findIndex((seq) => seq > start);
      if (!open || first < 0) throw gapError();
      blocks.set(id, open);
      bytes += open.block.bytesHeld + open.layout.textLength;
      next = Math.min(next, seqs[first] as number);
      for (let row = first; row === first || (seqs[row] ?? Infinity) <= limit; row++)
        places.push({ seq: seqs[row] as number, open, row });
    }
    return { places: places.sort((a, b) => a.seq - b.seq), limit };
  }
}

function segmentAfter({ database }: Tables, position: number): SegmentRow | undefined {
  return selectRows(database, "segments", "WHERE seq > ? ORDER BY seq LIMIT 1", position)[0];
}

/** About the time of the first reading after `position`. */
export function timeAfter(tables: Tables, position: number): Micros | undefined {
  const { database } = tables;
  return database.snapshot(() => {
    const { tail, sealed } = tables.marks;
    const start = Math.max(position, tail);
    const sql =
      "SELECT id FROM blocks WHERE segment > ?1 AND segment <= ?2 AND last_seq > ?1 ORDER BY segment, first_seq LIMIT 1";
    const found = database.get<{ id: number }>(sql, start, sealed);
    const block = found && tables.block(found.id)?.block;
    if (block) return block.times[block.seqs.findIndex((seq) => seq > start)];
    return selectRows(database, "journal", "WHERE seq > ? ORDER BY seq LIMIT 1", Math.max(start, sealed))[0]?.time;
  });
}

/** A position before every reading from `time` on. */
export function positionBefore(tables: Tables, time: Micros, head: number): number {
  const { database } = tables;
  const { tail, sealed } = tables.marks;
  const inBlocks =
    "SELECT seq - count AS seq FROM segments WHERE seq = (SELECT min(segment) FROM blocks WHERE max_time >= ? AND segment > ? AND segment <= ?)";
  const inJournal = "SELECT seq - count AS seq FROM journal WHERE time >= ? AND seq > ? ORDER BY journal.seq LIMIT 1";
  const found =
    database.get<{ seq: number }>(inBlocks, time, tail, sealed) ??
    database.get<{ seq: number }>(inJournal, time, Math.max(tail, sealed));
  return Math.max(tail, Math.min(head, found?.seq ?? head));
}
