import { parseTimestamp } from "./time.ts";

const MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split(" ");
const TIME = /(?:T|\b)(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(am|pm)?(?: ?(z|utc|gmt)?([+-]\d\d:?\d\d)?)/i;
const DATES = [
  /^(?<year>\d{4})[-/.](?<month>\d{1,2})[-/.](?<day>\d{1,2})$/,
  /^(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)$/,
  /^(?<first>\d{1,2})[-/.](?<second>\d{1,2})[-/.](?<year>\d{4}|\d\d)$/,
  /^(?<month>[a-z]{3})[a-z]*\.?[ -](?<day>\d{1,2})[ -](?<year>\d{4}|\d\d)$/,
  /^(?<day>\d{1,2})\.?[ /-](?<month>[a-z]{3})[a-z]*\.?[ /-](?<year>\d{4}|\d\d)$/,
];

/** For dates that are all numbers, with the year last. */
export type DateOrder = "mdy" | "dmy";

const twoDigits = (number: number | string): string => String(number).padStart(2, "0");

function partsOf(written: string): { date: Partial<Record<string, string>>; time: (string | undefined)[] } {
  const text = written.replace(/^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)/, "$1-$2-$3T$4:$5:$6");
  const rest = text
    .replace(TIME, " ")
    .toLowerCase()
    .replace(/^(mon|tue|wed|thu|fri|sat|sun)[a-z]*/, "")
    .replace(/[,\s]+/g, " ")
    .trim();
  return { date: DATES.find((form) => form.test(rest))?.exec(rest)?.groups ?? {}, time: TIME.exec(text) ?? [] };
}

function asIso(written: string, order: DateOrder): string {
  const { date, time } = partsOf(written);
  const [, hour = "0", minute = "00", second = "00", half, utc, offset] = time;
  const [usualMonth = "", usualDay = ""] = order === "mdy" ? [date.first, date.second] : [date.second, date.first];
  const { year = "", month = usualMonth, day = usualDay } = date;
  if (half && Number(hour) > 12) return "";
  const hours = half ? (Number(hour) % 12) + (half.toLowerCase() === "pm" ? 12 : 0) : hour;
  const monthNumber = /\d/.test(month) ? month : MONTHS.indexOf(month) + 1;
  const civil = `${year.padStart(4, "20")}-${twoDigits(monthNumber)}-${twoDigits(day)}T${twoDigits(hours)}:${minute}:${second}`;
  return year && `${civil}${offset ?? (utc ? "Z" : "")}`;
}

/** The two numbers before the year, if the date has the day and the month in an order that it does not show. */
export function leadingNumbers(written: string): [number, number] | undefined {
  const { first, second } = partsOf(written).date;
  return first === undefined ? undefined : [Number(first), Number(second)];
}

/** Milliseconds since 1970, for a date as Python's `str`, `isoformat`, `ctime` or a usual `strftime` spells it. */
export function parseDate(written: unknown, zone: string, order: DateOrder = "mdy"): number | undefined {
  if (written instanceof Date) return written.getTime() || undefined;
  if (typeof written !== "string" || written.length > 80) return undefined;
  const micros = parseTimestamp(written, zone) ?? parseTimestamp(asIso(written, order), zone);
  return micros === undefined ? undefined : Math.floor(micros / 1000);
}

export const civilTime = (time: number, zone: string): Temporal.ZonedDateTime =>
  Temporal.Instant.fromEpochMilliseconds(Math.floor(time)).toZonedDateTimeISO(zone);

/** `2026-06-21 14:00:00` */
export const formatCivil = (time: number, zone: string): string =>
  civilTime(time, zone).toPlainDateTime().toString({ smallestUnit: "second" }).replace("T", " ");
