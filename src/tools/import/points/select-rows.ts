// Picks the rows of a list that the flags ask for, and gives their cells by role.
import { decimalMarkOf, plainId, plainNumber } from "../../../common/cell-numbers.ts";
import { UsageError } from "../../../common/errors.ts";
import { suggest } from "../../../common/suggest.ts";
import { type CsvRow, cellFault, usualWidth } from "../../../common/table-rows.ts";
import { plural } from "../../../common/text.ts";
import { isEdeHeader, isEdeRemark } from "../../../drivers/bacnet/ede/objects.ts";
import type { ConversionContext, ListRow } from "../../../drivers/points/list-converter.ts";
import type { Cells } from "../../../drivers/points/points.ts";
import { columnNamed, type ListColumn, labelOf } from "./column-roles.ts";
import type { FoundTable } from "./find-table.ts";
import { type ImportOptions, isInRows } from "./options.ts";

const MOST_DEVICES_LISTED = 40;

type Reporter = Pick<ConversionContext<unknown>, "ask" | "leaveOut">;

/** The rows that `--rows`, `--where` and `--device-id` let through. */
export function selectRows(
  { rows }: FoundTable,
  columns: readonly ListColumn[],
  options: ImportOptions,
  { leaveOut }: Reporter,
): CsvRow[] {
  const conditions = (options.where ?? []).map(([name, value]) => ({ column: columnNamed(columns, name), value }));
  if (options.deviceId !== undefined) {
    const column = columns.find(({ role }) => role?.name === "device");
    if (!column)
      throw new UsageError("The list has no column of devices. Give --column device=COLUMN, or leave --device-id out.");
    conditions.push({ column, value: options.deviceId });
  }
  const isSame = (cell: string | undefined, value: string): boolean =>
    plainId(cell ?? "").toLowerCase() === plainId(value).toLowerCase();
  for (const { column, value } of conditions)
    if (!column.cells.some((cell) => isSame(cell, value)))
      throw new UsageError(
        `No row has "${value}" in the column ${labelOf(column)}. ${suggest(value, new Set(column.cells.filter(Boolean)))}`,
      );
  const byColumn = [...Map.groupBy(conditions, ({ column }) => column)];
  return rows.filter(({ line, cells }) => {
    const isInRange = isInRows(line, options);
    const [failed] =
      byColumn.find(([{ index }, wanted]) => !wanted.some(({ value }) => isSame(cells[index], value))) ?? [];
    if (!isInRange) leaveOut(line, "it is outside --rows");
    else if (failed) leaveOut(line, `its ${labelOf(failed)} is not one that was asked for`);
    return isInRange && !failed;
  });
}

/** A registry is for one device. Several are taken together only if `--where` names each of them. */
export function askIfSeveralDevices(
  rows: readonly ListRow[],
  columns: readonly ListColumn[],
  options: ImportOptions,
  { ask }: Reporter,
): void {
  const column = columns.find(({ role }) => role?.name === "device");
  const devices = [...Map.groupBy(rows, ({ cells }) => cells.device)].filter(([device]) => device !== undefined);
  if (!column || devices.length < 2 || options.where?.some(([name]) => columnNamed(columns, name) === column)) return;
  const listed = devices
    .slice(0, MOST_DEVICES_LISTED)
    .map(([device, its]) => `${device} (${plural(its.length, "row")})`);
  ask(
    "--device-id",
    `The column ${labelOf(column)} names ${devices.length} devices: ${listed.join(", ")}${devices.length > listed.length ? " and more" : ""}. ` +
      `Give --device-id with one of them, or --ignore ${column.letter} if they are all one device.`,
  );
}

export function cellsByRole(
  rows: readonly CsvRow[],
  table: FoundTable,
  columns: readonly ListColumn[],
  { decimal }: ImportOptions,
  { ask, leaveOut }: Reporter,
): ListRow[] {
  const used = columns.flatMap(({ role, ...column }) => (role ? [{ ...column, role }] : []));
  const decimals = used
    .filter(({ role }) => role.numbers === "decimal")
    .flatMap(({ index }) => rows.map(({ cells, kinds }) => (kinds?.[index] ? "" : (cells[index] ?? ""))));
  const mark = decimal ? ({ point: ".", comma: "," } as const)[decimal] : decimalMarkOf(decimals, table.separator);
  const width = table.header.cells.length > 0 ? usualWidth(table) : Infinity;
  const isEde = isEdeHeader(table.header.cells);

  function readRow(row: CsvRow): Cells | string {
    if (row.cells.filter(Boolean).length === 1 || !used.some(({ role, index }) => role.isLocator && row.cells[index]))
      return "it is a heading or a remark, or has no address";
    // Outside an EDE file, "#1 pump" may be a name.
    if (isEdeRemark(row) && (isEde || !/^#\w/.test(row.cells[0] ?? ""))) return 'it starts with "#"';
    if (row.cells.length > width)
      return `it has more cells than the others, as if a "${table.separator}" lacked quotes`;
    const cells: Cells = {};
    for (const column of used) {
      const { role, index } = column;
      const cell = row.cells[index] ?? "";
      const fault = cellFault(row, index);
      const isHarmless =
        /^(notes|tags)$/.test(role.name) || (row.kinds?.[index] === "rounded" && /^(min|max)$/.test(role.name));
      if (fault && !isHarmless) return `its ${labelOf(column)} ${fault}`;
      if (fault || /^([-–—]*|n\/a)$/i.test(cell)) continue;
      const plain = role.numbers && !row.kinds?.[index] ? plainNumber(cell, mark, role.numbers === "whole") : cell;
      if (plain === undefined && !decimal)
        ask(
          "--decimal",
          `The column ${labelOf(column)} has numbers like 1,000 or 1.000, which can be read two ways. Give --decimal point or --decimal comma.`,
        );
      cells[role.name] = role.name === "device" ? plainId(cell) : (plain ?? cell.replace(/[.,]/, ""));
    }
    return cells;
  }

  return rows.flatMap((row) => {
    const cells = readRow(row);
    if (typeof cells !== "string") return [{ line: row.line, cells }];
    leaveOut(row.line, cells);
    return [];
  });
}
