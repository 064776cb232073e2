import { existsSync } from "node:fs";
import { toJson } from "../common/json.ts";
import type { Micros } from "../common/time.ts";
import type { Arrivals, Batch } from "./arrivals.ts";
import { openDatabase } from "./database.ts";
import { HISTORY_FORMAT } from "./history-format.ts";
import { HistoryReader } from "./history-reader.ts";
import { packValues } from "./packed-values.ts";
import type { HistoryRecord, Reading, Selection } from "./records.ts";
import { isDamage, salvagePath, setAside } from "./salvage.ts";
import { Tables } from "./tables.ts";

/** Readings held in memory while the disk fails. Beyond it the oldest are lost, and counted. */
export const MOST_PENDING = 1_000_000;
export const IN_MEMORY = ":memory:";

/** How far a destination has got. */
export interface Cursor {
  /** Every reading up to this position is delivered, or counted below. */
  seq: number;
  /** Readings that the destination would not take. */
  rejected: number;
  /** Readings that were removed before they were delivered. */
  dropped: number;
  /** Up to the position `to` it has been before, and now takes only what is not older than `from`. */
  replay?: { from: Micros; to: number } | undefined;
  /** The site file's `replay_from` that was last acted on. */
  replayed?: Micros | undefined;
  /** For a cursor in something else than this history. */
  marks?: unknown[];
}

/** The history, for its one writer. Appended records wait in memory, and `commit` writes them as a group. */
export class History extends HistoryReader {
  /** Readings that are appended and not yet committed. */
  pendingCount = 0;
  /** Readings lost since the start because they could not be committed. */
  lostCount = 0;
  /** The error that showed the file to be damaged, if one has. */
  damage: unknown;
  /** Readings up to this position may have left the gateway, or are from before its start. */
  handedOut = this.head;
  private pending: { record: HistoryRecord; count: number }[] = [];
  private salvagedTo: number | undefined;
  private readonly movedCursors = new Map<string, Cursor>();
  private readonly commitWatchers = new Set<() => void>();

  constructor(readonly path: string) {
    super(path, { readonly: false });
  }

  /** Sets the file aside to be salvaged. An earlier one that is still waiting is kept too. */
  static setAside(path: string): void {
    if (existsSync(salvagePath(path))) setAside(salvagePath(path), `${path}.damaged`);
    setAside(path, salvagePath(path));
  }

  /** Goes on in a new file. What is not yet committed goes into that, and each destination starts again from its first reading. */
  startAfresh(): void {
    this.close();
    History.setAside(this.path);
    this.tables = new Tables(openDatabase(this.path, HISTORY_FORMAT));
    [this.damage, this.handedOut, this.salvagedTo] = [undefined, 0, undefined];
    this.movedCursors.clear();
  }

