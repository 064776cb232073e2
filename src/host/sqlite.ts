import { statSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { openSqliteDatabase } from "#host/sqlite-database.ts";
import { codeOf } from "../common/errors.ts";
import type { SqliteDatabase, SqlValue } from "./types/sql.ts";

const openReadOnly = (path: string, query = "mode=ro"): SqliteDatabase =>
  openSqliteDatabase(`${pathToFileURL(path)}?${query}`, "read");

/** With no locks, and with the index of its write-ahead log in memory. */
function openFrozen(path: string): SqliteDatabase {
  const hasLog = Boolean(statSync(`${path}-wal`, { throwIfNoEntry: false })?.size);
  const database = openReadOnly(path, hasLog ? "vfs=unix-none" : "immutable=1");
  database.run("PRAGMA locking_mode = EXCLUSIVE");
  return database;
}

/**
 * A reader of a WAL database needs an index file beside it. Where that cannot be made, as on a full or read-only disk,
 * this gives nothing. Nobody can be writing then, so the database can be read frozen.
 */
function openToRead(path: string): SqliteDatabase | undefined {
  const database = openReadOnly(path);
  try {
    database.run("PRAGMA busy_timeout = 1000; PRAGMA schema_version");
  } catch (error) {
    if (/^SQLITE_(READONLY|CANTOPEN|IOERR|FULL)/.test(codeOf(error) ?? "")) return void database.close();
  }
  return database;
}

const WRITING = { begin: "BEGIN IMMEDIATE", commit: "COMMIT", rollback: "ROLLBACK" };
const READING = { ...WRITING, begin: "BEGIN" };
const NESTED = {
  begin: "SAVEPOINT inner_work",
  commit: "RELEASE inner_work",
  rollback: "ROLLBACK TO inner_work; RELEASE inner_work",
};

/** A SQLite connection. Statements are prepared once and kept. */
export class Sqlite {
  /** It reads the file as it was when opened, and must be opened again to see later writes. */
  readonly isFrozen: boolean;
  private readonly database: SqliteDatabase;

  constructor(path: string, { readonly = false, frozen = false } = {}) {
    const live = frozen ? undefined : readonly ? openToRead(path) : openSqliteDatabase(path, "write");
    [this.database, this.isFrozen] = [live ?? openFrozen(path), !live];
  }

  /** Runs statements that take no parameters. */
  script(sql: string): void {
    this.database.run(sql);
  }

  /** Returns the row id of the last insert. */
  run(sql: string, ...params: SqlValue[]): number {
    return Number(this.database.query(sql).run(...params).lastInsertRowid);
  }

  all<Row>(sql: string, ...params: SqlValue[]): Row[] {
    return this.database.query(sql).all(...params) as Row[];
  }

  /** Rows one at a time, for a result that may be large. */
  *each<Row>(sql: string, ...params: SqlValue[]): Generator<Row> {
    using statement = this.database.prepare(sql);
    yield* statement.iterate(...params) as Iterable<Row>;
  }

  /** Runs a statement that is not worth keeping. */
  once<Row>(sql: string, ...params: SqlValue[]): Row[] {
    using statement = this.database.prepare(sql);
    return statement.all(...params) as Row[];
  }

  /** Runs a statement once for each list of parameters, in one transaction. */
  runEach(sql: string, lists: readonly SqlValue[][]): void {
    using statement = this.database.prepare(sql);
    this.transaction(() => {
      for (const params of lists) statement.run(...params);
    });
  }

  get<Row>(sql: string, ...params: SqlValue[]): Row | undefined {
    return (this.database.query(sql).get(...params) ?? undefined) as Row | undefined;
  }

  pragma(name: string): number {
    return Number(Object.values(this.get<object>(`PRAGMA ${name}`) ?? {})[0]);
  }

  /** Commits what `work` did, or rolls it back if it throws. */
  transaction<Result>(work: () => Result): Result {
    return this.within(this.database.inTransaction ? NESTED : WRITING, work);
  }

  /** Reads from one state of the database, even while another process writes it. */
  snapshot<Result>(work: () => Result): Result {
    return this.database.inTransaction ? work() : this.within(READING, work);
  }

  /** A transaction that does not wait for the disk. In WAL mode it is still all or nothing, and never outlives one before it. */
  unhurried(work: () => unknown): void {
    if (this.database.inTransaction) return void work();
    this.script("PRAGMA synchronous = NORMAL");
    try {
      this.transaction(work);
    } finally {
      this.script("PRAGMA synchronous = FULL");
    }
  }

  serialize(): Uint8Array {
    return this.database.serialize();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  close(): void {
    this.database.close();
  }

  private within<Result>({ begin, commit, rollback }: typeof WRITING, work: () => Result): Result {
    this.run(begin);
    try {
      const result = work();
      this.run(commit);
      return result;
    } catch (error) {
      // After some errors, such as a full disk, SQLite has already rolled back.
      if (this.database.inTransaction) this.script(rollback);
      throw error;
    }
  }
}
