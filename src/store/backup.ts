// A backup is a copy of the history's database, with one more table for the state and the site's files.

import { copyFileSync, existsSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { causeOf, PlenumError, reasonOf } from "../common/errors.ts";
import { Sqlite } from "../host/sqlite.ts";
import { checksumOf } from "./checksum.ts";
import { isDamage, isDiskFault } from "./damage.ts";
import { openDatabase } from "./database.ts";
import { HISTORY_FORMAT } from "./history-format.ts";
import { renewId } from "./repair.ts";
import { Tables } from "./tables.ts";

/** "PLNB", so that it is never taken for a history. */
const APPLICATION_ID = 0x504c4e42;

/** The history is read as it stands at one moment, while a gateway may go on writing it. */
export function writeBackup(path: string, history: string, files: ReadonlyMap<string, Uint8Array>): void {
  const part = `${path}.part`;
  try {
    rmSync(part, { force: true });
    writeFileSync(part, "", { mode: 0o600 });
    using source = openDatabase(existsSync(history) ? history : ":memory:", HISTORY_FORMAT, {
      readonly: existsSync(history),
    });
    source.run("VACUUM INTO ?", part);
    using copy = new Sqlite(part);
    copy.transaction(() => {
      copy.script(
        `CREATE TABLE files (name TEXT PRIMARY KEY, content BLOB NOT NULL, crc INTEGER);
         PRAGMA application_id = ${APPLICATION_ID}`,
      );
      for (const [name, content] of files)
        copy.run("INSERT INTO files VALUES (?, ?, ?)", name, content, checksumOf([name, content]));
    });
    renameSync(part, path);
  } catch (error) {
    rmSync(part, { force: true });
    if (isDamage(error))
      throw new PlenumError("Damaged", `${history} is damaged, so no backup was made. A running gateway repairs it.`);
    throw new PlenumError(
      "NotWritten",
      `Cannot write ${path}: ${existsSync(dirname(path)) ? reasonOf(error) : "there is no such folder"}.`,
    );
  }
}

/** Throws unless the whole backup can be used. */
export function filesInBackup(path: string): Map<string, Uint8Array> {
  try {
    using backup = new Sqlite(path, { readonly: true });
    if (backup.pragma("application_id") !== APPLICATION_ID) throw new Error('"plenum backup" did not write it');
    if (backup.pragma("user_version") > HISTORY_FORMAT.migrations.length) throw new Error("a later Plenum wrote it");
    if (backup.get<{ quick_check: string }>("PRAGMA quick_check(1)")?.quick_check !== "ok")
      throw new Error("it is damaged");
    // A backup of format 1 has no checksums.
    const files = backup.all<{ name: string; content: Uint8Array; crc?: number }>("SELECT * FROM files");
    const damaged = files.find(({ name, content, crc }) => crc !== undefined && crc !== checksumOf([name, content]));
    if (damaged) throw new Error(`its copy of ${damaged.name} is damaged`);
    return new Map(files.map(({ name, content }) => [name, content]));
  } catch (error) {
    throw new PlenumError(
      "BadBackup",
      `Cannot restore ${path}: ${existsSync(path) ? reasonOf(error) : "no such file"}.`,
    );
  }
}

/** The old gateway may have stored more after the backup, at positions that this one will use again. So it gets a new id. */
export function unpackHistory(path: string, to: string): void {
  try {
    copyFileSync(path, to);
    const copy = new Sqlite(to);
    copy.script(`PRAGMA secure_delete = ON; DROP TABLE files; PRAGMA application_id = ${HISTORY_FORMAT.applicationId}`);
    copy.close();
    using history = openDatabase(to, HISTORY_FORMAT);
    renewId(new Tables(history));
  } catch (error) {
    if (!isDiskFault(error)) throw error;
    throw new PlenumError(
      "NotWritten",
      `Cannot unpack the history into ${dirname(to)}: ${reasonOf(causeOf(error))}. The history and the state there are as they were.`,
    );
  }
}
