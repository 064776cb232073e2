import { statSync } from "node:fs";
import type { Sqlite } from "../host/sqlite.ts";
import { finishReplacement, isDamage, isDiskFault, needsReopening, replaceDatabase } from "./damage.ts";
import { openDatabase } from "./database.ts";
import { writeHeadNote } from "./head-note.ts";
import {
  inspectState,
  STATE_FORMAT,
  type StateRow,
  salvageState,
  stateChecksum,
  stateProgress,
} from "./state-format.ts";

/** No value: the key is deleted. */
export type StateChange = Pick<StateRow, "owner" | "key"> & { value: string | undefined };

/** Tells a file from one that has taken its name. */
export const inodeOf = (path: string): number | undefined => statSync(path, { throwIfNoEntry: false })?.ino;

function apply(database: Sqlite, changes: Iterable<StateChange>): void {
  database.transaction(() => {
    const isFormat1 = database.pragma("user_version") === 1;
    for (const { owner, key, value } of changes) {
      if (value === undefined) database.run("DELETE FROM state WHERE owner = ? AND key = ?", owner, key);
      else if (isFormat1) database.run("REPLACE INTO state VALUES (?, ?, ?)", owner, key, value);
      else
        database.run(
          "INSERT INTO state VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET value = excluded.value, crc = excluded.crc",
          owner,
          key,
          value,
          stateChecksum({ owner, key, value }),
        );
    }
    if (!isFormat1) database.run("UPDATE marks SET commits = commits + 1");
  });
}

/** Writes state.db. The gateway, its children and commands may each have one. */
export class StateWriter {
  private database: Sqlite | undefined;
  private inode: number | undefined;

  /** `shared` is a connection that stays open, and that the caller reads through. */
  constructor(
    private readonly path: string,
    private readonly shared?: Sqlite,
  ) {}

  /**
   * In one transaction. Only the gateway keeps the head note, and only it upgrades the file: a command may run beside a
   * gateway of an earlier release.
   */
  write(changes: readonly StateChange[], isGateway: boolean): void {
    try {
      const database = this.shared ?? this.open(isGateway);
      apply(database, changes);
      if (isGateway) writeHeadNote(this.path, stateProgress(database));
    } catch (error) {
      if (needsReopening(error) || isDamage(error) || !isDiskFault(error)) this.close();
      throw error;
    }
  }

  /** Replaces a damaged file by one with all its intact rows, and the changes. */
  rebuild(changes: readonly StateChange[]): void {
    finishReplacement(this.path);
    this.close();
    replaceDatabase(this.path, (path) => {
      using database = openDatabase(path, STATE_FORMAT);
      // Only now is the disk known to work, so that a page which it does not give is lost for good.
      const { rows } = salvageState(this.path, inspectState(this.path).log);
      apply(database, [...rows.values(), ...changes]);
      database.script("PRAGMA wal_checkpoint(TRUNCATE)");
    });
    this.write([], true);
  }

  /** Moves the log into the file, if no other connection is open, and closes it. */
  finish(): void {
    if (!this.shared && inodeOf(`${this.path}-wal`) !== undefined) this.open(false);
    this.close();
  }

  close(): void {
    this.database?.close();
    this.database = undefined;
  }

  private open(upgrade: boolean): Sqlite {
    if (this.inode !== inodeOf(this.path)) this.close();
    if (!this.database) {
      this.database = openDatabase(this.path, STATE_FORMAT, { upgrade });
      // It holds secrets, and deleted rows must not come back when a damaged file is read.
      this.database.script("PRAGMA secure_delete = ON");
      this.inode = inodeOf(this.path);
    }
    return this.database;
  }
}
