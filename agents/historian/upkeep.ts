import { existsSync, statfsSync } from "node:fs";
import { dirname } from "node:path";
import { DAY, MINUTE } from "../../src/common/duration.ts";
import { messageOf, reasonOf } from "../../src/common/errors.ts";
import { plural } from "../../src/common/text.ts";
import type { Watched } from "../../src/common/watched.ts";
import type { Site } from "../../src/config/site.ts";
import type { AgentContext } from "../../src/index.ts";
import { sleep } from "../../src/kernel/clock.ts";
import { type History, IN_MEMORY } from "../../src/store/history.ts";
import { bytesInUse, type Limits, silenceIn, trim } from "../../src/store/retention.ts";
import { salvage, salvagePath, setAside } from "../../src/store/salvage.ts";
import { seal } from "../../src/store/sealer.ts";

/** Milliseconds of work before the event loop gets its turn. */
const SLICE = 4;
/** Bytes of the size limit that are left for the write-ahead log. */
const WAL_ALLOWANCE = 1 << 20;
const LEAST_SIZE = 1 << 20;
const MOST_IN_MEMORY = 64e6;
/** Fewer rows in a block compress worse, and more make a segment large to hold while it is read. */
const ROWS_A_BLOCK = 512;
const [SMALLEST_SEGMENT, LARGEST_SEGMENT] = [20_000, 2_500_000];
/** A reading takes about 3 bytes in the journal, which is to have a quarter of the size limit at most. */
const LIMIT_BYTES_A_SEGMENT_READING = 12;
/** Until something has been sealed. */
const ASSUMED_BYTES_A_READING = 0.6;
const SALVAGED_A_COMMIT = 50_000;

/** Sealing, retention and salvage: one at a time, in the background. */
export class Upkeep {
  private running: Promise<void> | undefined;
  /** Counts the times that work under way was told to give up. */
  private epoch = 0;
  private sizeAtFloor: number | undefined;
  private quietUntil = 0;

  constructor(
    private readonly context: Pick<AgentContext, "clock" | "health" | "log" | "signal">,
    private readonly site: Watched<Site>,
    private readonly history: History,
  ) {}

  /** Days of readings, at the site's rate, that the store can take before a destination that is down loses any. */
  get outageDays(): number | null {
    const { history, site } = this;
    const perDay = [...site.current.devices.values()].reduce(
      (sum, { points, interval }) => sum + (Object.keys(points).length * DAY) / interval,
      0,
    );
    const recent =
      "SELECT 1.1 * sum(bytes) / sum(count) AS each FROM (SELECT * FROM segments ORDER BY seq DESC LIMIT 8)";
    const each = history.tables.database.get<{ each: number | null }>(recent)?.each ?? ASSUMED_BYTES_A_READING;
    const inUse = bytesInUse(history.tables);
    const room = Math.min(this.maxSize, inUse + Math.max(0, this.spareDisk())) - 3 * this.segmentSize;
    const owed = site.current.forward.size > 0 ? history.head - this.delivered : 0;
    return perDay === 0 ? null : Math.round((10 * Math.max(0, room / each - owed)) / perDay) / 10;
  }

  /** Bytes. Null for a history in memory. */
  get freeDisk(): number | null {
    if (this.history.path === IN_MEMORY) return null;
    const { bavail, bsize } = statfsSync(dirname(this.history.path));
    return bavail * bsize;
  }

  /** Does whatever is due, unless it is already at work. With `sealAll`, it leaves nothing in the journal. */
  async tend(sealAll = false): Promise<void> {
    if (sealAll) await this.running;
    else if (this.context.clock.monotonic() < this.quietUntil) return;
    this.running ??= this.run(sealAll).finally(() => {
      this.running = undefined;
    });
    return this.running;
  }

  /** Drops the work under way at its next pause, which is before any of its further steps. */
  abandon(): void {
    this.epoch++;
  }

  private get maxSize(): number {
    const { maxSize } = this.site.current.historian;
    return Math.max(
      LEAST_SIZE,
      (this.history.path === IN_MEMORY ? Math.min(maxSize, MOST_IN_MEMORY) : maxSize) - WAL_ALLOWANCE,
    );
  }

  private get segmentSize(): number {
    const wanted = Math.max(SMALLEST_SEGMENT, ROWS_A_BLOCK * this.history.tables.layouts.topicsInUse);
    return Math.floor(
      Math.min(wanted, LARGEST_SEGMENT, (this.sizeAtFloor ?? this.maxSize) / LIMIT_BYTES_A_SEGMENT_READING),
    );
  }

  private get delivered(): number {
    return Math.min(
      this.history.head,
      ...[...this.site.current.forward.keys()].map((name) => this.history.cursor(name).seq),
    );
  }

