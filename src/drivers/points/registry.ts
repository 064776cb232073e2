import type { z } from "zod";
import { decimalMarkOf, plainNumber } from "../../common/cell-numbers.ts";
import type { CsvRow, CsvTable, TableKind } from "../../common/csv-table.ts";
import { flatMapInSteps, type Steps } from "../../common/steps.ts";
import { headingsOf, isHeaderLike } from "../../common/table-parts.ts";
import { cellFault } from "../../common/table-rows.ts";
import { shortened } from "../../common/text.ts";
import { MOST_POINTS_A_DEVICE } from "../../config/limits.ts";
import type { Location, Problems } from "../../config/problems.ts";
import { COMMON_NUMERIC_KEYS } from "../device-keys.ts";
import { mergedState } from "../state-names.ts";
import { accessOfWord } from "./access-words.ts";
import { isKnownHeader, mapColumns, type Vocabulary, vocabularyOf } from "./columns.ts";
import { parseCounter } from "./counters.ts";
import { type Cells, type PointEntry, type PointKind, placeOf, type RegistryRow, type RowContext } from "./points.ts";
import { secondHeaderFault, warnOfRowsAbove } from "./stray-rows.ts";
import { TAGS_HEADER, TagsColumn } from "./tags-column.ts";
import { isTotalsRow } from "./totals-row.ts";

export type { RegistryRow } from "./points.ts";

const REGISTRY = {
  noun: "registry",
  example: "name,address,type",
  mostRows: MOST_POINTS_A_DEVICE,
  adviceForMore: "Split the device.",
  adviceForUnknown: '"plenum import points" converts a vendor\'s list.',
};
const WHOLE_NUMBERS = ["address", "instance"];

type AnyKind = Pick<
  PointKind<z.ZodObject, unknown>,
  "schema" | "columns" | "synonyms" | "numericKeys" | "checkRows" | "fromRow"
>;

const vocabularyFor = ({ schema, columns, synonyms }: AnyKind): Vocabulary =>
  vocabularyOf(
    Object.keys(schema.shape).filter((key) => key !== TAGS_HEADER),
    columns,
    synonyms,
  );

/** How to find a registry's header. */
export function registryTableKind(kind: AnyKind): TableKind {
  const vocabulary = vocabularyFor(kind);
  return { ...REGISTRY, isKnown: (header) => header === TAGS_HEADER || isKnownHeader(header, vocabulary) };
}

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
export const locatorOf =
  (file: string, line: number, indexes: ReadonlyMap<string, number>) =>
  (key = "name"): Location => ({ file, line, column: (indexes.get(key) ?? indexes.get("name") ?? 0) + 1 });

