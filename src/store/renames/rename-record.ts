// The history's record of renames. It is kept among the cursors, so it is committed with the readings that it is about,
// and goes with them through a backup or a repair.
import type { RenameStep } from "../../common/rename-step.ts";
import type { Micros } from "../../common/time.ts";
import type { Sqlite } from "../../host/sqlite.ts";
import type { Cursor } from "../cursors.ts";
import { damageError } from "../damage.ts";
import { isIntactRow, type Rows } from "../history-rows.ts";
import { RenameLog } from "./rename-log.ts";

/** It is stored twice, since its loss would split histories or mix them. No destination's name starts with a slash. */
export const RENAME_CURSORS = ["/renames", "/renames/copy"] as const;

/** A `renamed_from` that has been acted on. */
export interface KnownRename {
  from: string;
  /** What the device or point is called now. */
  to: string;
  /** Its readings under `from` are all older than this. Absent if it had none. */
  until?: Micros | undefined;
  /** The latest site had it. */
  isDeclared: boolean;
}

/** For devices, by path, or for points, by topic. */
export interface KnownRenames {
  renames: KnownRename[];
  /** Each of their names that the latest site had, with a digest of its address. */
  addresses: [name: string, digest: string][];
}

export interface RenameRecord {
  steps: RenameStep[];
  /** Topics that a step has taken readings from, and that the latest site has. */
  reused: string[];
  devices: KnownRenames;
  points: KnownRenames;
}

const NONE_KNOWN: KnownRenames = { renames: [], addresses: [] };
export const NO_RENAMES: RenameRecord = { steps: [], reused: [], devices: NONE_KNOWN, points: NONE_KNOWN };

const logs = new WeakMap<RenameRecord, RenameLog>([[NO_RENAMES, RenameLog.EMPTY]]);

export const logOf = (record: RenameRecord): RenameLog =>
  logs.getOrInsertComputed(record, ({ steps, reused }) => new RenameLog(steps, reused));

export const recordIn = (cursor: Cursor | undefined): RenameRecord | undefined =>
  cursor?.marks?.[0] as RenameRecord | undefined;

export const cursorWith = (record: RenameRecord): Cursor => ({ seq: 0, rejected: 0, dropped: 0, marks: [record] });

/** What is committed. */
export function readRenameRecord(database: Sqlite): RenameRecord {
  const rows = database.all<Rows["cursors"]>("SELECT * FROM cursors WHERE name IN (?, ?)", ...RENAME_CURSORS);
  const intact = rows.find((row) => isIntactRow("cursors", row));
  if (!intact && rows.length > 0) throw damageError("its record of renames does not match its checksum");
  return recordIn(intact && JSON.parse(intact.state)) ?? NO_RENAMES;
}
