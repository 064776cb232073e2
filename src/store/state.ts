import { PlenumError } from "../common/errors.ts";
import { fromJson, toJson } from "../common/json.ts";
import type { Sqlite } from "../host/sqlite.ts";
import { type Format, openDatabase } from "./database.ts";

const FORMAT: Format = {
  applicationId: 0x504c4e53,
  migrations: ["CREATE TABLE state (owner TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (owner, key)) STRICT"],
};

/** Small JSON values that must outlive a crash. They are kept apart from history, which may fill up or be deleted. */
export class State {
  private readonly database: Sqlite;

  constructor(path: string, options: { readonly?: boolean } = {}) {
    this.database = openDatabase(path, FORMAT, options);
    // It is small, and damage is better found now than in the middle of a write.
    if (options.readonly || this.database.get<{ quick_check: string }>("PRAGMA quick_check(1)")?.quick_check === "ok")
      return;
    this.database.close();
    throw new PlenumError("SQLITE_CORRUPT", `${path} is damaged.`);
  }

  get(owner: string, key: string): unknown {
    const row = this.database.get<{ value: string }>("SELECT value FROM state WHERE owner = ? AND key = ?", owner, key);
    return row && fromJson(row.value);
  }

  /** The value is on disk when this returns. Setting what is already there writes nothing. */
  set(owner: string, key: string, value: unknown): void {
    this.database.run(
      `INSERT INTO state VALUES (?, ?, ?)
       ON CONFLICT DO UPDATE SET value = excluded.value WHERE value != excluded.value`,
      owner,
      key,
      toJson(value),
    );
  }

  /** Changes a value at once for all readers in this process. `saved` tells when it is on disk. */
  put(owner: string, key: string, value: unknown): void {
    this.set(owner, key, value);
  }

  /** As `put`, for a deletion. */
  remove(owner: string, key: string): void {
    this.delete(owner, key);
  }

  /** Resolves when every change so far is on disk. */
  async saved(): Promise<void> {}

  entries(owner: string): [key: string, value: unknown][] {
    return this.database
      .all<{ key: string; value: string }>("SELECT key, value FROM state WHERE owner = ?", owner)
      .map(({ key, value }) => [key, fromJson(value)]);
  }

  /** Bytes that an owner has under its other keys. */
  sizeApartFrom(owner: string, key: string): number {
    const sql = "SELECT total(octet_length(key) + octet_length(value)) AS size FROM state WHERE owner = ? AND key != ?";
    return this.database.get<{ size: number }>(sql, owner, key)?.size ?? 0;
  }

  /** All of it reaches the disk, or none. */
  transaction(work: () => void): void {
    this.database.transaction(work);
  }

  delete(owner: string, key: string): void {
    this.database.run("DELETE FROM state WHERE owner = ? AND key = ?", owner, key);
  }

  close(): void {
    this.database.close();
  }
}