/** Returns nothing if the table cannot be read as a registry. */
export function* readRegistry(
  table: CsvTable,
  file: string,
  kind: AnyKind,
  problems: Problems,
): Steps<RegistryRow[] | undefined> {
  const numericKeys = [...(kind.numericKeys ?? []), ...COMMON_NUMERIC_KEYS];
  const vocabulary = vocabularyFor(kind);
  const columns = mapColumns(table, vocabulary, file, problems);
  if (!columns) return undefined;
  const { indexes, headers } = columns;
  const keyName = (key: string): string => table.header.cells[indexes.get(key) ?? -1] ?? key;
  yield;
  const numericCells = numericKeys
    .flatMap((key) => indexes.get(key) ?? [])
    .flatMap((index) => table.rows.map((row) => (row.kinds?.[index] ? "" : (row.cells[index] ?? ""))));
  const mark = decimalMarkOf(numericCells, table.separator);
  const width = table.header.cells.length;
  const totals = isTotalsRow(table.rows, indexes.get("name") ?? 0, indexes.get("address") ?? -1);
  const errorsBefore = problems.errorCount;
  const isKnown = (header: string): boolean => isKnownHeader(header, vocabulary);
  warnOfRowsAbove(table, isKnown, file, problems);
  const tagsColumn = new TagsColumn(table, file);

  const rows = yield* flatMapInSteps(table.rows, (row): RegistryRow[] => {
    const locate = locatorOf(file, row.line, indexes);
    const { name, ...cells }: Cells = Object.fromEntries(
      [...indexes].map(([key, index]) => [key, row.cells[index]]).filter(([, cell]) => cell),
    );
    const isLoneText = row.cells.filter(Boolean).length === 1;
    if (row.cells[0]?.startsWith("#") && !row.kinds?.[0] && (isLoneText || row.cells[0].startsWith("# "))) return [];
    if (name === undefined || (isLoneText && indexes.size > 1)) {
      const lack = name === undefined ? `has no "${keyName("name")}"` : "has nothing but a name";
      problems.warn(locate(), `this row ${lack}, so it is not polled. Start it with "# " if it is a remark.`);
      return [];
    }
    if (isHeaderLike(row, isKnown)) {
      problems.error(locate(), secondHeaderFault(table));
      return [];
    }
    if (totals && row === table.rows.at(-1) && cells.address !== undefined) {
      const seen =
        totals === "surely"
          ? 'has the sum of the addresses above it, so it is not polled. Start it with "# "'
          : 'looks like a row of totals, and is polled as a point. Start it with "# " if it is none, or else give it a type';
      problems.warn(locate(), `the row "${name}" ${seen}.`);
      if (totals === "surely") return [];
    }
    for (const [key, index] of row.kinds ? indexes : []) {
      const fault = key !== "notes" && cellFault(row, index);
      if (!fault) continue;
      problems.error(locate(key), `"${keyName(key)}" of point ${name} ${fault}.`);
      return [];
    }
    if (table.separator !== "" && isShifted(row, width, indexes, numericKeys)) {
      problems.error(
        locate(),
        `the row of ${name} has more cells than the header. Put quotes round a cell that holds "${table.separator}".`,
      );
      return [];
    }
    for (const key of numericKeys) {
      const cell = cells[key];
      if (cell === undefined || row.kinds?.[indexes.get(key) ?? -1] === "fraction") continue;
      cells[key] = plainNumber(cell, mark, WHOLE_NUMBERS.includes(key));
      if (cells[key] !== undefined) continue;
      const advice = `Write ${cell.replace(/[.,]/, "")}, or ${cell}0 if it has decimals.`;
      problems.error(
        locate(key),
        `"${keyName(key)}" of point ${name} is "${cell}", which can be read two ways. ${advice}`,
      );
      return [];
    }
    // Registries had such columns before Plenum read them, and must still load.
    if (cells.counter !== undefined && parseCounter(cells.counter) === undefined) {
      const advice = "Write true, false, or like rollover=1000000; max_per_hour=50.";
      problems.warn(
        locate("counter"),
        `"${keyName("counter")}" of point ${name} is not used, so it is no counter. ${advice}`,
      );
      delete cells.counter;
    }
    const merged = cells.states === undefined ? undefined : mergedState(cells.states);
    if (merged)
      problems.warn(
        locate("states"),
        `state ${merged[0]} of point ${name} is called "${shortened(merged[1], 40)}", which may be several states. Write them like 0=off; 1=on.`,
      );
    return [{ name, cells: Object.assign(cells, tagsColumn.read(row, name)), headers, locate, keyName }];
  });
  tagsColumn.warn(problems);
  if (rows.length === 0 && problems.errorCount === errorsBefore) {
    problems.error(
      { file, line: table.header.line, column: 1 },
      "the registry has no points. Add a row for each, under the header.",
    );
  }
  yield;
  kind.checkRows?.(rows, headingsOf(table, [indexes.get("address") ?? -1]), problems);
  return rows;
}

/**
 * `writable` may have words such as R/W. A vendor's `Access` tells what the device allows, which is not what the site
 * permits, so it makes no point writable.
 */
function withAccess({ access, ...cells }: Cells, { headers, warnOnce }: RowContext): Cells {
  if (!headers.has("writable") && (accessOfWord(access ?? "") ?? "read") !== "read")
    warnOnce(
      "access",
      'says that it can be written, but that column makes no point writable. To allow writes, call it "writable". If not, start its header with "note"',
    );
  const stated = accessOfWord(cells.writable ?? "");
  if (stated === undefined) return cells;
  return { ...cells, writable: String(stated !== "read"), ...(stated === "write" && { write_only: "true" }) };
}

/** Words each row as the site file would. Rows with faults are left out. */
export function* entriesOfRows(rows: readonly RegistryRow[], kind: AnyKind, problems: Problems): Steps<PointEntry[]> {
  const entries = new Map<string, PointEntry>();
  const said = new Set<string>();
  for (const { name, cells, headers, locate, keyName } of rows) {
    yield;
    const errorsBefore = problems.errorCount;
    const about = (key: string, text: string): string => `"${keyName(key)}" of point ${name} ${text}.`;
    const context: RowContext = {
      headers,
      fault: (key, text) => problems.error(locate(key), about(key, text)),
      warn: (key, text) => problems.warn(locate(key), about(key, text)),
      warnOnce(key, text) {
        if (!said.has(text)) context.warn(key, text);
        said.add(text);
      },
    };
    const written = withAccess(cells, context);
    const data = kind.fromRow?.(written, context) ?? written;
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
