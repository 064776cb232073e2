// From a building system's export to samples, with all that had to be assumed on the way.

import { type CsvTable, PlenumError, plainHeader, plural, readTable, runAtOnce } from "../../../src/index.ts";
import type { Settings } from "./config.ts";
import { candidatesIn, INPUTS, matchInputs, namedAmong, soundsLikeInput, sourcesText } from "./input-names.ts";
import { type Input, LEVELS, OPTIONAL_INPUTS, type Sample, STATUSES, sampleAt } from "./inputs.ts";
import { chooseSeries } from "./series-choice.ts";
import { BLANK, type Column, readColumns, unitsText } from "./trend-columns.ts";
import { readTimes } from "./trend-times.ts";

const TREND = {
  noun: "file",
  example: "Timestamp,OutsideAirTemp,ReturnAirTemp,MixedAirTemp,Damper,CompressorStatus,FanStatus",
  mostRows: 1_100_000,
  adviceForMore: "Split it by year.",
};
const STAMP_NAME = /^(timestamp|date(and)?time|localtime|time|ts$|datum|zeit)/;

export interface Trend {
  samples: Sample[];
  zone: string;
  /** The inputs that it has a column or a point for. */
  inputs: Input[];
  lacksMixedAir: boolean;
  assumptions: string[];
  /** Columns or points that disagree. */
  notices: string[];
}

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

function keepLastValues(samples: readonly Sample[], keys: readonly (keyof Sample)[]): void {
  for (const [at, sample] of samples.entries())
    for (const key of keys) if (key in sample) Reflect.set(sample, key, sample[key] ?? samples[at - 1]?.[key]);
}

/** A row with a blank is left out, unless most have one: then the columns were logged at different times. */
function withoutBlanks(samples: Sample[], chosen: readonly [Input, Column][], assumptions: string[]): Sample[] {
  keepLastValues(samples, ["occupied", "datSetPoint"]);
  const needed = chosen.filter(([input]) => !(OPTIONAL_INPUTS as readonly string[]).includes(input));
  const whole = samples.filter((_, row) => needed.every(([, { blanks }]) => !blanks[row]));
  const count = samples.length - whole.length;
  if (count <= samples.length / 2) {
    if (count > 0) assumptions.push(`${plural(count, "row")} with a blank ${count === 1 ? "is" : "are"} left out.`);
    return whole;
  }
  assumptions.push(
    "Most rows have blanks, so a status and the damper keep their last value, and temperatures are averaged from what there is.",
  );
  keepLastValues(samples, [...STATUSES, "damper", ...Object.values(LEVELS)]);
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
  const match = matchInputs(filled, settings, "column with readings");
  if (match.names.fan === undefined)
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

  // A row of totals, which has no time, must not decide the units.
  const timed = table.rows
    .flatMap((row, at) => (clock.times[at] === undefined ? [] : { row, time: clock.times[at] }))
    .sort((a, b) => a.time - b.time);
  const candidates = readColumns({ ...table, rows: timed.map(({ row }) => row) }, candidatesIn(match), settings);
  const { chosen, names, remarks, notices } = chooseSeries(candidates, settings);
  const columns = chosen.map(([, column]) => column);
  const assumptions = [
    `Time is "${stamps.title}", ${sourcesText(names)}.`,
    ...remarks,
    ...match.remarks,
    ...clock.assumptions,
    ...(settings.units ? [] : [unitsText(columns)]),
    ...columns.flatMap((column) => column.assumptions),
  ];
  if (timeless[0])
    assumptions.push(
      `${plural(timeless.length, "row")} with no readable time ${timeless.length === 1 ? "is" : "are"} left out, like ${timeless[0]}.`,
    );
  const samples = timed.map(({ time }, row) => sampleAt(time, row, chosen));
  return {
    samples: withoutBlanks(samples, chosen, assumptions),
    zone: clock.zone,
    inputs: chosen.map(([input]) => input),
    lacksMixedAir: match.lacksMixedAir,
    assumptions,
    notices,
  };
}
