import { constants, Database } from "bun:sqlite";
import { statSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { codeOf } from "../common/errors.ts";

export type SqlValue = string | number | bigint | Uint8Array | null;

/**
 * By a URI, which names no file. If SQLite cannot open a plain path, the compiled binary reads that whole file into
 * memory in its place, and so gives a copy that lacks the write-ahead log and never changes.
 */
const openReadOnly = (path: string, query = "mode=ro"): Database =>
  new Database(`${pathToFileURL(path)}?${query}`, constants.SQLITE_OPEN_READONLY | constants.SQLITE_OPEN_URI);

/** With no locks, and with the index of its write-ahead log in memory. */
function openFrozen(path: string): Database {
  const hasLog = Boolean(statSync(`${path}-wal`, { throwIfNoEntry: false })?.size);
  const database = openReadOnly(path, hasLog ? "vfs=unix-none" : "immutable=1");
  database.run("PRAGMA locking_mode = EXCLUSIVE");
  return database;
}

/**
 * A reader of a WAL database needs an index file beside it. Where that cannot be made, as on a full or read-only disk,
 * this gives nothing. Nobody can be writing then, so the database can be read frozen.
 */
function openToRead(path: string): Database | undefined {
  const database = openReadOnly(path);
  try {
    database.run("PRAGMA busy_timeout = 1000; PRAGMA schema_version");
  } catch (error) {
    if (/^SQLITE_(READONLY|CANTOPEN|IOERR|FULL)/.test(codeOf(error) ?? "")) return void database.close();
  }
  return database;
}

/** A SQLite connection. Statements are prepared once and kept. */
export class Sqlite {
  /** It reads the file as it was when opened, and must be opened again to see later writes. */
  readonly isFrozen: boolean;
  private readonly database: Database;

  constructor(path: string, { readonly = false, frozen = false } = {}) {
    const live = frozen ? undefined : readonly ? openToRead(path) : new Database(path, { create: true });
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
    return this.database.query<Row, SqlValue[]>(sql).all(...params);
  }

  /** Rows one at a time, for a result that may be large. */
  *each<Row>(sql: string, ...params: SqlValue[]): Generator<Row> {
    using statement = this.database.prepare<Row, SqlValue[]>(sql);
    yield* statement.iterate(...params);
  }

  /** Runs a statement that is not worth keeping. */
  once<Row>(sql: string, ...params: SqlValue[]): Row[] {
    using statement = this.database.prepare<Row, SqlValue[]>(sql);
    return statement.all(...params);
  }

  /** Runs a statement once for each list of parameters, in one transaction. */
  runEach(sql: string, lists: readonly SqlValue[][]): void {
    using statement = this.database.prepare<unknown, SqlValue[]>(sql);
    this.transaction(() => {
      for (const params of lists) statement.run(...params);
    });
  }

  get<Row>(sql: string, ...params: SqlValue[]): Row | undefined {
    return this.database.query<Row, SqlValue[]>(sql).get(...params) ?? undefined;
  }

  pragma(name: string): number {
    return Number(Object.values(this.get<object>(`PRAGMA ${name}`) ?? {})[0]);
  }

  /** Commits what `work` did, or rolls it back if it throws. */
  transaction<Result>(work: () => Result): Result {
    return this.database.transaction(work).immediate();
  }

  /** Reads from one state of the database, even while another process writes it. */
  snapshot<Result>(work: () => Result): Result {
    return this.database.inTransaction ? work() : this.database.transaction(work).deferred();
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
}
