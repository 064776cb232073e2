// Sealing and retention, as the history's writer does them: in slices, so that commits get their turn.
import { statfsSync } from "node:fs";
import { dirname } from "node:path";
import { DAY } from "../common/duration.ts";
import { writeCursors } from "./cursors.ts";
import { damagedPath, removeDatabase } from "./damage.ts";
import { IN_MEMORY } from "./database.ts";
import type { JournalRow } from "./history-rows.ts";
import type { PackedRecord } from "./journal.ts";
import { type Loss, lossTo, type Recipient } from "./losses.ts";
import {
  blocksIn,
  isCrowded,
  nextRemoval,
  type RetentionLimits,
  remove,
  removeUnusedLayouts,
  silenceIn,
  trim,
} from "./retention.ts";
import { seal, sweep, type WriteSteps } from "./sealer.ts";
import { timeAfter } from "./sequential-reader.ts";
import { DEVICES } from "./shapes.ts";
import type { Tables } from "./tables.ts";
import { addChecksums } from "./upgrade.ts";

/** Milliseconds. A writer that has fallen behind works for longer, so that a flood is turned away in memory. */
const [SLICE, SLICE_WHEN_BEHIND] = [250, 2000];
/** Bytes written in one transaction, which the write-ahead log must hold. */
const BYTES_A_TRANSACTION = 1 << 17;
/** Bytes of the size limit that are left for the write-ahead log. */
const WAL_ALLOWANCE = 1 << 20;
const LEAST_SIZE = 1 << 20;
const MOST_IN_MEMORY = 64e6;
/** Fewer rows in a block compress worse, and more make a segment large to hold while it is read. */
const ROWS_A_BLOCK = 512;
const [SMALLEST_SEGMENT, LARGEST_SEGMENT] = [20_000, 2_500_000];
/** A reading takes about 3 bytes in the journal, which is to have a quarter of the size limit at most. */
const LIMIT_BYTES_A_SEGMENT_READING = 12;
/** Of other publishers' messages, in one segment. */
const MOST_BYTES_A_SEGMENT = 8 << 20;

/** The site file's limits, in bytes and milliseconds, and the facts that only the event loop knows. */
export interface UpkeepPlan {
  maxSize: number;
  minFree: number;
  maxAge: number | undefined;
  sealAfter: number;
  /** Milliseconds since 1970. */
  now: number;
  /** Every destination has the readings up to this position. Undefined if there is none. */
  delivered: number | undefined;
  /** Readings after this position may still be restamped. */
  handedOut: number;
  topicsInUse: number;
  /** Everything up to this position is to be sealed, due or not. */
  sealTo: number;
}

export interface UpkeepResult {
  /** `drop`: the next readings to remove are not yet delivered. */
  next: "more" | "drop" | "nothing";
  isDiskLow: boolean;
}

/** Bytes. Null for a history in memory. */
export function freeBytesAt(path: string): number | null {
  if (path === IN_MEMORY) return null;
  const { bavail, bsize } = statfsSync(dirname(path));
  return bavail * bsize;
}

/** Bytes that the database may have in use. */
export const sizeLimit = (path: string, maxSize: number): number =>
  Math.max(LEAST_SIZE, (path === IN_MEMORY ? Math.min(maxSize, MOST_IN_MEMORY) : maxSize) - WAL_ALLOWANCE);

/** Readings. */
export const segmentSize = (topicsInUse: number, size: number): number =>
  Math.floor(
    Math.min(
      Math.max(SMALLEST_SEGMENT, ROWS_A_BLOCK * topicsInUse),
      LARGEST_SEGMENT,
      size / LIMIT_BYTES_A_SEGMENT_READING,
    ),
  );

/** Seals and removes readings on the writer's thread, a slice at a time. */
export class Upkeep {
  private plan!: UpkeepPlan;
  private steps: WriteSteps<UpkeepResult["next"]> | undefined;
  private upgrade: WriteSteps | undefined;
  private sizeAtFloor: number | undefined;
  private needsSweeping = true;
  private readonly unsealed = { devices: 0, others: 0 };

  constructor(
    private readonly path: string,
    private readonly tables: Tables,
  ) {
    this.upgrade = addChecksums(tables);
  }

  noteAppended(records: readonly PackedRecord[]): void {
    for (const { layout, bytes } of records)
      this.unsealed[layout.publisher === DEVICES ? "devices" : "others"] += bytes;
  }

  /** Drops the work under way. */
  abandon(): void {
    [this.steps, this.needsSweeping] = [undefined, true];
  }

  /** One slice. If it throws, this object is of no more use. */
  work(plan: UpkeepPlan): UpkeepResult {
    this.plan = plan;
    const isBehind = this.unsealed.others > 2 * this.bytesASegment;
    const end = performance.now() + (isBehind ? SLICE_WHEN_BEHIND : SLICE);
    this.steps ??= this.compact();
    const { value: next = "more", done } = this.advance(this.steps, end);
    if (done) this.steps = undefined;
    // The upgrade gets one transaction after each commit at most, to spare the card.
    if (next === "nothing" && this.upgrade && this.advance(this.upgrade, 0).done) this.upgrade = undefined;
    return { next, isDiskLow: this.sizeAtFloor !== undefined };
  }

