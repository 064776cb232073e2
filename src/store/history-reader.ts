import type { Period } from "../common/calendar-periods.ts";
import type { Micros } from "../common/time.ts";
import { openDatabase } from "./database.ts";
import { HISTORY_FORMAT } from "./history-format.ts";
import { selectRows } from "./history-rows.ts";
import type { Reading, Selection } from "./records.ts";
import type { RenameLog } from "./renames/rename-log.ts";
import { logOf, readRenameRecord } from "./renames/rename-record.ts";
import { positionBefore, SequentialReader, timeAfter } from "./sequential-reader.ts";
import { Tables } from "./tables.ts";
import { TimeScan } from "./time-scan.ts";

/** What is committed. A position in it is the count of readings stored so far, so it never depends on a clock. */
export abstract class HistoryView {
  abstract readonly tables: Tables;

  /** A position means something only in the store that it came from. */
  get id(): string {
    return this.tables.marks.id;
  }

  /** The position after the newest reading. */
  get head(): number {
    return this.tables.head;
  }

  /** The position before the oldest reading that is still kept. */
  get tail(): number {
    return this.tables.marks.tail;
  }

  /** Where to go on from, for someone who has read up to `position` of the store `id`: this one, or one that it was restored or repaired from. */
  positionFrom(id: string, position: number): number | undefined {
    if (id === this.id) return position <= this.head ? position : undefined;
    const [ancestor] = selectRows(this.tables.database, "ancestors", "WHERE id = ?", id);
    return ancestor && Math.min(position, ancestor.head);
  }

  timeAfter(position: number): Micros | undefined {
    return timeAfter(this.tables, position);
  }

  positionBefore(time: Micros): number {
    return positionBefore(this.tables, time, this.head);
  }

  /** Each consumer that reads the history in order needs a reader of its own, which caches its position. */
  sequentialReader(): SequentialReader {
    return new SequentialReader(this);
  }

  topics(): string[] {
    return this.tables.layouts.topics();
  }

  /** The steps by which topics have got other names. */
  abstract get renames(): RenameLog;

  /** The latest metadata of the point that now has this name, as JSON. It may never have been read under it. */
  metaOf(name: string): string | undefined {
    const { renames } = this;
    if (!renames.involves(name)) return this.storedMetaOf(name);
    const parts = [...renames.sourcesOf(name)].flatMap(([topic, its]) => its.map((period) => ({ topic, period })));
    for (const { topic, period } of parts.sort((a, b) => b.period.to - a.period.to)) {
      const meta = renames.isShared(topic) ? this.newestIn(topic, period)?.meta : this.storedMetaOf(topic);
      if (meta !== undefined) return meta;
    }
    return undefined;
  }

  /** That of the last reading to be stored under this very topic. */
  storedMetaOf(topic: string): string | undefined {
    return this.tables.layouts.metaOf(topic);
  }

  /** The newest reading that is stored under a topic in a period, committed or not. */
  newestIn(topic: string, period: Period): Reading | undefined {
    const selection = { topics: [topic], ...period, newestFirst: true };
    const waiting = this.uncommitted(selection).at(-1);
    if (waiting) return waiting;
    for (const [reading] of this.scan(selection)) if (reading) return reading;
    return undefined;
  }

  /** The selected readings that are not yet committed, in the order of their arrival. Only the writer has any. */
  uncommitted(_selection: Selection): Reading[] {
    return [];
  }

  /** The topics of such readings that are one of `topics`, case aside. Some come twice. */
  uncommittedSpellings(_topics: readonly string[]): string[] {
    return [];
  }

  /**
   * The selected readings in order of time, as they stood at the call. Each page, which may be empty, takes a few
   * milliseconds, and no lock is held between pages.
   */
  scan(selection: Selection): Iterable<Reading[]> {
    return new TimeScan(this, selection).pages();
  }

  abstract close(): void;

  [Symbol.dispose](): void {
    this.close();
  }
}

/** For a command, whether the gateway runs or not. It reads either format. */
export class HistoryReader extends HistoryView {
  readonly tables: Tables;
  private knownRenames: RenameLog | undefined;

  constructor(path: string) {
    super();
    this.tables = new Tables(openDatabase(path, HISTORY_FORMAT, { readonly: true }));
  }

  /** As they were at the first call. */
  get renames(): RenameLog {
    this.knownRenames ??= logOf(readRenameRecord(this.tables.database));
    return this.knownRenames;
  }

  close(): void {
    this.tables.database.close();
  }
}
