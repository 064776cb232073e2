import { existsSync } from "node:fs";
import { causeOf, messageOf } from "../common/errors.ts";
import { type Cursor, writeCursors } from "./cursors.ts";
import { damageError, isDiskFault, needsReopening } from "./damage.ts";
import { IN_MEMORY, isNotUnderstood, openDatabase } from "./database.ts";
import { readHeadNote, writeHeadNote } from "./head-note.ts";
import { HISTORY_FORMAT } from "./history-format.ts";
import { appendRecords, type PackedRecord, type Restamp, restamp } from "./journal.ts";
import type { Loss, Recipient } from "./losses.ts";
import { mendAndCount, type RepairReport, repairHistory } from "./repair.ts";
import { Tables } from "./tables.ts";
import { Upkeep, type UpkeepPlan, type UpkeepResult } from "./upkeep.ts";
import { checkHistory } from "./verify.ts";

const DELETED = "its file has been deleted";

export interface Commit {
  /** The id that the store gets, if it is new. */
  id: string;
  /** It applies to what is already stored. */
  restamp: Restamp | undefined;
  records: PackedRecord[];
  cursors: [string, Cursor][];
}

/** Does all the writing of history.db. */
export class HistoryWriter {
  private open: { tables: Tables; upkeep: Upkeep | undefined } | undefined;
  /** The head after the last commit that worked. */
  private head: number | undefined;
  /** A commit has failed since. Its records may be in the file all the same, and will be sent again. */
  private hasFailed = false;

  /** `shared` is a connection that stays open, and that the caller reads through. */
  constructor(
    private readonly path: string,
    private readonly shared?: Tables,
  ) {}

  /** Creates or upgrades the file if need be. Returns the head. */
  commit({ id, restamp: correction, records, cursors }: Commit): number {
    // SQLite would go on writing to a file that has no name, and all of it would be lost at the next stop.
    if (this.open && this.isDeleted) throw damageError(DELETED);
    return this.using((open) => {
      const { tables } = open;
      const { database } = tables;
      const before = tables.head;
      if (before < (this.head ?? 0)) throw damageError("its latest readings are missing");
      const isNew = before === 0 && !database.get("SELECT name FROM cursors UNION ALL SELECT id FROM ancestors");
      const start = this.hasFailed ? (this.head ?? before) : before;
      [this.head, this.hasFailed] = [start, true];
      if (correction) open.upkeep?.abandon();
      this.head = database.transaction(() => {
        if (isNew && tables.marks.id !== id) tables.changeMarks({ id });
        if (start < before) database.run("DELETE FROM journal WHERE seq > ?", start);
        if (correction) restamp(tables, correction);
        writeCursors(database, cursors);
        return appendRecords(tables, records);
      });
      this.hasFailed = false;
      open.upkeep?.noteAppended(records);
      if (this.path !== IN_MEMORY) writeHeadNote(this.path, { ...tables.marks, head: this.head });
      return this.head;
    });
  }

  upkeep(plan: UpkeepPlan): UpkeepResult {
    return this.using((open) => {
      // What a failed commit has left must not be sealed.
      if (this.hasFailed && open.tables.head !== this.head)
        open.tables.database.run("DELETE FROM journal WHERE seq > ?", this.head ?? Infinity);
      return this.upkeepOf(open).work(plan);
    });
  }

  drop(plan: UpkeepPlan, recipients: Recipient[]): { losses: Loss[]; tail: number } {
    return this.using((open) => this.upkeepOf(open).drop(plan, recipients));
  }

  /** Reads the whole file, and says what is wrong with it, if anything. It writes nothing. */
  check(): string | undefined {
    if (this.isDeleted) return DELETED;
    const note = readHeadNote(this.path);
    try {
      using own = this.shared ? undefined : openDatabase(this.path, HISTORY_FORMAT, { readonly: true });
      checkHistory(own ? new Tables(own) : (this.shared as Tables), note);
      return undefined;
    } catch (error) {
      if (isDiskFault(error) || isNotUnderstood(error)) throw error;
      return messageOf(causeOf(error));
    }
  }

  /** `moved` has the cursors that are not yet committed. */
  repair(moved: [string, Cursor][]): RepairReport {
    this.close();
    const report = this.shared ? mendAndCount(this.shared, this.path, moved) : repairHistory(this.path, moved);
    [this.head, this.hasFailed] = [undefined, false];
    return report;
  }

  /** Moves the log into the file, if no other connection is open, and closes it. */
  close(): void {
    if (!this.shared) this.open?.tables.database.close();
    this.open = undefined;
  }

  private get isDeleted(): boolean {
    return !this.shared && !existsSync(this.path);
  }

  private upkeepOf(open: NonNullable<HistoryWriter["open"]>): Upkeep {
    open.upkeep ??= new Upkeep(this.path, open.tables);
    return open.upkeep;
  }

  private using<Result>(work: (open: NonNullable<HistoryWriter["open"]>) => Result): Result {
    this.open ??= { tables: this.shared ?? new Tables(openDatabase(this.path, HISTORY_FORMAT)), upkeep: undefined };
    try {
      return work(this.open);
    } catch (error) {
      // The transaction has been rolled back, so what is remembered of it is wrong.
      this.open.tables.layouts.forget();
      this.open.upkeep = undefined;
      if (needsReopening(error)) this.close();
      throw error;
    }
  }
}
