import { isMainThread } from "node:worker_threads";
import type { Pointer } from "../types/ffi.ts";
import type { Host } from "../types/host.ts";
import type { SqliteDatabase, SqliteMode } from "../types/sql.ts";
import { copyOf, errorOf, libsqlite } from "./libsqlite.ts";
import { Statement } from "./sqlite-statement.ts";

const [READ_ONLY, READ_WRITE, CREATE, URI] = [0x1, 0x2, 0x4, 0x40];
const FLAGS = { read: READ_ONLY | URI, write: READ_WRITE | CREATE };
const MOST_KEPT_STATEMENTS = 100;

/** Of this thread. */
const connections = new Set<Connection>();

// A thread that fails must not leave its locks behind, since the next one takes over its file.
if (!isMainThread)
  process.on("exit", () => {
    for (const connection of connections) connection.close();
  });

class Connection implements SqliteDatabase {
  private opened: Pointer | null;
  private readonly statements = new Set<Statement>();
  /** By their text, oldest first. */
  private readonly kept = new Map<string, Statement>();

  constructor(location: string, mode: SqliteMode) {
    const out: [Pointer | null] = [null];
    const status = libsqlite().open_v2(location, out, FLAGS[mode], null);
    [this.opened] = out;
    if (status !== 0) {
      const error = errorOf(this.opened);
      this.close();
      throw error;
    }
    connections.add(this);
  }

  get inTransaction(): boolean {
    return libsqlite().get_autocommit(this.handle) === 0;
  }

  run(sql: string): void {
    if (libsqlite().exec(this.handle, sql, null, null, null) !== 0) throw errorOf(this.handle);
  }

  prepare(sql: string): Statement {
    return new Statement(this.handle, sql, this.statements);
  }

  query(sql: string): Statement {
    const known = this.kept.get(sql);
    if (known) return known;
    for (const [text, oldest] of this.kept) {
      if (this.kept.size < MOST_KEPT_STATEMENTS) break;
      oldest[Symbol.dispose]();
      this.kept.delete(text);
    }
    const statement = this.prepare(sql);
    this.kept.set(sql, statement);
    return statement;
  }

  serialize(): Uint8Array {
    const size: [number] = [0];
    const image: Pointer | null = libsqlite().serialize(this.handle, "main", size, 0);
    if (!image) throw new Error("SQLite cannot copy it into memory");
    try {
      return copyOf(image, size[0]);
    } finally {
      libsqlite().free(image);
    }
  }

  close(): void {
    for (const statement of this.statements) statement[Symbol.dispose]();
    this.kept.clear();
    connections.delete(this);
    libsqlite().close_v2(this.opened);
    this.opened = null;
  }

  private get handle(): Pointer {
    if (!this.opened) throw new Error("the database is closed");
    return this.opened;
  }
}

export const openSqliteDatabase: Host["openSqliteDatabase"] = (location, mode) => new Connection(location, mode);
