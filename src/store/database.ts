import { PlenumError, reasonOf } from "../common/errors.ts";
import { Sqlite } from "../host/sqlite.ts";

export interface Format {
  /** Marks the file as this kind of database: "PLN" and one more letter. */
  applicationId: number;
  /** The script at index n turns version n into n + 1. A released one never changes. */
  migrations: readonly string[];
}

/** Bytes that the write-ahead log shrinks back to. */
const WAL_LIMIT = 1 << 20;
const WAL_PAGES = 200;

export const isOwnApplicationId = (id: number): boolean => id >> 8 === 0x504c4e;

function checkFormat(database: Sqlite, { applicationId, migrations }: Format): number {
  const version = database.pragma("user_version");
  const isBlank = version === 0 && database.pragma("schema_version") === 0;
  if (!isBlank && database.pragma("application_id") !== applicationId) throw new Error("it belongs to something else");
  if (version > migrations.length) {
    throw new Error(`a later Plenum wrote it (format ${version}; this one reads up to ${migrations.length})`);
  }
  return version;
}

function prepareForWriting(database: Sqlite, format: Format, version: number): void {
  // Only a blank file takes the first setting. It lets the file shrink when its size limit is lowered.
  if (version === 0) database.script("PRAGMA auto_vacuum = INCREMENTAL");
  database.script(`PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
    PRAGMA journal_size_limit = ${WAL_LIMIT}; PRAGMA wal_autocheckpoint = ${WAL_PAGES}`);
  for (const [index, script] of format.migrations.entries()) {
    if (index < version) continue;
    const stamp = `PRAGMA application_id = ${format.applicationId}; PRAGMA user_version = ${index + 1}`;
    database.transaction(() => database.script(`${script}; ${stamp}`));
  }
}

/** Opens a database, creating or upgrading it unless `readonly`. A file that is not understood is left as it is. */
export function openDatabase(path: string, format: Format, { readonly = false } = {}): Sqlite {
  let database: Sqlite | undefined;
  try {
    database = new Sqlite(path, { readonly });
    database.script("PRAGMA busy_timeout = 1000");
    const version = checkFormat(database, format);
    if (!readonly) prepareForWriting(database, format, version);
    else if (version < format.migrations.length) throw new Error('it needs an upgrade, which "plenum run" makes');
    return database;
  } catch (error) {
    database?.close();
    throw new PlenumError("BadStore", `Cannot open ${path}: ${reasonOf(error)}.`, { cause: error });
  }
}
