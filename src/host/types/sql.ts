export type SqlValue = string | number | bigint | Uint8Array | null;

export type SqliteMode = "read" | "write";

/** An integer is read as a number. An error's `code` is SQLite's name for it, such as SQLITE_IOERR_FSYNC. */
export interface SqliteStatement extends Disposable {
  run(...params: SqlValue[]): { lastInsertRowid: number | bigint };
  all(...params: SqlValue[]): unknown[];
  /** The first row, or null. */
  get(...params: SqlValue[]): unknown;
  iterate(...params: SqlValue[]): Iterable<unknown>;
}

export interface SqliteDatabase {
  readonly inTransaction: boolean;
  /** Runs statements that take no parameters. */
  run(sql: string): void;
  /** The caller disposes of it. */
  prepare(sql: string): SqliteStatement;
  /** The connection keeps it for the next time. */
  query(sql: string): SqliteStatement;
  serialize(): Uint8Array;
  close(): void;
}

export const TLS_MODES = ["disable", "prefer", "require", "verify-ca", "verify-full"] as const;

export interface ServerAddress {
  adapter: "postgres" | "mysql";
  hostname: string;
  port: number;
  username: string;
  password: string;
  database: string;
  tls: (typeof TLS_MODES)[number];
  /** PEM: whom to trust, and who we are. */
  certificates: Record<"ca" | "cert" | "key", string | undefined>;
  /** Milliseconds. */
  connectTimeout: number;
}

/** One connection to PostgreSQL or MySQL, made at the first query. It never reconnects, so its settings hold. */
export interface SqlSession {
  /** If no server answers, the error's message starts with "Failed to connect". */
  query<Row>(sql: string, params?: string[]): Promise<Row[]>;
  /** Fails any query that is under way. */
  close(): void;
}
