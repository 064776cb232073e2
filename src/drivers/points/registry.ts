import type { z } from "zod";
import { decimalMarkOf, plainNumber } from "../../common/cell-numbers.ts";
import { type CsvRow, readTable } from "../../common/csv-table.ts";
import { flatMapInSteps, type Steps } from "../../common/steps.ts";
import { MOST_POINTS_A_DEVICE } from "../../config/limits.ts";
import type { Location, Problems } from "../../config/problems.ts";
import { COMMON_NUMERIC_KEYS } from "../device-keys.ts";
import { knownHeaders, mapColumns } from "./columns.ts";
import { type Cells, type PointEntry, type PointKind, placeOf } from "./points.ts";

const REGISTRY = {
  noun: "registry",
  example: "name,address,type",
  mostRows: MOST_POINTS_A_DEVICE,
  adviceForMore: "Split the device.",
};
const WHOLE_NUMBERS = ["address", "instance"];

/** One point's row. */
export interface RegistryRow {
  name: string;
  cells: Cells;
  headers: ReadonlySet<string>;
  /** The column is the cell's number in its row. */
  locate(key?: string): Location;
  keyName(key: string): string;
}

type AnyKind = Pick<PointKind<z.ZodObject, unknown>, "schema" | "columns" | "numericKeys" | "fromRow">;

/** A separator that was not quoted shifts the cells after it. Only in a final note does that do no harm. */
function isShifted(
  { cells }: CsvRow,
  width: number,
  indexes: Map<string, number>,
  numericKeys: readonly string[],
): boolean {
  if (cells.length <= width) return false;
  if (Math.max(...indexes.values()) === width - 1 && cells.slice(width).some(Boolean)) return true;
  const numeric = numericKeys.filter((key) => !WHOLE_NUMBERS.includes(key)).flatMap((key) => indexes.get(key) ?? []);
  return numeric.some((at) => !numeric.includes(at + 1) && /^-?\d+,\d+$/.test(`${cells[at]},${cells[at + 1]}`));
}

/** It is made apart from the row, so that it does not keep the row's cells in memory. */
const locatorOf =
  (file: string, line: number, indexes: ReadonlyMap<string, number>) =>
  (key = "name"): Location => ({ file, line, column: (indexes.get(key) ?? indexes.get("name") ?? 0) + 1 });

/** Returns nothing if the file cannot be read as a registry. */
export function* readRegistry(
  text: string,
  file: string,
  kind: AnyKind,
  problems: Problems,
): Steps<RegistryRow[] | undefined> {
  const numericKeys = [...(kind.numericKeys ?? []), ...COMMON_NUMERIC_KEYS];
  const known = knownHeaders(Object.keys(kind.schema.shape), kind.columns ?? {});
  const table = yield* readTable(text, { ...REGISTRY, isKnown: (header) => known.has(header) }, (line, message) =>
    problems.error({ file, line, column: 1 }, message),
  );
  const columns = table && mapColumns(table, known, file, problems);
  if (!table || !columns) return undefined;
  const { indexes, headers } = columns;
  const keyName = (key: string): string => table.header.cells[indexes.get(key) ?? -1] ?? key;
  yield;
  const numericCells = numericKeys
    .flatMap((key) => indexes.get(key) ?? [])
    .flatMap((index) => table.rows.map((row) => row.cells[index] ?? ""));
  const mark = decimalMarkOf(numericCells, table.separator);
  const width = table.header.cells.length;
  const errorsBefore = problems.errorCount;

  const rows = yield* flatMapInSteps(table.rows, (row): RegistryRow[] => {
    const locate = locatorOf(file, row.line, indexes);
    const { name, ...cells }: Cells = Object.fromEntries(
      [...indexes].map(([key, index]) => [key, row.cells[index]]).filter(([, cell]) => cell),
    );
    const isLoneText = row.cells.filter(Boolean).length === 1;
    if (row.cells[0]?.startsWith("#") && (isLoneText || row.cells[0].startsWith("# "))) return [];
    if (name === undefined || (isLoneText && indexes.size > 1)) {
      const lack = name === undefined ? `has no "${keyName("name")}"` : "has nothing but a name";
      problems.warn(locate(), `this row ${lack}, so it is not polled. Start it with "# " if it is a remark.`);
      return [];
    }
    if (isShifted(row, width, indexes, numericKeys)) {
      problems.error(
        locate(),
        `the row of ${name} has more cells than the header. Put quotes round a cell that holds "${table.separator}".`,
      );
      return [];
    }
    for (const key of numericKeys) {
      const cell = cells[key];
      if (cell === undefined) continue;
      cells[key] = plainNumber(cell, mark, WHOLE_NUMBERS.includes(key));
      if (cells[key] !== undefined) continue;
      const advice = `Write ${cell.replace(/[.,]/, "")}, or ${cell}0 if it has decimals.`;
      problems.error(
        locate(key),
        `"${keyName(key)}" of point ${name} is "${cell}", which can be read two ways. ${advice}`,
      );
      return [];
    }
    return [{ name, cells, headers, locate, keyName }];
  });
  if (rows.length === 0 && problems.errorCount === errorsBefore) {
    problems.error(
      { file, line: table.header.line, column: 1 },
      "the registry has no points. Add a row for each, under the header.",
    );
  }
  return rows;
}

/** Words each row as the site file would. Rows with faults are left out. */
export function* entriesOfRows(rows: readonly RegistryRow[], kind: AnyKind, problems: Problems): Steps<PointEntry[]> {
  const entries = new Map<string, PointEntry>();
  for (const { name, cells, headers, locate, keyName } of rows) {
    yield;
    const errorsBefore = problems.errorCount;
    const about = (key: string, text: string): string => `"${keyName(key)}" of point ${name} ${text}.`;
    const data = (kind.fromRow ?? (() => cells))(cells, {
      headers,
      fault: (key, text) => problems.error(locate(key), about(key, text)),
      warn: (key, text) => problems.warn(locate(key), about(key, text)),
    });
    if (problems.errorCount > errorsBefore) continue;
    const twin = entries.get(name);
    if (twin) {
      const repeated = `point ${name} is repeated: it is on line ${placeOf(twin).line} too`;
      // VOLTTRON's own samples repeat a name, and sites that run on them have the later row's history.
      if (!headers.has("volttronpointname")) problems.error(locate(), `${repeated}. Rename one.`);
      else problems.warn(locate(), `${repeated}. As in VOLTTRON, only this row is polled. Rename one to have both.`);
    }
    entries.set(name, { name, data, keyName, locate: ([key]) => locate(key === undefined ? undefined : String(key)) });
  }
  return [...entries.values()];
}
