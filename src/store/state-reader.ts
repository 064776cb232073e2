import { existsSync } from "node:fs";
import { causeOf, codeOf, messageOf, PlenumError } from "../common/errors.ts";
import type { Sqlite } from "../host/sqlite.ts";
import { damageError, isDiskFault, isHalfReplaced } from "./damage.ts";
import { isNotUnderstood, openDatabase } from "./database.ts";
import { readHeadNote } from "./head-note.ts";
import {
  checkState,
  inspectState,
  nameOf,
  type SalvagedState,
  STATE_FORMAT,
  type StateRow,
  salvageState,
  verified,
} from "./state-format.ts";
import { inodeOf } from "./state-writer.ts";
import { isUnreadable, unreadableError } from "./unreadable.ts";

export interface StateDamage {
  problem: string;
  lost: SalvagedState["lost"];
}

/**
 * What is on disk in state.db. Reads go to the file, since other processes write it too. While the file is missing,
 * damaged or on a disk that cannot be written, they go to a copy in memory of its intact rows.
 */
export class StateReader {
  /** Undefined while the copy is used. */
  database: Sqlite | undefined;
  /** It reads the file itself, in the latest format. */
  isUpToDate: boolean;
  /** The file was there when it was opened, on a disk that could not be written. */
  isOnFailingDisk = false;
  /** Undefined while the disk gives neither the file nor a copy. Reads then throw, since no answer would be true. */
  private copy: Map<string, StateRow> | undefined = new Map();
  private inode: number | undefined;

  /** Without `onDamage`, damage is an error. `shared` is a writer's connection to read through. */
  constructor(
    private readonly path: string,
    private readonly onDamage: ((damage: StateDamage) => void) | undefined,
    private readonly shared?: Sqlite,
  ) {
    this.database = shared;
    this.isUpToDate = shared !== undefined;
  }

  /** Checks the whole file first. No other connection to it may be open in this process. */
  open(): void {
    const { path } = this;
    try {
      const { problem } = inspectState(path);
      if (problem) throw damageError(problem);
      if (!existsSync(path) && readHeadNote(path)) throw damageError("it is missing");
      if (!existsSync(path)) return;
      this.connect();
      checkState(this.database as Sqlite, path);
      this.isOnFailingDisk = Boolean(this.database?.isFrozen);
      if (this.isOnFailingDisk) this.useCopy();
    } catch (error) {
      if (isNotUnderstood(error)) throw error;
      this.isOnFailingDisk = isDiskFault(error);
      if (this.isOnFailingDisk || codeOf(causeOf(error)) === "Blank") this.useCopy();
      else this.noteDamage(error);
    }
  }

  /** For a file that is known to be sound. */
  connect(): void {
    this.close();
    this.inode = inodeOf(this.path);
    this.database = openDatabase(this.path, STATE_FORMAT, { readonly: true });
    this.isUpToDate =
      !this.database.isFrozen && this.database.pragma("user_version") === STATE_FORMAT.migrations.length;
    this.copy = new Map();
  }

  /** For a start on a file that cannot be read. */
  useEmptyCopy(): void {
    this.close();
    this.copy = new Map();
  }

  useCopy(): SalvagedState["lost"] {
    this.close();
    this.copy = undefined;
    const path = isHalfReplaced(this.path) ? `${this.path}.rebuilt` : this.path;
    const { rows, lost } = salvageState(path, inspectState(path).log);
    this.copy = rows;
    return lost;
  }

  noteDamage(error: unknown): void {
    const problem = messageOf(causeOf(error));
    const advice = "The gateway repairs it when it starts, or as soon after that as its disk can be written.";
    if (!this.onDamage)
      throw new PlenumError("BadStore", `${this.path} is damaged: ${problem}. ${advice}`, { cause: error });
    this.onDamage({ problem, lost: this.useCopy() });
  }

  /** JSON. */
  valueOf(owner: string, key: string): string | undefined {
    const sql = "SELECT * FROM state WHERE owner = ? AND key = ?";
    return this.read(
      (database) => database.all<StateRow>(sql, owner, key).map(verified)[0],
      (copy) => copy.get(nameOf(owner, key)),
    )?.value;
  }

  rowsOf(owner: string): StateRow[] {
    return this.read(
      (database) => database.all<StateRow>("SELECT * FROM state WHERE owner = ?", owner).map(verified),
      (copy) => [...copy.values()].filter((row) => row.owner === owner),
    );
  }

  /** Bytes of each of an owner's values, with their keys. */
  sizesOf(owner: string): { key: string; size: number }[] {
    return this.read(
      (database) => database.all("SELECT key, length(CAST(value AS BLOB)) AS size FROM state WHERE owner = ?", owner),
      () => this.rowsOf(owner).map(({ key, value }) => ({ key, size: Buffer.byteLength(value) })),
    );
  }

  close(): void {
    this.database?.close();
    [this.database, this.isUpToDate] = [undefined, false];
  }

  /** Even if no copy can be made the file is rebuilt, once it can be, since the try has given up the writer's locks. */
  private noteFailedRead(error: unknown): void {
    try {
      this.noteDamage(error);
    } catch (failure) {
      if (!this.onDamage || !isUnreadable(failure)) throw failure;
      this.onDamage({ problem: messageOf(failure), lost: [] });
    }
  }

  private read<Result>(
    fromFile: (database: Sqlite) => Result,
    fromCopy: (copy: Map<string, StateRow>) => Result,
  ): Result {
    try {
      // A gateway may have repaired the file under one of its children.
      if (this.database && !this.shared && !this.onDamage && this.inode !== inodeOf(this.path)) this.connect();
      if (this.database) return fromFile(this.database);
    } catch (error) {
      if (this.shared || isDiskFault(error)) throw error;
      this.noteFailedRead(error);
    }
    if (this.copy) return fromCopy(this.copy);
    throw new PlenumError("Unavailable", `Cannot read ${this.path}: ${unreadableError().message}. Check the card.`);
  }
}