  /** Makes the next removal, and counts what it costs each destination into its cursor, in one transaction. */
  drop(plan: UpkeepPlan, recipients: readonly Recipient[]): { losses: Loss[]; tail: number } {
    this.plan = plan;
    const { tables } = this;
    const losses: Loss[] = [];
    this.abandon();
    tables.database.unhurried(() => {
      const removal = nextRemoval(tables, this.limits());
      if (!removal) return;
      const [blocks, isAll] = [blocksIn(tables, removal), removal.publisher === undefined];
      for (const recipient of recipients) {
        const { name, cursor } = recipient;
        const loss = lossTo(recipient, tables, blocks, removal.seq, isAll);
        const seq = Math.max(cursor.seq, isAll ? removal.seq : 0);
        writeCursors(tables.database, [[name, { ...cursor, seq, dropped: cursor.dropped + loss.dropped }]]);
        losses.push(loss);
      }
      remove(tables, removal);
    });
    return { losses, tail: tables.marks.tail };
  }

  private advance<Result>(steps: WriteSteps<Result>, end: number): { value?: Result; done: boolean } {
    let outcome: { value?: Result; done: boolean } = { done: false };
    do {
      this.tables.database.unhurried(() => {
        const stop = performance.now() + SLICE;
        for (let bytes = 0; !outcome.done && bytes < BYTES_A_TRANSACTION && performance.now() < stop; ) {
          const step = steps.next();
          if (step.done) outcome = { value: step.value, done: true };
          else bytes += step.value ?? 0;
        }
      });
    } while (!outcome.done && performance.now() < end);
    return outcome;
  }

  private get size(): number {
    return this.sizeAtFloor ?? sizeLimit(this.path, this.plan.maxSize);
  }

  private get bytesASegment(): number {
    return Math.min(MOST_BYTES_A_SEGMENT, this.size / 4);
  }

  /** On a disk that is too full, delivered readings make room. The others go only to keep the store from growing. */
  private limits(): RetentionLimits {
    const { tables, path, plan } = this;
    const spare = (freeBytesAt(path) ?? Infinity) - plan.minFree;
    if (spare < 0 && this.sizeAtFloor === undefined) removeDatabase(damagedPath(path));
    const inUse = tables.bytes;
    const floorSize = Math.min(sizeLimit(path, plan.maxSize), this.sizeAtFloor ?? Math.max(inUse, 2 * LEAST_SIZE));
    this.sizeAtFloor = spare < 0 ? floorSize : undefined;
    return {
      size: this.size,
      delivered: plan.delivered ?? Number.POSITIVE_INFINITY,
      softSize:
        spare < 0 && plan.delivered !== undefined ? Math.max(LEAST_SIZE, inUse + spare) : Number.POSITIVE_INFINITY,
      since: this.oldestWanted(),
      unsealed: this.unsealed,
    };
  }

  /** Long silences do not count towards `max_age`, or a clock that is set years ahead would erase everything. */
  private oldestWanted(): number {
    const { maxAge, sealAfter, now } = this.plan;
    if (maxAge === undefined) return Number.MIN_SAFE_INTEGER;
    return 1000 * (now - maxAge) - silenceIn(this.tables, 1000 * now, 1000 * (sealAfter + DAY));
  }

  private isSealingDue(): boolean {
    const { tables, plan, unsealed } = this;
    const { tail, sealed } = tables.marks;
    const [start, head] = [Math.max(tail, sealed), tables.head];
    if (head <= start) return false;
    if (start < plan.sealTo || head - start >= segmentSize(plan.topicsInUse, this.size)) return true;
    // Between two measurements the count is only an estimate, and errs upwards.
    if (unsealed.others >= this.bytesASegment) this.measureJournal();
    if (unsealed.others >= this.bytesASegment) return true;
    // Measured between the journal's own readings, so that back-dated ones are not sealed a few at a time.
    const newest = tables.database.get<JournalRow>("SELECT time FROM journal ORDER BY seq DESC LIMIT 1")?.time ?? 0;
    return newest - (timeAfter(tables, start) ?? newest) >= 1000 * plan.sealAfter;
  }

  private *trim(): WriteSteps<boolean> {
    return yield* trim(this.tables, this.limits(), ({ seq }) => seq <= (this.plan.delivered ?? Infinity));
  }

  /** Seals one segment, if that is due, and removes what the limits call for. */
  private *compact(): WriteSteps<UpkeepResult["next"]> {
    const { tables } = this;
    if (this.needsSweeping) {
      yield* sweep(tables);
      yield* removeUnusedLayouts(tables);
      this.measureJournal();
      this.needsSweeping = false;
    }
    const limits = this.limits();
    const isOver = tables.bytes > limits.size && isCrowded(tables, limits);
    // On a full disk, room must be made before a block can be written.
    if ((isOver || this.sizeAtFloor !== undefined) && !(yield* this.trim())) return "drop";
    if (this.isSealingDue()) {
      const { now, handedOut, topicsInUse } = this.plan;
      yield* seal(tables, segmentSize(topicsInUse, this.size), 1000 * now, handedOut, this.bytesASegment);
      this.measureJournal();
      if (this.isSealingDue()) return "more";
    }
    return (yield* this.trim()) ? "nothing" : "drop";
  }

  private measureJournal(): void {
    const { database, layouts, marks } = this.tables;
    const sql = "SELECT layout, total(length(packed) + 40) AS bytes FROM journal WHERE seq > ? GROUP BY layout";
    Object.assign(this.unsealed, { devices: 0, others: 0 });
    for (const { layout: id, bytes } of database.all<{ layout: number; bytes: number }>(
      sql,
      Math.max(marks.tail, marks.sealed),
    )) {
      const layout = layouts.get(id);
      this.unsealed[layout.publisher === DEVICES ? "devices" : "others"] += bytes + layouts.unchargedBytes(layout);
    }
  }
}