  /** Does `work`, and takes note if it fails because the file is damaged. */
  guarded<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      if (isDamage(error)) this.damage ??= error;
      throw error;
    }
  }

  /** Each value must be one that JSON can hold, or a bigint. */
  append(record: HistoryRecord): void {
    const count = Object.keys(record.values).length;
    if (count === 0) return;
    this.pending.push({ record, count });
    this.pendingCount += count;
    while (this.pendingCount > MOST_PENDING) {
      const lost = this.pending.shift()?.count ?? 0;
      this.pendingCount -= lost;
      this.lostCount += lost;
    }
  }

  /** It is written with the next commit, together with the records that it covers. */
  noteSalvaged(position: number): void {
    this.salvagedTo = position;
  }

  /** Makes appended records and moved cursors durable. If it throws, they stay for the next try. */
  commit(): void {
    if (this.pending.length === 0 && this.movedCursors.size === 0 && this.salvagedTo === undefined) return;
    try {
      this.guarded(() => this.tables.database.transaction(() => this.writePending()));
    } catch (error) {
      this.tables.layouts.forget();
      throw error;
    }
    const hasGrown = this.pending.length > 0;
    [this.pending, this.pendingCount, this.salvagedTo] = [[], 0, undefined];
    this.movedCursors.clear();
    if (hasGrown) for (const watcher of this.commitWatchers) watcher();
  }

  /** Calls `watcher` after each commit that adds readings, until the returned function is called. */
  onCommit(watcher: () => void): () => void {
    this.commitWatchers.add(watcher);
    return () => this.commitWatchers.delete(watcher);
  }

  /** Reads for someone outside the gateway. What has been read this way is never restamped. */
  handOut(arrivals: Arrivals, position: number, size: number): Batch {
    const batch = this.guarded(() => arrivals.after(position, size));
    this.handedOut = Math.max(this.handedOut, batch.end);
    return batch;
  }

  /** Adds `by` to the times, from `from` to `to`, of readings that came since the start and have not left. No sealing may be under way. */
  restamp(from: Micros, to: Micros, by: Micros): void {
    const { database } = this.tables;
    for (const item of this.pending) {
      const { time } = item.record;
      if (time >= from && time <= to) item.record = { ...item.record, time: time + by };
    }
    database.transaction(() => {
      const bounds = [by, this.handedOut, from, to];
      database.run("UPDATE journal SET time = time + ?1 WHERE seq > ?2 AND +time BETWEEN ?3 AND ?4", ...bounds);
      database.run(
        "UPDATE blocks SET min_time = min_time + ?1, max_time = max_time + ?1 WHERE segment > ?2 AND first_seq > ?2 AND +min_time >= ?3 AND +max_time <= ?4",
        ...bounds,
      );
      database.run("UPDATE segments SET newest = newest + ?1 WHERE seq > ?2 AND newest BETWEEN ?3 AND ?4", ...bounds);
    });
  }

  /** A new name starts at the oldest reading. */
  cursor(name: string): Cursor {
    const moved = this.movedCursors.get(name);
    const saved = moved
      ? undefined
      : this.tables.database.get<{ state: string }>("SELECT state FROM cursors WHERE name = ?", name);
    return moved ?? (saved ? JSON.parse(saved.state) : { seq: this.tail, rejected: 0, dropped: 0 });
  }

  /** It is written with the next commit, to spare the disk. A crash before that only causes a resend. */
  moveCursor(name: string, cursor: Cursor): void {
    this.movedCursors.set(name, cursor);
  }

  /** The selected readings that are not yet committed, in the order of their arrival. */
  uncommitted({ topics, from = -Infinity, to = Infinity }: Selection): Reading[] {
    const readings: Reading[] = [];
    for (const { record } of this.pending) {
      const { source, time, values, meta } = record;
      if (time < from || time >= to) continue;
      const prefix = `${source}/`;
      const names = topics?.filter((topic) => topic.startsWith(prefix)).map((topic) => topic.slice(prefix.length));
      for (const name of names ?? Object.keys(values)) {
        if (Object.hasOwn(values, name))
          readings.push({
            time,
            topic: prefix + name,
            value: values[name],
            meta: toJson(Object.hasOwn(meta, name) ? (meta[name] ?? {}) : {}),
          });
      }
    }
    return readings;
  }

  /** Committed or not. */
  override topics(): string[] {
    const topics = new Set(super.topics());
    for (const { record } of this.pending) for (const name in record.values) topics.add(`${record.source}/${name}`);
    return [...topics].sort();
  }

  override metaOf(topic: string): string | undefined {
    return this.uncommitted({ topics: [topic] }).at(-1)?.meta ?? super.metaOf(topic);
  }

  private writePending(): void {
    const { database, layouts } = this.tables;
    let seq = Math.max(this.head, this.tail);
    for (const { record, count } of this.pending) {
      seq += count;
      const { layout, values } = layouts.arrange(record, seq);
      database.run("INSERT INTO journal VALUES (?, ?, ?, ?, ?)", seq, count, layout, record.time, packValues(values));
    }
    for (const [name, cursor] of this.movedCursors)
      database.run("REPLACE INTO cursors VALUES (?, ?)", name, JSON.stringify(cursor));
    if (this.salvagedTo !== undefined) database.run("UPDATE marks SET salvaged = ?", this.salvagedTo);
  }
}
