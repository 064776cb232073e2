// The tables of state.db, and the reading of a damaged one. docs/storage.md describes them.
import { attempt } from "../common/errors.ts";
import type { Sqlite } from "../host/sqlite.ts";
import { checksumOf } from "./checksum.ts";
import { damageError } from "./damage.ts";
import { checkStructure, type Format } from "./database.ts";
import { isBehind, readHeadNote, type StorePosition } from "./head-note.ts";
import { type Inspection, inspect } from "./inspection.ts";
import { rawRows } from "./page-reader.ts";

export interface StateRow {
  owner: string;
  key: string;
  /** JSON. */
  value: string;
  /** Absent in format 1. */
  crc?: number | undefined;
}

export const stateChecksum = ({ owner, key, value }: StateRow): number => checksumOf([owner, key, value]);

/** A key that stands for both parts of a row's name. */
export const nameOf = (owner: string, key: string): string => JSON.stringify([owner, key]);

export const STATE_FORMAT: Format = {
  applicationId: 0x504c4e53,
  migrations: [
    "CREATE TABLE state (owner TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (owner, key)) STRICT",
    (database) => {
      database.script(`ALTER TABLE state ADD COLUMN crc INTEGER;
        CREATE TABLE marks (id TEXT NOT NULL, commits INTEGER NOT NULL) STRICT;
        INSERT INTO marks VALUES (lower(hex(randomblob(6))), 0)`);
      for (const { id } of database.once<{ id: number }>("SELECT rowid AS id FROM state")) {
        const [row] = database.once<StateRow>("SELECT owner, key, value FROM state WHERE rowid = ?", id);
        database.run("UPDATE state SET crc = ? WHERE rowid = ?", stateChecksum(row as StateRow), id);
      }
    },
  ],
};

/** A row of format 1 has no checksum, and can only be seen to be JSON. */
function isIntact(row: StateRow): boolean {
  if (row.crc !== undefined) return row.crc === stateChecksum(row);
  return typeof row.value === "string" && attempt(() => JSON.parse(row.value)) !== undefined;
}

export function verified(row: StateRow): StateRow {
  if (isIntact(row)) return row;
  throw damageError("a record does not match its checksum");
}

export function stateProgress(database: Sqlite): StorePosition {
  if (database.pragma("user_version") < 2) return { id: "", head: 0, tail: 0 };
  const progress = database.get<StorePosition>("SELECT id, commits AS head, 0 AS tail FROM marks");
  if (!progress) throw damageError("its marks are missing");
  return progress;
}

export const inspectState = (path: string): Inspection => inspect(path, STATE_FORMAT, stateProgress);

/** Throws unless all of it is sound. It is small, and damage is better found now than in the middle of a write. */
export function checkState(database: Sqlite, path: string): void {
  const note = readHeadNote(path);
  database.snapshot(() => {
    checkStructure(database, STATE_FORMAT);
    for (const row of database.each<StateRow>("SELECT * FROM state")) verified(row);
    if (isBehind(stateProgress(database), note)) throw damageError("its latest changes are missing");
  });
}

export interface SalvagedState {
  /** By `nameOf`. */
  rows: Map<string, StateRow>;
  /** Those that are known to have been there, from the index or from what is left of them. */
  lost: Pick<StateRow, "owner" | "key">[];
}

/** Every row that is intact, whatever has happened to the rest of the file. */
export function salvageState(path: string, log: Buffer): SalvagedState {
  const found = [...rawRows(path, log)];
  const hasChecksums = found.some(({ rowid, types }) => rowid !== undefined && types === "ttti");
  const rows = new Map<string, StateRow>();
  const [intactIds, named] = [new Set<unknown>(), new Map<unknown, StateRow>()];
  for (const { rowid, fields, types } of found) {
    if (!types.startsWith("tt")) continue;
    const [owner, key, value, crc] = fields as [string, string, string, number?];
    const row = { owner, key, value, crc };
    // An entry of the index ends with its row's id. Its name is believed over that of a damaged row.
    if (rowid === undefined) named.set(value, row);
    else if (types !== (hasChecksums ? "ttti" : "ttt") || !isIntact(row)) named.getOrInsert(rowid, row);
    else {
      rows.set(nameOf(owner, key), row);
      intactIds.add(rowid);
    }
  }
  const lost = [...named].filter(([id, { owner, key }]) => !intactIds.has(id) && !rows.has(nameOf(owner, key)));
  return { rows, lost: lost.map(([, { owner, key }]) => ({ owner, key })) };
}
