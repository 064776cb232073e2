// From a building system's export to samples, with all that had to be assumed on the way.

import {
  type CsvTable,
  decimalMarkOf,
  isOn,
  PlenumError,
  plainHeader,
  plural,
  readTable,
  runAtOnce,
} from "../../../src/index.ts";
import type { Settings } from "./config.ts";
import {
  foundIn,
  INPUTS,
  type Input,
  MEASURES,
  matchInputs,
  measureOf,
  namedAmong,
  type Sample,
  STATUSES,
  soundsLikeInput,
  sourcesText,
  TEMPERATURES,
  unitsIn,
  VALVE_SLACK,
} from "./inputs.ts";
import { readTimes } from "./trend-times.ts";

const TREND = {
  noun: "file",
  example: "Timestamp,OutsideAirTemp,ReturnAirTemp,MixedAirTemp,Damper,CompressorStatus,FanStatus",
  mostRows: 1_100_000,
  adviceForMore: "Split it by year.",
};
const STAMP_NAME = /^(timestamp|date(and)?time|localtime|time|ts$|datum|zeit)/;
const BLANK = /^(|-+|#?n\/?a|nan|null|none|no ?data|\?+)$/i;
/** A number, and perhaps its unit, or a status in braces. */
const FIGURE = /^([-+\u2212]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)\s*(%|[°º]?\s*[CF]|deg\s*[CF])?(?:\s*\{ok\})?$/i;
/** No room's air is above this in °C, or below it in °F. */
const WARMEST_CELSIUS = 45;

export interface Trend {
  samples: Sample[];
  zone: string;
  lacksMixedAir: boolean;
  assumptions: string[];
}

type Column = (number | boolean | undefined)[];

const numbersIn = (column: Column = []): Float64Array =>
  Float64Array.from(column.filter((value) => typeof value === "number")).sort();

function stampsOf({ header, rows }: CsvTable, asked: string | undefined): { title: string; cells: string[] } {
  const plain = header.cells.map(plainHeader);
  const named =
    asked === undefined
      ? plain.findIndex((name) => STAMP_NAME.test(name))
      : header.cells.indexOf(namedAmong(header.cells, asked, "column"));
  const isTimeOfDay = (at: number): boolean =>
    /^\d\d?:\d\d[^/-]*$/.test(rows.find(({ cells }) => cells[at])?.cells[at] ?? "");
  const [date, time] = [
    plain.findIndex((name) => /^(date|datum|day)/.test(name)),
    plain.findIndex((_, at) => isTimeOfDay(at)),
  ];
  const isSplit = date >= 0 && time >= 0 && date !== time && [date, time, -1].includes(named);
  const columns = isSplit ? [date, time] : [named >= 0 ? named : Math.max(0, date)];
  return {
    title: columns.map((at) => header.cells[at]).join('" and "'),
    cells: rows.map(({ cells }) =>
      columns
        .map((at) => cells[at] ?? "")
        .join(" ")
        .trim(),
    ),
  };
}

/** Turns the rows of one trend file into samples, and notes what it had to assume. */
class TrendReader {
  readonly assumptions: string[] = [];
  private countsFromOne = false;

  constructor(
    private readonly table: CsvTable,
    private readonly settings: Settings,
  ) {}

  column(input: Input, name: string): Column {
    const { header, rows, separator } = this.table;
    const at = header.cells.indexOf(name);
    const cells = rows.map((row) => row.cells[at]?.replace(/[０-９．]/g, (wide) => wide.normalize("NFKC")) ?? "");
    const isStatus = (STATUSES as readonly string[]).includes(input);
    const mayGroup = decimalMarkOf(cells, separator) === "." && cells.some((cell) => cell.includes("."));
    const values = cells.map((cell) => {
      const figure = FIGURE.exec(cell)?.[1];
      if (figure === undefined) return isStatus ? isOn(cell.replace(/\s*\{ok\}$/, "")) : undefined;
      return Number(figure.replace(",", mayGroup && /,\d{3}$/.test(figure) ? "" : ".").replace("\u2212", "-"));
    });
    const odd = rows.filter((_, row) => values[row] === undefined && !BLANK.test(cells[row] ?? ""));
    if (odd[0])
      this.assumptions.push(
        `"${name}" has ${plural(odd.length, "cell")} that cannot be read and count as blank, like "${odd[0].cells[at]?.slice(0, 40)}" on line ${odd[0].line}.`,
      );
    return isStatus ? this.statuses(input, name, values) : values;
  }

  /** Each temperature's units, by its title, its cells, or else by how warm the indoor air is. */
  unitsOf(
    names: Partial<Record<Input, string>>,
    columns: Partial<Record<Input, Column>>,
  ): Partial<Record<Input, Settings["units"]>> {
    const { header, rows } = this.table;
    const stated = TEMPERATURES.map((input) => {
      const cell = rows.find(({ cells }) => cells[header.cells.indexOf(names[input] ?? "")])?.cells[
        header.cells.indexOf(names[input] ?? "")
      ];
      return this.settings.units ?? unitsIn(names[input] ?? "") ?? unitsIn(FIGURE.exec(cell ?? "")?.[2] ?? "");
    });
    const indoors = [columns.rat, columns.mat]
      .map(numbersIn)
      .find((numbers) => numbers.some((number) => number > 0))
      ?.filter((number) => number > 0);
    const usual = indoors?.[indoors.length >> 1] ?? Number.POSITIVE_INFINITY;
    const others = stated.find(Boolean) ?? (usual < WARMEST_CELSIUS ? "degC" : "degF");
    const units = TEMPERATURES.map((input, at) => [input, stated[at] ?? others] as const);
    const shown = new Set(units.map(([, unit]) => unit.replace("deg", "°")));
    if (!this.settings.units)
      this.assumptions.push(
        `Temperatures are in ${[...shown].join(" and ")}, by ${stated.some(Boolean) ? "what the file says" : "how warm the indoor air reads"}.`,
      );
    return Object.fromEntries(units);
  }

  damperScaleOf(name: string | undefined, column: Column | undefined): number {
    if (this.settings.damper_scale || name === undefined) return this.settings.damper_scale ?? 100;
    const widest = numbersIn(column).at(-1) ?? 0;
    const isVolts = /\b(v|vdc|volts?)\b/i.test(name) && widest <= 10.5;
    const scale = isVolts ? 10 : widest > 0 && widest <= 1.05 && !/%|percent|pct/i.test(name) ? 1 : 100;
    this.assumptions.push(`The damper runs from 0 to ${scale}.`);
    return scale;
  }

  private statuses(input: Input, name: string, values: Column): Column {
    const numbers = numbersIn(values);
    // BACnet's multi-state values count from 1. A fan that is never 0 shows that the file has them.
    const isMultiState = numbers[0] === 1 && numbers.at(-1) === 2 && numbers.every(Number.isInteger);
    if (input === "fan") this.countsFromOne = isMultiState;
    if (this.countsFromOne && (numbers[0] ?? 0) >= 1 && (numbers.at(-1) ?? 0) <= VALVE_SLACK) {
      this.assumptions.push(`"${name}" is off at 1, and on above that.`);
      return values.map((value) => (typeof value === "number" ? value > 1 : value));
    }
    const isPosition = (numbers.at(-1) ?? 0) > VALVE_SLACK;
    const least = isPosition
      ? VALVE_SLACK
      : numbers.some((number) => !Number.isInteger(number))
        ? VALVE_SLACK / 100
        : 0;
    if (least > 0 || (numbers.at(-1) ?? 0) > 1)
      this.assumptions.push(`"${name}" counts as on when it is above ${least}.`);
    return values.map((value) =>
      typeof value === "number" ? isOn(value < -least ? value : Number(value > least)) : value,
    );
  }
}

/** A row with a blank is left out, unless most have one: then the columns were logged at different times. */
function withoutBlanks(samples: Sample[], isWhole: (sample: Sample) => boolean, assumptions: string[]): Sample[] {
  const whole = samples.filter(isWhole);
  const count = samples.length - whole.length;
  if (count <= samples.length / 2) {
    if (count > 0) assumptions.push(`${plural(count, "row")} with a blank ${count === 1 ? "is" : "are"} left out.`);
    return whole;
  }
  assumptions.push(
    "Most rows have blanks, so a status and the damper keep their last value, and temperatures are averaged from what there is.",
  );
  for (const [at, sample] of samples.entries())
    for (const input of [...STATUSES, "damper"] as const)
      Object.assign(sample, { [input]: sample[input] ?? samples[at - 1]?.[input] });
  return samples;
}

export function readTrend(text: string, settings: Settings, zone: string | undefined): Trend {
  const asked = [settings.timestamp_name, ...Object.values(INPUTS).map(({ key }) => settings[key])].map(
    (name) => name && plainHeader(name),
  );
  const isKnown = (plain: string, written: string): boolean =>
    asked.includes(plain) || STAMP_NAME.test(plain) || (written.length < 256 && soundsLikeInput(written));
  const table = runAtOnce(
    readTable(text, { ...TREND, isKnown }, (line, message) => {
      throw new PlenumError("BadTrend", `Line ${line}: ${message}`);
    }),
  ) as CsvTable;
  const stamps = stampsOf(table, settings.timestamp_name);
  const filled = table.header.cells.filter((_, at) => table.rows.some(({ cells }) => !BLANK.test(cells[at] ?? "")));
  if (filled.length === 0) throw new PlenumError("BadTrend", "It has a header, and no readings.");
  const { names, lacksMixedAir, remarks } = matchInputs(filled, settings, "column with readings");
  const found = foundIn(names);
  if (names.fan === undefined)
    throw new PlenumError(
      "BadTrend",
      `Every diagnostic needs the fan's status or speed. Name its column with --fan (for an agent, fan_status_point_name): "${filled.slice(0, 40).join('", "')}".`,
    );
  const clock = readTimes(stamps.cells, { zone, order: settings.date_order });
  const timeless = table.rows.flatMap(({ line }, row) =>
    clock.times[row] === undefined ? [`"${stamps.cells[row]?.slice(0, 40)}" on line ${line}`] : [],
  );
  if (timeless.length > table.rows.length / 2)
    throw new PlenumError(
      "BadTrend",
      `${timeless[0]} is not a date and time. If "${stamps.title}" is the wrong column, name the right one with --time.`,
    );

  // A row of totals must not decide the units.
  const reader = new TrendReader(
    { ...table, rows: table.rows.filter((_, row) => clock.times[row] !== undefined) },
    settings,
  );
  const columns: Partial<Record<Input, Column>> = Object.fromEntries(
    // The fan comes first.
    found.toReversed().map(([input, name]) => [input, reader.column(input, name)]),
  );
  const [units, scale] = [reader.unitsOf(names, columns), reader.damperScaleOf(names.damper, columns.damper)];
  const blanks = new Set<Sample>();
  const samples = clock.times
    .filter((time) => time !== undefined)
    .map((time, row) => {
      const sample: Sample = { time };
      for (const input of MEASURES) sample[input] = measureOf(input, columns[input]?.[row], units[input], scale);
      for (const input of STATUSES) sample[input] = columns[input]?.[row] as boolean | undefined;
      if (found.some(([input]) => columns[input]?.[row] === undefined)) blanks.add(sample);
      return sample;
    });

  const assumptions = [
    `Time is "${stamps.title}", ${sourcesText(found)}.`,
    ...remarks,
    ...clock.assumptions,
    ...reader.assumptions,
  ];
  if (timeless[0])
    assumptions.push(
      `${plural(timeless.length, "row")} with no readable time ${timeless.length === 1 ? "is" : "are"} left out, like ${timeless[0]}.`,
    );
  samples.sort((a, b) => a.time - b.time);
  return {
    samples: withoutBlanks(samples, (sample) => !blanks.has(sample), assumptions),
    zone: clock.zone,
    lacksMixedAir,
    assumptions,
  };
}
