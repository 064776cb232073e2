// From the cells of a trend file's column to readings in °F, percent, or on and off.
import { type CsvTable, decimalMarkOf, isOn, plural } from "../../../src/index.ts";
import type { Settings } from "./config.ts";
import { type Input, isStatus, isTemperature, measureOf, type Series, unitsIn, VALVE_SLACK } from "./inputs.ts";

export const BLANK = /^(|-+|#?n\/?a|nan|null|none|no ?data|\?+)$/i;
/** A number, and perhaps its unit, or a status in braces. */
const FIGURE = /^([-+\u2212]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)\s*(%|[°º]?\s*[CF]|deg\s*[CF])?(?:\s*\{ok\})?$/i;
/** No room's air is above this in °C, or below it in °F. */
const WARMEST_CELSIUS = 45;
/** A signal of 0 to 10 V, or of 0 to 1, may read this much over. */
const OVERSHOOT = 1.05;

export interface Column extends Series {
  input: Input;
  /** 1 for each row whose cell is empty or cannot be read. */
  blanks: Uint8Array;
  /** What had to be assumed to read it. */
  assumptions: string[];
  /** Of a temperature, as the file has it. */
  units?: Settings["units"];
  /** True if its title or its cells give the units. */
  statesUnits?: boolean;
}

const numbersIn = (column: Column | undefined): Float64Array =>
  Float64Array.from(column?.values.filter((value) => typeof value === "number") ?? []).sort();

/** The numbers and the words for on and off, as they are written. */
function rawColumn({ header, rows, separator }: CsvTable, input: Input, name: string): Column {
  const at = header.cells.indexOf(name);
  const cells = rows.map((row) => row.cells[at]?.replace(/[０-９．]/g, (wide) => wide.normalize("NFKC")) ?? "");
  const mayGroup = decimalMarkOf(cells, separator) === "." && cells.some((cell) => cell.includes("."));
  const values = cells.map((cell) => {
    const figure = FIGURE.exec(cell)?.[1];
    if (figure === undefined) return isStatus(input) ? isOn(cell.replace(/\s*\{ok\}$/, "")) : undefined;
    return Number(figure.replace(",", mayGroup && /,\d{3}$/.test(figure) ? "" : ".").replace("\u2212", "-"));
  });
  const odd = rows.filter((_, row) => values[row] === undefined && !BLANK.test(cells[row] ?? ""));
  const assumptions = odd[0]
    ? [
        `"${name}" has ${plural(odd.length, "cell")} that cannot be read and count as blank, like "${odd[0].cells[at]?.slice(0, 40)}" on line ${odd[0].line}.`,
      ]
    : [];
  const units = isTemperature(input)
    ? (unitsIn(name) ?? unitsIn(FIGURE.exec(cells.find(Boolean) ?? "")?.[2] ?? ""))
    : undefined;
  const blanks = Uint8Array.from(values, (value) => Number(value === undefined));
  return { input, name, values, blanks, assumptions, units, statesUnits: units !== undefined };
}

/** For the temperatures that do not state theirs: those of one that does, or else by how warm the indoor air is. */
function usualUnits(columns: readonly Column[]): Settings["units"] {
  const indoors = columns
    .filter(({ input, statesUnits }) => (input === "rat" || input === "mat") && !statesUnits)
    .map((column) => numbersIn(column).filter((number) => number > 0))
    .flatMap((numbers) => numbers[numbers.length >> 1] ?? []);
  const usual = indoors.length > 0 ? Math.max(...indoors) : Number.POSITIVE_INFINITY;
  return columns.find(({ units }) => units)?.units ?? (usual < WARMEST_CELSIUS ? "degC" : "degF");
}

function damperScaleOf(column: Column): number {
  const widest = numbersIn(column).at(-1) ?? 0;
  const isVolts = /\b(v|vdc|volts?)\b/i.test(column.name) && widest <= 10 * OVERSHOOT;
  const scale = isVolts ? 10 : widest > 0 && widest <= OVERSHOOT && !/%|percent|pct/i.test(column.name) ? 1 : 100;
  column.assumptions.push(`The damper runs from 0 to ${scale}.`);
  return scale;
}

/** BACnet's multi-state values count from 1. A fan that is 1 or 2, and never 0, shows that the file has them. */
function isMultiStateFan(column: Column): boolean {
  const numbers = column.input === "fan" ? numbersIn(column) : new Float64Array();
  return numbers[0] === 1 && numbers.at(-1) === 2 && numbers.every(Number.isInteger);
}

function convertStatus(column: Column, countsFromOne: boolean): void {
  const { name, values, assumptions, input } = column;
  const numbers = numbersIn(column);
  const greatest = numbers.at(-1) ?? 0;
  if (countsFromOne && (numbers[0] ?? 0) >= 1 && greatest <= VALVE_SLACK && input !== "occupied") {
    assumptions.push(`"${name}" is off at 1, and on above that.`);
    column.values = values.map((value) => (typeof value === "number" ? value > 1 : value));
    return;
  }
  const isFraction = greatest <= VALVE_SLACK && numbers.some((number) => !Number.isInteger(number));
  const least = greatest > VALVE_SLACK ? VALVE_SLACK : isFraction ? VALVE_SLACK / 100 : 0;
  if (input === "occupied") {
    // Makers number their occupancy modes differently, so only words, and 0 and 1, are understood.
    column.values = values.map((value) => (typeof value !== "number" ? value : greatest > 1 ? undefined : isOn(value)));
    return;
  }
  if (least > 0 || greatest > 1) assumptions.push(`"${name}" counts as on when it is above ${least}.`);
  const percentEach = greatest > 10 * OVERSHOOT ? 1 : isFraction && greatest <= OVERSHOOT ? 100 : undefined;
  if (percentEach) column.levels = values.map((value) => (typeof value === "number" ? percentEach * value : undefined));
  column.values = values.map((value) =>
    typeof value === "number" ? isOn(value < -least ? value : Number(value > least)) : value,
  );
}

/** Reads each of the named columns as its input. */
export function readColumns(
  table: CsvTable,
  named: readonly [Input, string[]][],
  settings: Settings,
): [Input, Column[]][] {
  const read = named.map(([input, names]): [Input, Column[]] => [
    input,
    names.map((name) => rawColumn(table, input, name)),
  ]);
  const columns = read.flatMap(([, some]) => some);
  const [usual, countsFromOne] = [usualUnits(columns), columns.some(isMultiStateFan)];
  for (const column of columns) {
    const { input, values } = column;
    if (isStatus(input)) convertStatus(column, countsFromOne);
    else {
      const scale = input === "damper" ? (settings.damper_scale ?? damperScaleOf(column)) : 100;
      if (input !== "damper") column.units = settings.units ?? column.units ?? usual;
      column.values = values.map((value) => measureOf(input, value, column.units, scale));
    }
  }
  return read;
}

export function unitsText(columns: readonly Column[]): string {
  const shown = new Set(columns.flatMap(({ units }) => units?.replace("deg", "°") ?? []));
  const source = columns.some(({ statesUnits }) => statesUnits)
    ? "what the file says"
    : "how warm the indoor air reads";
  return `Temperatures are in ${[...shown].join(" and ") || "°F"}, by ${source}.`;
}
