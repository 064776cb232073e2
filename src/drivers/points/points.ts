// A point is checked the same way whether it comes from the site file, a template or a registry.

import type { z } from "zod";
import { flatMapInSteps, type Steps } from "../../common/steps.ts";
import type { Heading } from "../../common/table-parts.ts";
import { parseBoolean } from "../../common/truth.ts";
import { LONGEST_NAME } from "../../config/limits.ts";
import type { Location, Problems } from "../../config/problems.ts";
import { parseNumber } from "../../config/scalars.ts";
import { validate } from "../../config/validate.ts";
import { keysAt, type Located, partOf } from "../../config/yaml-document.ts";
import type { Value, ValueType } from "../device.ts";
import type { PointOptions } from "../device-keys.ts";

/** A point as it was written. */
export interface PointEntry extends Located {
  name: string;
  /** What the author called a key, if something else. */
  keyName?(key: string): string;
  /** It is part of Plenum, so the site's author cannot edit it. */
  isBuiltIn?: boolean;
  /** The keys that its device has changed, where it is a template's or a registry's point. */
  amendedKeys?: readonly string[];
}

export interface CheckedPoint<Point> {
  name: string;
  point: Point;
  entry: PointEntry;
}

/** Checked points, and the names of all that were written, faulty or not. */
export interface PointSet<Point> {
  points: CheckedPoint<Point>[];
  names: string[];
  /** A fault that has been reported may hide further names. */
  isPartial?: boolean;
}

/** The filled cells of a registry's row, by key. */
export type Cells = Partial<Record<string, string>>;

/** One point's row. */
export interface RegistryRow {
  name: string;
  cells: Cells;
  headers: ReadonlySet<string>;
  /** The column is the cell's number in its row. */
  locate(key?: string): Location;
  keyName(key: string): string;
}

export interface RowContext {
  /** The registry's headers, in lower case with nothing but letters and digits. */
  headers: ReadonlySet<string>;
  /** `text` follows the column's and the point's names. */
  fault(key: string, text: string): void;
  warn(key: string, text: string): void;
  /** Warns of the first row only, for what is true of a whole column. */
  warnOnce(key: string, text: string): void;
}

/** Another header for a key. It counts only where no column has the key's own. */
export interface ColumnSynonym {
  /** It gets the header in lower case, with nothing but letters and digits. */
  header: RegExp;
  key: string;
  /** For a header that has other meanings too. The column is taken if most of its filled cells fit. */
  fits?(cell: string): boolean;
  /** Why such a column cannot be used, and what to do. It follows the column's name, and has no full stop. */
  refusal?: string;
}

/** How one driver's points are written. */
export interface PointKind<Schema extends z.ZodObject, Point> {
  schema: Schema;
  /** The key that says where a point is in its device, if each needs one. An entry without it amends another point. */
  addressKey?: string;
  /** Keys by header, for columns that are not named after a key of the schema. `fromRow` takes up any other keys. */
  columns?: Readonly<Record<string, string>>;
  /** The first that fits is taken. VOLTTRON's registries have none, since VOLTTRON ignores such columns. */
  synonyms?: readonly ColumnSynonym[];
  /** Its own keys whose cells may have a decimal comma. */
  numericKeys?: readonly string[];
  /** Checks what only a registry's rows together, or its headings, can show. */
  checkRows?(rows: readonly RegistryRow[], headings: readonly Heading[], problems: Problems): void;
  /** Gives a row the keys that it would have in the site file. Default: its cells as they are. */
  fromRow?(cells: Cells, context: RowContext): Record<string, unknown>;
  /** Gives the keys to check, for those that depend on the point's device. Default: as they were written. */
  prepare?(entry: PointEntry, report: Pick<RowContext, "fault" | "warn">): unknown;
  /** Why an amendment cannot change this key of this point, if it cannot. */
  whyFixed?(point: Point, key: string): string | undefined;
  /** Checks what involves several keys, and fills in what follows from them. An amended point comes here again. */
  finish(keys: Omit<z.output<Schema>, "notes">, fault: (key: string, text: string) => void): Point;
}

