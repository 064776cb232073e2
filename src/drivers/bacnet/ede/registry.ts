// An EDE file as a device's registry.

import { decimalMarkOf, plainId, plainNumber } from "../../../common/cell-numbers.ts";
import { type CsvTable, plainHeader } from "../../../common/csv-table.ts";
import { flatMapInSteps, type Steps } from "../../../common/steps.ts";
import { isNumbered } from "../../../common/table-parts.ts";
import { type CsvRow, cellFault, usualWidth } from "../../../common/table-rows.ts";
import { plural } from "../../../common/text.ts";
import type { Location, Problems } from "../../../config/problems.ts";
import { uniqueNames } from "../../points/point-names.ts";
import type { Cells } from "../../points/points.ts";
import { locatorOf, type RegistryRow } from "../../points/registry.ts";
import { secondHeaderFault, warnOfRowsAbove } from "../../points/stray-rows.ts";
import { TagsColumn } from "../../points/tags-column.ts";
import { EDE_COLUMNS, isEdeHeader, isEdeRemark, objectOfRow, refersToStates } from "./objects.ts";
import type { StateTexts } from "./state-texts.ts";

const MOST_LISTED = 12;

export interface EdeFile {
  /** As it is shown. */
  file: string;
  table: CsvTable;
  stateTexts: StateTexts | undefined;
  /** A sentence that says where the state texts are looked for. */
  adviceForStates: string;
}

const listed = (items: readonly string[]): string =>
  `${items.slice(0, MOST_LISTED).join(", ")}${items.length > MOST_LISTED ? " and more" : ""}`;

/** The rows of one device. A file of one device needs no `deviceId`. */
function rowsOfDevice(
  { file, table }: EdeFile,
  deviceAt: number,
  { id, at }: { id: number | undefined; at: Location },
  problems: Problems,
): CsvRow[] | undefined {
  const rows = table.rows.filter((row) => !isEdeRemark(row));
  const byDevice = Map.groupBy(rows, ({ cells }) => plainId(cells[deviceAt] ?? ""));
  // A maker's file for a product leaves the number open.
  if (byDevice.size <= 1 && (id === undefined || byDevice.has(""))) return rows;
  const isNumber = (device: string): boolean => /^\d+$/.test(device);
  for (const { line } of [...byDevice].flatMap(([device, its]) => (isNumber(device) ? [] : its)))
    problems.warn(
      { file, line, column: deviceAt + 1 },
      'this row has no device number, so it is not polled. Start it with "#" if it is a remark.',
    );
  const devices = [...byDevice.keys()].filter(isNumber);
  const own = byDevice.get(String(id ?? (devices.length === 1 ? devices[0] : "none")));
  if (own) return own;
  const has = `${devices.length === 1 ? "the device" : "the devices"} ${listed(devices)}`.trim();
  problems.error(
    at,
    id === undefined
      ? `${file} lists ${has}. Say which is meant with "device_id".`
      : `${file} has no device ${id}, only ${has}. Correct "device_id", or convert the file with "plenum import points".`,
  );
  return undefined;
}

/** No point is writable: the file tells what a device allows, and not what the site permits. */
export function* edeRegistryRows(
  ede: EdeFile,
  device: { id: number | undefined; at: Location },
  problems: Problems,
): Steps<RegistryRow[] | undefined> {
  const { file, table, stateTexts } = ede;
  const plain = table.header.cells.map(plainHeader);
  const indexes = new Map(
    Object.entries(EDE_COLUMNS).map(([key, header]) => [key, plain.findIndex((name) => header.test(name))]),
  );
  const indexOf = (key: string): number => indexes.get(key) ?? -1;
  if (indexOf("device") < 0) {
    const fault = 'the EDE file has no column "device obj.-instance", so its devices cannot be told apart. Add it.';
    return void problems.error({ file, line: table.header.line, column: 1 }, fault);
  }
  // A header starts with "#", so that of a second file which was appended would pass for a remark.
  const second = table.rows.find(({ cells }) => !cells.some(isNumbered) && isEdeHeader(cells));
  if (second) return void problems.error({ file, line: second.line, column: 1 }, secondHeaderFault(table));
  warnOfRowsAbove(table, (name) => Object.values(EDE_COLUMNS).some((header) => header.test(name)), file, problems);
  const rows = rowsOfDevice(ede, indexOf("device"), device, problems);
  if (!rows) return undefined;
  yield;
  const limits = rows.flatMap(({ cells, kinds }) =>
    ["min", "max"].map((key) => (kinds?.[indexOf(key)] ? "" : (cells[indexOf(key)] ?? ""))),
  );
  const mark = decimalMarkOf(limits, table.separator);
  const width = usualWidth(table);
  const firstPlaces = new Map<string, Location>();
  const withoutValue: string[] = [];
  const tagsColumn = new TagsColumn(table, file);
  const found = yield* flatMapInSteps(rows, (row) => {
    const locate = locatorOf(file, row.line, indexes);
    const refuse = (key: string, text: string): [] => {
      problems.error(locate(key), `${text}.`);
      return [];
    };
    if (row.cells.length > width)
      return refuse(
        "notes",
        `this row has more cells than the others. Put quotes round a cell that holds "${table.separator}"`,
      );
    const cells: Cells = {};
    for (const [key, index] of indexes) {
      const [cell, isLimit] = [row.cells[index], key === "min" || key === "max"];
      if (!cell || key === "notes" || (isLimit && row.kinds?.[index] === "rounded")) continue;
      const fault = cellFault(row, index);
      if (fault) return refuse(key, `"${table.header.cells[index]}" ${fault}`);
      cells[key] = isLimit && !row.kinds?.[index] ? plainNumber(cell, mark, false) : cell;
      if (cells[key] === undefined)
        return refuse(
          key,
          `"${cell}" can be read two ways. Write ${cell.replace(/[.,]/, "")}, or ${cell}0 if it has decimals`,
        );
    }
    const listedObject = objectOfRow(cells, stateTexts);
    if ("fault" in listedObject) return refuse("object_type", listedObject.fault);
    if ("noValue" in listedObject) {
      if (listedObject.noValue !== "device") withoutValue.push(listedObject.noValue);
      return [];
    }
    const lacksTexts = !stateTexts && refersToStates(cells);
    for (const caveat of [
      ...listedObject.caveats,
      ...(lacksTexts ? [`The states have no names. ${ede.adviceForStates}`] : []),
    ])
      firstPlaces.getOrInsert(caveat, locate());
    const tags = tagsColumn.read(row, listedObject.object);
    return [{ ...listedObject, cells: { ...listedObject.cells, ...tags }, locate }];
  });
  tagsColumn.warn(problems);
  for (const [caveat, at] of firstPlaces)
    problems.warn(
      at,
      caveat.replace(/^./, (first) => first.toLowerCase()),
    );
  const top = { file, line: rows[0]?.line ?? table.header.line, column: 1 };
  if (withoutValue.length > 0) {
    const types = listed([...new Set(withoutValue)]);
    problems.warn(
      top,
      `objects with no plain present value are not polled: ${plural(withoutValue.length, "row")}, of the types ${types}.`,
    );
  }
  if (found.length === 0) problems.error(top, "the EDE file has no points for this device.");
  const names = uniqueNames(found.map((one) => one.names));
  const headers = new Set(plain);
  const keyName = (key: string): string => table.header.cells[indexOf(key)] ?? key;
  return found.map(({ object, cells, locate }, at) => ({
    name: names[at] as string,
    cells: { ...cells, object },
    headers,
    locate,
    keyName,
  }));
}
