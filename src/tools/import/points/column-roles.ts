// Decides what each column of a list holds.
import { plainHeader } from "../../../common/csv-table.ts";
import { UsageError } from "../../../common/errors.ts";
import { suggest } from "../../../common/suggest.ts";
import { columnLetter } from "../../../common/table-rows.ts";
import { mostFit } from "../../../drivers/points/columns.ts";
import type { ColumnRole } from "../../../drivers/points/list-converter.ts";
import type { FoundTable } from "./find-table.ts";
import type { Ask, ImportOptions } from "./options.ts";

export interface ListColumn {
  index: number;
  letter: string;
  header: string;
  /** One for each row. */
  cells: string[];
  role?: ColumnRole | undefined;
}

export const labelOf = ({ header, letter }: ListColumn): string => (header ? `"${header}"` : letter);

/** The columns that have a header or a cell. */
export function columnsOf({ header, rows }: FoundTable): ListColumn[] {
  const width = rows.reduce((most, { cells }) => Math.max(most, cells.length), header.cells.length);
  return Array.from({ length: width }, (_, index) => ({
    index,
    letter: columnLetter(index),
    header: (header.cells[index] ?? "").replace(/\s+/g, " "),
    cells: rows.map(({ cells }) => cells[index] ?? ""),
  })).filter((column) => column.header !== "" || column.cells.some(Boolean));
}

/** By its header, or else by its letter. */
export function columnNamed(columns: readonly ListColumn[], name: string): ListColumn {
  const [column, twin] = columns.filter(
    ({ header }) => header !== "" && (plainHeader(header) || header) === (plainHeader(name) || name),
  );
  if (column && twin)
    throw new UsageError(
      `Two columns are called "${name}". Give the letter of one: ${column.letter} or ${twin.letter}.`,
    );
  const found = column ?? columns.find(({ letter }) => letter === name.toUpperCase());
  if (found) return found;
  throw new UsageError(
    `The list has no column "${name}". ${suggest(
      name,
      columns.map(({ header, letter }) => header || letter),
    )}`,
  );
}

/** Roles for which the first of two columns will do, since they change no value. */
const DESCRIPTIVE = ["notes", "states", "device", "tags"];

function giveRole(role: ColumnRole, free: readonly ListColumn[], ask: Ask): void {
  // A column that names only a few of the rows holds their nicknames.
  const isFullEnough = ({ cells }: ListColumn): boolean =>
    role.name !== "name" || 4 * cells.filter(Boolean).length >= cells.length;
  const { fits } = role;
  for (const pattern of role.headers) {
    const [first, ...others] = free
      .filter(isFullEnough)
      .filter(
        ({ header, cells }) =>
          pattern.test(plainHeader(header)) && (!fits || mostFit(cells, (cell) => fits(cell, plainHeader(header)))),
      );
    if (!first) continue;
    first.role = role;
    const rivals = others.filter(({ cells }) => cells.some((cell, at) => cell !== first.cells[at]));
    if (rivals.length > 0 && !DESCRIPTIVE.includes(role.name)) {
      const labels = [first, ...rivals].map((column) => `${column.letter} ("${column.header}")`).join(" and ");
      ask("--column", `The columns ${labels} could each be the ${role.name}. Give --column ${role.name}=COLUMN.`);
    }
    return;
  }
}

/** Sets `role` on the columns, from the flags and then from the headers. */
export function giveRoles(columns: ListColumn[], { converter }: FoundTable, options: ImportOptions, ask: Ask): void {
  const { roles } = converter;
  const roleNamed = (name: string): ColumnRole | undefined => roles.find((role) => role.name === name);
  const ignored = new Set(options.ignore?.map((name) => columnNamed(columns, name)));
  for (const [name, column] of options.column ?? []) {
    if (!roleNamed(name))
      throw new UsageError(
        `A list for ${converter.driver} has no "${name}". ${suggest(
          name,
          roles.map((role) => role.name),
        )}`,
      );
    for (const earlier of columns) if (earlier.role?.name === name) earlier.role = undefined;
    columnNamed(columns, column).role = roleNamed(name);
  }
  const holderOf = (name: string): ListColumn | undefined => columns.find(({ role }) => role?.name === name);
  const free = (): ListColumn[] =>
    columns.filter((column) => !column.role && !ignored.has(column) && column.cells.some(Boolean));
  const notes = roleNamed("notes") as ColumnRole;
  for (const role of roles) if (role !== notes && !holderOf(role.name)) giveRole(role, free(), ask);
  // A list with no names has them as its descriptions.
  if (!holderOf("name"))
    giveRole({ ...(roleNamed("name") as ColumnRole), headers: notes.headers.slice(0, 1) }, free(), ask);
  if (!holderOf("notes")) giveRole(notes, free(), ask);

  if (!holderOf("name")) ask("--column", "No column was found with the points' names. Give --column name=COLUMN.");
  const locators = roles.filter(({ isLocator }) => isLocator).map(({ name }) => name);
  if (!locators.some(holderOf)) {
    const other =
      options.driver === undefined && converter.driver === "modbus"
        ? " For a list of BACnet objects, give --driver bacnet."
        : "";
    ask(
      "--column",
      `No column was found with each point's ${locators[0]}. Give --column ${locators[0]}=COLUMN.${other}`,
    );
  }
}
