import { constants, Database } from "bun:sqlite";
import { existsSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { codeOf } from "../common/errors.ts";

export type SqlValue = string | number | bigint | Uint8Array | null;

/** A reader of a WAL database must make its log if there is none. One who may not is alone with the file, and reads it as it is. */
function openToRead(path: string): Database {
  const database = new Database(path, { readonly: true });
  try {
    database.run("PRAGMA schema_version");
  } catch (error) {
    if (!/^SQLITE_(READONLY|CANTOPEN)/.test(codeOf(error) ?? "") || existsSync(`${path}-wal`)) return database;
    database.close();
    return new Database(
      `${pathToFileURL(path)}?immutable=1`,
      constants.SQLITE_OPEN_READONLY | constants.SQLITE_OPEN_URI,
    );
  }
  return database;
}

/** A SQLite connection. Statements are prepared once and kept. */
export class Sqlite {
  private readonly database: Database;

  constructor(path: string, { readonly = false } = {}) {
    this.database = readonly ? openToRead(path) : new Database(path, { create: true });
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

  /** Runs a statement that is not worth keeping. */
  once<Row>(sql: string, ...params: SqlValue[]): Row[] {
    using statement = this.database.prepare<Row, SqlValue[]>(sql);
    return statement.all(...params);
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
    return this.database.transaction(work).deferred();
  }

  /** A transaction that does not wait for the disk. In WAL mode it is still all or nothing, and never outlives one before it. */
  unhurried(work: () => unknown): void {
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
