import { existsSync } from "node:fs";
import { attempt, causeOf, codeOf, messageOf, PlenumError } from "../common/errors.ts";
import { type Cursor, readCursors } from "./cursors.ts";
import { damageError, isDiskFault, needsReopening } from "./damage.ts";
import { IN_MEMORY, isNotUnderstood, openDatabase } from "./database.ts";
import { isBehind, readHeadNote } from "./head-note.ts";
import { HISTORY_FORMAT } from "./history-format.ts";
import { HistoryWriter } from "./history-writer.ts";
import { inspectHistory } from "./repair.ts";
import { Tables } from "./tables.ts";
import { progressOf } from "./verify.ts";
import {
  type ArgumentsOf,
  inlineClientOf,
  type StartWriter,
  type WriterClient,
  type WriterOutcome,
  type WriterResultOf,
} from "./writer-client.ts";

/**
 * How the event loop reads the file.
 * `live`: as it is. `early`: as it is, before the writer has upgraded it. `frozen`: as it was, on a disk that cannot be
 * written. `new`: there is none yet. `unreadable`: it is damaged, or the disk does not give it.
 */
type Access = "live" | "early" | "frozen" | "new" | "unreadable";

function problemOf(path: string): string | undefined {
  try {
    return inspectHistory(path).problem;
  } catch (error) {
    return messageOf(error);
  }
}

/** The two connections to history.db: one that reads on the event loop, and the writer's. */
export class HistoryFile {
  /** An empty store in memory, while the file is new or unreadable. */
  tables: Tables;
  access: Access = "unreadable";
  /** What is known to be wrong with the file. Nothing may be written to it before it is repaired. */
  problem: string | undefined;
  /** The file had been written before, and was gone at the start. */
  wasMissing = false;
  private readonly writer: WriterClient<HistoryWriter>;
  private readonly isShared: boolean;

  /**
   * Without `start`, one connection does both jobs, and a file that cannot be opened is an error.
   * `onOpen` is given what the file has, whenever it can be read after a time in which it could not.
   */
  constructor(
    readonly path: string,
    private readonly start: StartWriter | undefined,
    private readonly onOpen: (head: number, cursors: Map<string, Cursor>) => void,
  ) {
    this.isShared = !start || path === IN_MEMORY;
    this.tables = new Tables(openDatabase(this.isShared ? path : IN_MEMORY, HISTORY_FORMAT, { mode: 0o644 }));
    this.writer =
      start && !this.isShared ? start("history", path) : inlineClientOf(new HistoryWriter(path, this.tables));
  }

  /** Throws only for a file that is not for this build. */
  open(): void {
    this.problem = this.isShared ? undefined : problemOf(this.path);
    if (this.isShared) {
      this.access = "live";
      this.onOpen(this.tables.head, readCursors(this.tables.database));
    } else if (this.problem === undefined) this.connect();
  }

  call<Name extends keyof HistoryWriter>(
    method: Name,
    args: ArgumentsOf<HistoryWriter[Name]> | (() => ArgumentsOf<HistoryWriter[Name]>),
    onDone: (outcome: WriterOutcome<WriterResultOf<HistoryWriter[Name]>>) => void,
  ): void {
    this.writer.send(method, args, onDone);
  }

  /** After a commit, the file is opened again if it could be read in a better way. `onDone` follows that. */
  followCommit(error: Error | undefined, onDone: () => void): void {
    const { access } = this;
    if (!error && access === "frozen") {
      // Closing a frozen connection gives up the locks of the others, so the writer's is closed first.
      this.writer.send("close", [], () => {
        attempt(() => this.connect());
        onDone();
      });
      return;
    }
    // SQLite shares what it knows of a file among a process's connections, and a frozen one is no part of that.
    const mustFreeze = error !== undefined && (needsReopening(error) || access === "frozen");
    const canImprove = error ? access === "unreadable" : access !== "live";
    if (!this.isShared && (mustFreeze || canImprove)) attempt(() => this.connect(mustFreeze));
    onDone();
  }

  /** A check of a large file takes minutes, so it has a thread of its own. */
  checkInThread(onDone: (outcome: WriterOutcome<string | undefined>) => void): void {
    const writer = this.start && !this.isShared ? this.start("history", this.path) : this.writer;
    writer.send("check", [], (outcome) => {
      if (writer !== this.writer) writer.end();
      onDone(outcome);
    });
  }

  /** For a repair. */
  disconnect(): void {
    if (!this.isShared) this.use(new Tables(openDatabase(IN_MEMORY, HISTORY_FORMAT)), "unreadable");
    else this.access = "unreadable";
  }

  reconnect(): void {
    this.tables.layouts.forget();
    if (this.isShared) this.open();
    else attempt(() => this.open());
  }

  /** Blocks until the writer has nothing to do, or for `ms` at most. Returns whether it has. */
  wait(ms?: number): boolean {
    return this.writer.wait(ms);
  }

  close(): void {
    this.writer.wait();
    this.tables.database.close();
    this.writer.send("close", [], () => undefined);
    this.writer.wait();
    this.writer.end();
  }

  private use(tables: Tables, access: Access): void {
    this.tables.database.close();
    [this.tables, this.access] = [tables, access];
  }

  private connect(frozen = false): void {
    const { path } = this;
    const wasUnreadable = this.access === "unreadable";
    // The old connection goes first: closing it later would give up the new one's locks, if it is frozen.
    if (!wasUnreadable && this.access !== "new") this.disconnect();
    const note = readHeadNote(path);
    let tables: Tables | undefined;
    try {
      // A rollback journal is there only while the file is being made.
      if (!existsSync(path) || existsSync(`${path}-journal`))
        throw new PlenumError("Blank", "it has not been made yet");
      tables = new Tables(openDatabase(path, HISTORY_FORMAT, { readonly: true, frozen }));
      const { database } = tables;
      const progress = progressOf(tables);
      if (wasUnreadable && isBehind(progress, note)) throw damageError("its latest readings are missing");
      const cursors = wasUnreadable && readCursors(database);
      const isCurrent = database.pragma("user_version") === HISTORY_FORMAT.migrations.length;
      this.use(tables, database.isFrozen ? "frozen" : isCurrent ? "live" : "early");
      if (cursors) this.onOpen(progress.head, cursors);
    } catch (error) {
      tables?.database.close();
      if (isNotUnderstood(error)) throw error;
      const isNew = codeOf(causeOf(error)) === "Blank";
      this.access = isNew ? "new" : "unreadable";
      this.wasMissing ||= isNew && note !== undefined;
      if (isNew && wasUnreadable) this.onOpen(0, new Map());
      if (!isNew && !isDiskFault(error)) this.problem = messageOf(causeOf(error));
    }
  }
}
