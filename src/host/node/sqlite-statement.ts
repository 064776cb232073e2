import type { Pointer } from "../types/ffi.ts";
import type { SqliteStatement, SqlValue } from "../types/sql.ts";
import { koffi } from "./koffi.ts";
import { copyOf, errorOf, libsqlite } from "./libsqlite.ts";

const [ROW, DONE] = [100, 101];
const [INTEGER, FLOAT, TEXT, BLOB] = [1, 2, 3, 4];
/** Has SQLite copy a value that is bound. */
const TRANSIENT = -1;

function bindValue(handle: Pointer, place: number, value: SqlValue | undefined): number {
  const sqlite = libsqlite();
  if (value === null || value === undefined) return sqlite.bind_null(handle, place);
  if (typeof value === "string") return sqlite.bind_text(handle, place, value, Buffer.byteLength(value), TRANSIENT);
  if (typeof value === "bigint" || (Number.isSafeInteger(value) && !Object.is(value, -0)))
    return sqlite.bind_int64(handle, place, value);
  if (typeof value === "number") return sqlite.bind_double(handle, place, value);
  // An empty array may have no address, which SQLite would take for NULL.
  if (value.length === 0) return sqlite.bind_zeroblob(handle, place, 0);
  return sqlite.bind_blob(handle, place, value, value.length, TRANSIENT);
}

function valueAt(handle: Pointer, column: number): SqlValue {
  const sqlite = libsqlite();
  switch (sqlite.column_type(handle, column)) {
    case INTEGER:
    case FLOAT:
      return sqlite.column_double(handle, column);
    case TEXT:
      // With its length, since it may hold a NUL.
      return koffi().decode.string(sqlite.column_text(handle, column), sqlite.column_bytes(handle, column));
    case BLOB:
      return copyOf(sqlite.column_blob(handle, column), sqlite.column_bytes(handle, column));
    default:
      return null;
  }
}

/** A prepared statement. It is reset after each use, so it holds no lock between two. */
export class Statement implements SqliteStatement {
  private prepared: Pointer | null;

  /** `open` has the statements of the connection that are not disposed of. */
  constructor(
    private readonly connection: Pointer,
    sql: string,
    private readonly open: Set<Statement>,
  ) {
    const out: [Pointer | null] = [null];
    if (libsqlite().prepare_v2(connection, sql, -1, out, null) !== 0) throw errorOf(connection);
    [this.prepared] = out;
    open.add(this);
  }

  run(...params: SqlValue[]): { lastInsertRowid: number | bigint } {
    try {
      this.bind(params);
      while (this.step());
      return { lastInsertRowid: libsqlite().last_insert_rowid(this.connection) };
    } finally {
      this.reset();
    }
  }

  all(...params: SqlValue[]): unknown[] {
    return [...this.iterate(...params)];
  }

  get(...params: SqlValue[]): unknown {
    const [first = null] = this.iterate(...params);
    return first;
  }

  *iterate(...params: SqlValue[]): Generator<unknown> {
    try {
      this.bind(params);
      let names: string[] | undefined;
      while (this.step()) {
        // After the first step, which prepares it again if the schema has changed.
        names ??= this.columnNames();
        const row: Record<string, SqlValue> = {};
        for (let at = 0; at < names.length; at++) row[names[at] as string] = valueAt(this.handle, at);
        yield row;
      }
    } finally {
      this.reset();
    }
  }

  [Symbol.dispose](): void {
    if (this.open.delete(this)) libsqlite().finalize(this.prepared);
    this.prepared = null;
  }

  private get handle(): Pointer {
    if (!this.prepared) throw new Error("the statement is closed");
    return this.prepared;
  }

  private columnNames(): string[] {
    const { handle } = this;
    return Array.from({ length: libsqlite().column_count(handle) }, (_, at) => libsqlite().column_name(handle, at));
  }

  private bind(params: readonly SqlValue[]): void {
    const { handle } = this;
    const count = libsqlite().bind_parameter_count(handle);
    if (params.length !== count) throw new Error(`the statement takes ${count} values, and was given ${params.length}`);
    for (let at = 0; at < count; at++) if (bindValue(handle, at + 1, params[at]) !== 0) throw errorOf(this.connection);
  }

  /** Returns whether there is a row. */
  private step(): boolean {
    const result = libsqlite().step(this.handle);
    if (result !== ROW && result !== DONE) throw errorOf(this.connection);
    return result === ROW;
  }

  private reset(): void {
    if (!this.prepared) return;
    libsqlite().reset(this.prepared);
    libsqlite().clear_bindings(this.prepared);
  }
}