  /** Bytes above the floor. Negative below it. */
  private spareDisk(): number {
    return (this.freeDisk ?? Infinity) - this.site.current.historian.minFree;
  }

  /** On a disk that is too full, delivered readings make room. The others go only to keep the store from growing. */
  private limits(): Limits {
    const { history, context } = this;
    const { forward } = this.site.current;
    const spare = this.spareDisk();
    const inUse = bytesInUse(history.tables);
    this.sizeAtFloor =
      spare < 0 ? Math.min(this.maxSize, this.sizeAtFloor ?? Math.max(inUse, 2 * LEAST_SIZE)) : undefined;
    if (spare >= 0) context.health.clear("disk");
    else
      context.health.alert(
        "disk",
        `The disk has less free than "min_free", so the history is held to its size, and its oldest readings give way.`,
      );
    return {
      size: this.sizeAtFloor ?? this.maxSize,
      delivered: this.delivered,
      softSize: spare < 0 && forward.size > 0 ? Math.max(LEAST_SIZE, inUse + spare) : Number.POSITIVE_INFINITY,
      since: this.oldestWanted(),
    };
  }

  /** Long silences do not count towards `max_age`, or a clock that is set years ahead would erase everything. */
  private oldestWanted(): number {
    const { maxAge, sealAfter } = this.site.current.historian;
    if (maxAge === undefined) return Number.MIN_SAFE_INTEGER;
    const now = 1000 * this.context.clock.now();
    return now - 1000 * maxAge - silenceIn(this.history.tables, now, 1000 * (sealAfter + DAY));
  }

  private isSealingDue(sealAll: boolean): boolean {
    const { history } = this;
    const { tail, sealed } = history.tables.marks;
    const start = Math.max(tail, sealed);
    if (history.head <= start) return false;
    // Measured between the journal's own readings, so that back-dated ones are not sealed a few at a time.
    const newest =
      history.tables.database.get<{ time: number }>("SELECT time FROM journal ORDER BY seq DESC LIMIT 1")?.time ?? 0;
    return (
      sealAll ||
      history.head - start >= this.segmentSize ||
      newest - (history.timeAfter(start) ?? newest) >= 1000 * this.site.current.historian.sealAfter
    );
  }

  private *compact(sealAll: boolean): Generator<void> {
    const { history, context } = this;
    const goal = history.head;
    while (history.tables.marks.sealed < goal && this.isSealingDue(sealAll)) {
      // On a full disk, room must be made before a block can be written.
      if (this.spareDisk() < 0) yield* trim(history.tables, this.limits());
      yield* seal(history.tables, this.segmentSize, context.clock.now() * 1000, history.handedOut);
    }
    yield* trim(history.tables, this.limits());
  }

  private *rescue(): Generator<void> {
    const { history, context } = this;
    const path = salvagePath(history.path);
    context.health.alert(
      "damage",
      "The history was damaged. A new one has been started, and what can be read of the old is being copied into it.",
    );
    let count = 0;
    for (const { records, end } of salvage(path, history.tables.marks.salvaged)) {
      for (const record of records) history.append(record);
      count += records.reduce((sum, record) => sum + Object.keys(record.values).length, 0);
      history.noteSalvaged(end);
      yield;
      if (history.pendingCount < SALVAGED_A_COMMIT) continue;
      history.commit();
      yield* this.compact(false);
    }
    history.commit();
    const kept = setAside(path, `${history.path}.damaged`);
    context.health.alert(
      "damage",
      `The history was damaged. ${plural(count, "reading")} could be salvaged, and others may be lost. The old file is ${kept}: delete it when you have no more use for it.`,
    );
  }

  private *work(sealAll: boolean): Generator<void> {
    const { history, context } = this;
    if (history.damage !== undefined) {
      context.log.error(`The history is damaged: ${messageOf(history.damage)}.`);
      history.startAfresh();
    }
    if (existsSync(salvagePath(history.path))) yield* this.rescue();
    yield* this.compact(sealAll);
  }

  private async run(sealAll: boolean): Promise<void> {
    const { clock, health, signal } = this.context;
    const { epoch } = this;
    const steps = this.work(sealAll);
    try {
      for (let sliceEnds = clock.monotonic() + SLICE; !this.history.guarded(() => steps.next()).done; ) {
        if (clock.monotonic() < sliceEnds) continue;
        await sleep(clock, 0, signal);
        if (signal.aborted || epoch !== this.epoch) return void steps.return(undefined);
        sliceEnds = clock.monotonic() + SLICE;
      }
      health.clear("upkeep");
    } catch (error) {
      if (this.history.damage === undefined) this.quietUntil = clock.monotonic() + MINUTE;
      health.alert("upkeep", `Old readings cannot be compressed or removed: ${reasonOf(error)}.`);
      if (sealAll) throw error;
    }
  }
}
