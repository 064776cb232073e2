// The times of a trend file, in whichever way its maker spelt them.
import { DAY, type DateOrder, leadingNumbers, PlenumError, parseDate, SECOND } from "../../../src/index.ts";

/** Days from a spreadsheet's day 0 to 1970. */
const SPREADSHEET_EPOCH = 25_569;
/** Names like PDT, of which many mean several zones. The clock's time is what a schedule needs. */
const ZONE_NAME = /(?<=\d|[AP]M) +(?![AP]M|UTC|GMT)[A-Z]{2,4}T$/;
const OFFSET = /:\d\d(?:[.,]\d+)? ?(?:[ap]m)? ?(?:utc|gmt)?(z|[+-]\d\d(?::?\d\d)?|(?<=utc|gmt))$/i;
const NUMBER = /^\d{5,13}([.,]\d+)?$/;

export interface Times {
  /** Milliseconds since 1970, for each cell that is a time. */
  times: (number | undefined)[];
  zone: string;
  assumptions: string[];
}

function orderOf(cells: readonly string[], assumptions: string[]): DateOrder {
  const byDate = new Map(cells.map((cell) => [cell.replace(/\d+:.*?(?= \d+[-/.]|$)/, ""), cell]));
  const dates = [...byDate.values()].flatMap((cell) =>
    [leadingNumbers(cell)].flatMap((pair) => (pair ? [{ cell, pair }] : [])),
  );
  const [dayFirst, monthFirst] = [0, 1].map((at) => dates.find(({ pair }) => (pair[at] ?? 0) > 12)?.cell);
  if (dayFirst && monthFirst)
    throw new PlenumError(
      "BadTrend",
      `"${dayFirst}" has the day first, and "${monthFirst}" the month. Save the file with one order.`,
    );
  const doubtful = dates.find(({ pair }) => pair[0] !== pair[1])?.cell;
  if (doubtful && !dayFirst && !monthFirst)
    throw new PlenumError(
      "DateOrder",
      `Does "${doubtful}" have the month or the day first? Say with --date-order mdy or dmy (for an agent, date_order).`,
    );
  if (doubtful)
    assumptions.push(`Dates have the ${dayFirst ? "day" : "month"} first, as "${dayFirst ?? monthFirst}" shows.`);
  return dayFirst ? "dmy" : "mdy";
}

function timeOfNumber(number: number, zone: string): number | undefined {
  if (number >= 1e8) return Math.round(number >= 1e11 ? number : number * SECOND);
  const civil = Math.round(((number - SPREADSHEET_EPOCH) * DAY) / SECOND) * SECOND;
  return number < 1e5 ? parseDate(new Date(civil).toISOString().slice(0, -1), zone) : undefined;
}

export function readTimes(
  written: readonly string[],
  given: { zone?: string | undefined; order?: DateOrder | undefined },
): Times {
  const cells = written.map((cell) =>
    cell
      .replace(/\s+/g, " ")
      .replace(/ ([ap])\.m\./i, " $1m")
      .replace(ZONE_NAME, ""),
  );
  const assumptions: string[] = [];
  const first = cells.find((cell) => /\d/.test(cell)) ?? "";
  const offset = OFFSET.exec(first)?.[1];
  const isUniversal = offset !== undefined || (NUMBER.test(first) && Number.parseFloat(first) >= 1e8);
  const zone = given.zone ?? (offset && /\d/.test(offset) ? offset : "UTC");
  if (given.zone !== undefined) assumptions.push(`Hours and days are those of ${zone}.`);
  else if (isUniversal)
    assumptions.push(
      `Hours and days are those of ${zone.replace(/^(?=[+-])/, "UTC")}. --timezone names the building's zone.`,
    );
  else assumptions.push("Times are the building's own clock.");
  const order = given.order ?? orderOf(cells, assumptions);
  const times = cells.map((cell) =>
    NUMBER.test(cell) ? timeOfNumber(Number(cell.replace(",", ".")), zone) : parseDate(cell, zone, order),
  );
  return { times, zone, assumptions };
}
