import { existsSync, statSync, writeFileSync } from "node:fs";
import { PlenumError, reasonOf } from "../common/errors.ts";
import { Sqlite } from "../host/sqlite.ts";
import { damageError, syncFolderOf } from "./damage.ts";

export const IN_MEMORY = ":memory:";

export interface Format {
  /** Marks the file as this kind of database: "PLN" and one more letter. */
  applicationId: number;
  /**
   * The step at index n turns version n into n + 1, in one transaction. A released one never changes. Each must change
   * the schema, or an earlier Plenum would take the new number for a flipped bit.
   */
  migrations: readonly (string | ((database: Sqlite) => void))[];
}

/** Bytes that the write-ahead log shrinks back to. */
const WAL_LIMIT = 1 << 20;
const WAL_PAGES = 200;
/** Milliseconds that a writer waits for another, whose commit may take several slow syncs. */
const WRITER_BUSY_TIMEOUT = 30_000;
const SCHEMA = "SELECT type || ' ' || name || ' ' || tbl_name || ' ' || coalesce(sql, '') AS line FROM sqlite_schema";

export const isOwnApplicationId = (id: number): boolean => id >> 8 === 0x504c4e;

/** The file is sound, and not for this build to use. */
export const isNotUnderstood = (error: unknown): boolean =>
  error instanceof Error && error.cause instanceof PlenumError && error.cause.code === "NotUnderstood";

function migrate(database: Sqlite, { applicationId, migrations }: Format, to = migrations.length): void {
  for (const [index, step] of migrations.slice(0, to).entries()) {
    if (database.pragma("user_version") > index) continue;
    database.transaction(() => {
      // Another process may have done it while this one waited for the lock.
      if (database.pragma("user_version") > index) return;
      if (typeof step === "string") database.script(step);
      else step(database);
      database.script(`PRAGMA application_id = ${applicationId}; PRAGMA user_version = ${index + 1}`);
    });
  }
}

const schemaOf = (database: Sqlite): Set<string> =>
  new Set(database.once<{ line: string }>(SCHEMA).map(({ line }) => line));

/** The tables and indexes of a version, exactly as they were defined. */
export function schemaAt(format: Format, version: number): Set<string> {
  using model = new Sqlite(IN_MEMORY);
  migrate(model, format, version);
  return schemaOf(model);
}

/** It may have more, such as an index that a user has added. */
const hasSchemaOf = (database: Sqlite, format: Format, version: number): boolean =>
  version > 0 && schemaAt(format, version).isSubsetOf(schemaOf(database));

const differInOneBit = (a: number, b: number): boolean => a !== b && ((a ^ b) & ((a ^ b) - 1)) === 0;

/** Returns the version, which is 0 for a blank file. */
function checkFormat(database: Sqlite, format: Format): number {
  const { applicationId, migrations } = format;
  const [version, id] = [database.pragma("user_version"), database.pragma("application_id")];
  if (version === 0 && id === 0 && database.pragma("schema_version") === 0) return 0;
  if (id === applicationId && version >= 1 && version <= migrations.length) return version;
  // A flipped bit must not keep the gateway from starting. A later format has a schema of its own.
  const bySchema = migrations.findLastIndex((_, index) => hasSchemaOf(database, format, index + 1)) + 1;
  const hasNothingElse = schemaOf(database).size === schemaAt(format, bySchema).size;
  const isFlipped = id !== applicationId || (differInOneBit(version, bySchema) && hasNothingElse);
  if ((bySchema > 0 && isFlipped) || (id === applicationId && version < 1)) throw damageError("its header is damaged");
  throw new PlenumError(
    "NotUnderstood",
    id === applicationId
      ? `a later Plenum wrote it (format ${version}; this one reads up to ${migrations.length})`
      : "it belongs to something else",
  );
}

/**
 * SQLite ignores a failed sync of the folder. A power cut could then take a new log with all its commits, or bring back
 * the rollback journal of a new file, which empties it. So the folder is synced here, before the log's first commit.
 */
function syncNames(database: Sqlite, path: string): void {
  if (path === IN_MEMORY || statSync(`${path}-wal`, { throwIfNoEntry: false })?.size) return;
  // A read creates the log.
  database.pragma("user_version");
  syncFolderOf(path);
}

function prepareForWriting(database: Sqlite, path: string, format: Format, version: number, upgrade: boolean): void {
  // Only a blank file takes the first setting. It lets the file shrink when its size limit is lowered.
  if (version === 0) database.script("PRAGMA auto_vacuum = INCREMENTAL");
  // Deleted rows are wiped from their pages, so that reading a damaged file cannot bring them back.
  database.script(`PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = FAST;
    PRAGMA journal_size_limit = ${WAL_LIMIT}; PRAGMA wal_autocheckpoint = ${WAL_PAGES}`);
  syncNames(database, path);
  // A new file gets all its tables with one sync.
  if (version === 0) database.transaction(() => migrate(database, format));
  else if (upgrade) migrate(database, format);
}

/**
 * Opens a database, creating or upgrading it. With `readonly` it is opened in the format that it has, and a blank file
 * is an error. A file that is not understood is left as it is.
 */
export function openDatabase(
  path: string,
  format: Format,
  { readonly = false, frozen = false, upgrade = true, mode = 0o640 } = {},
): Sqlite {
  let database: Sqlite | undefined;
  try {
    // By default nobody outside the gateway's own user and group may read it. SQLite gives its log the same mode.
    if (!readonly && path !== IN_MEMORY && !existsSync(path)) writeFileSync(path, "", { flag: "a", mode });
    database = new Sqlite(path, { readonly, frozen });
    if (!readonly) database.script(`PRAGMA busy_timeout = ${WRITER_BUSY_TIMEOUT}`);
    const version = checkFormat(database, format);
    if (!readonly) prepareForWriting(database, path, format, version, upgrade);
    else if (version === 0) throw new PlenumError("Blank", "nothing has been stored in it yet");
    return database;
  } catch (error) {
    database?.close();
    throw new PlenumError("BadStore", `Cannot open ${path}: ${reasonOf(error)}.`, { cause: error });
  }
}

/** Throws unless SQLite finds every page, table and index in order. It reads the whole file. */
export function checkStructure(database: Sqlite, format: Format): void {
  if (!hasSchemaOf(database, format, database.pragma("user_version"))) throw damageError("its schema is damaged");
  const [first] = database.once<{ integrity_check: string }>("PRAGMA integrity_check(1)");
  if (first?.integrity_check !== "ok") throw damageError("its pages or indexes do not agree");
}
