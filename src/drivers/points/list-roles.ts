// The roles that columns have in a list for any driver.
import { parseBoolean } from "../../common/truth.ts";
import { READ_ONLY_HEADER } from "./access-words.ts";
import { isInterval } from "./columns.ts";
import type { ColumnRole } from "./list-converter.ts";

const isBoolean = (cell: string): boolean => parseBoolean(cell) !== undefined;

/** A column that is named after a key of a point, and that goes into the registry as it is. */
export const copiedRole = (name: string, fits?: (cell: string) => boolean): ColumnRole => ({
  name,
  headers: [new RegExp(`^${name.replaceAll("_", "")}$`)],
  isCopied: true,
  ...(fits && { fits }),
});

export const copiedBooleanRole = (name: string): ColumnRole => copiedRole(name, isBoolean);

/** A converter gets what the first three say as its `access` cell. */
export const SHARED_ROLES: readonly ColumnRole[] = [
  { name: "writable", headers: [] },
  { name: "read_only", headers: [READ_ONLY_HEADER] },
  { name: "write_only", headers: [/^writeonly$/], fits: isBoolean },
  copiedBooleanRole("verify"),
  copiedRole("interval", isInterval),
  copiedRole("tags"),
];