/** The points under a `points` key. */
export function entriesOf(points: Located): PointEntry[] {
  return keysAt(points.data, []).map((name) => ({ name, ...partOf(points, [name]) }));
}

export const placeOf = (entry: PointEntry): Location => entry.locate([], "key");

/** `line 7`, or `meter.csv:7` if that is another file than `from`. */
export function referTo(at: Location, from: Location): string {
  return at.file === from.file ? `line ${at.line}` : `${at.file}:${at.line}`;
}

/** What is wrong with a name that becomes part of a topic. */
export function nameFault(name: string): string | undefined {
  if (name.length > LONGEST_NAME) return `is longer than ${LONGEST_NAME} characters`;
  if (/\p{Cc}/u.test(name)) return "holds a line break or another control character";
  if (name === "__proto__") return "is reserved";
  return name.split("/").some((part) => part.trim() === "")
    ? 'is empty, or has nothing on one side of a "/"'
    : undefined;
}

/** Reads a value that was written as text as the type that its point has. */
export function asValueOf(type: ValueType, value: Value | undefined, fault: (text: string) => void): Value | undefined {
  if (value === undefined || type === "string") return value === undefined ? undefined : String(value);
  const typed = type === "boolean" ? parseBoolean(String(value)) : parseNumber(String(value));
  if (typed === undefined) fault(`must be ${type === "boolean" ? "true or false" : "a number"}, not "${value}"`);
  return typed;
}

function checkWriteOnly(keys: Partial<PointOptions>, fault: (key: string, text: string) => void): void {
  if (!keys.write_only) return;
  if (!keys.writable) fault("write_only", 'needs "writable: true" too');
  if (keys.verify) fault("verify", "cannot be true for a write-only point, which is never read");
  if (keys.interval !== undefined) fault("interval", "does not apply to a write-only point, which is never read");
}

const about = ({ name, keyName }: PointEntry, key: string, text: string): string =>
  `"${keyName?.(key) ?? key}" of point ${name} ${text}.`;

/** Checks a point whose keys are each right in themselves. Returns nothing if it has a fault. */
export function finishPoint<Schema extends z.ZodObject, Point>(
  entry: PointEntry,
  keys: z.output<Schema>,
  kind: PointKind<Schema, Point>,
  problems: Problems,
): Point | undefined {
  const errorsBefore = problems.errorCount;
  const fault = (key: string, text: string): void => problems.error(entry.locate([key]), about(entry, key, text));
  const { notes: _notes, ...kept } = keys;
  checkWriteOnly(kept, fault);
  const point = kind.finish(kept, fault);
  return problems.errorCount > errorsBefore ? undefined : point;
}

/** Returns the points that have no fault. */
export function checkPoints<Schema extends z.ZodObject, Point>(
  entries: readonly PointEntry[],
  kind: PointKind<Schema, Point>,
  problems: Problems,
): Steps<CheckedPoint<Point>[]> {
  return flatMapInSteps(entries, (entry) => {
    const { name, keyName = (key: string): string => key } = entry;
    const errorsBefore = problems.errorCount;
    const badName = nameFault(name);
    if (badName) problems.error(placeOf(entry), `the point name "${name.slice(0, 60)}" ${badName}. Rename it.`);
    const fault = (key: string, text: string): void => problems.error(entry.locate([key]), about(entry, key, text));
    const warn = (key: string, text: string): void => problems.warn(entry.locate([key]), about(entry, key, text));
    const prepared = kind.prepare ? { ...entry, data: kind.prepare(entry, { fault, warn }) } : entry;
    if (!badName && problems.errorCount > errorsBefore) return [];
    const keys = validate(kind.schema, prepared, { owner: () => `point ${name}`, keyName }, problems);
    if (!keys || problems.errorCount > errorsBefore) return [];
    const point = finishPoint(entry, keys, kind, problems);
    return point === undefined ? [] : [{ name, point, entry }];
  });
}
