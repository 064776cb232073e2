// Checks what a report is asked for, and works out its periods.
import type { z } from "zod";
import { type CalendarUnit, calendarPeriodAt, type Period } from "../../../src/common/calendar-periods.ts";
import { DAY, formatDuration, HOUR, MINUTE, parseDuration, SECOND } from "../../../src/common/duration.ts";
import { PlenumError } from "../../../src/common/errors.ts";
import { parseTagFilter, type TagFilter, tagKeyFault } from "../../../src/common/tags.ts";
import { type Micros, parseTime, parseTimestamp } from "../../../src/common/time.ts";
import { partsOf } from "../../../src/store/consumption/index.ts";
import type { reportParams } from "./contract.ts";

const LONGEST_RANGE = 1000 * 5 * 366 * DAY;
/** Demand intervals in 35 days. It allows a step of 15 s. */
const MOST_INTERVALS = 250_000;

export type ReportParams = z.output<z.ZodObject<typeof reportParams>>;

/** In microseconds. `step` is `length` for block demand. */
export interface DemandInterval {
  length: Micros;
  step: Micros;
}

export interface ReportRequest {
  patterns: string[] | undefined;
  filter: TagFilter;
  range: Period;
  /** A row for each of these, or else one for the range. */
  unit: CalendarUnit | undefined;
  /** The key of the tag to add meters up by. */
  tagKey: string | undefined;
  demand: DemandInterval;
}

const invalid = (text: string): PlenumError => new PlenumError("InvalidParams", text);

/** A time without an offset is in the site's zone. */
export const timeInZone = (text: string, zone: string, now: Micros): Micros =>
  parseTimestamp(text, zone) ?? parseTime(text, now);

function monthNamed(name: string, zone: string, now: Micros): Period {
  const present = calendarPeriodAt(now, "month", zone);
  const within =
    name === "this"
      ? now
      : name === "last"
        ? present.from - 1
        : /^\d{4}-\d\d$/.test(name) && parseTimestamp(`${name}-15`, zone);
  if (typeof within !== "number")
    throw invalid(`"${name}" is not a month. Write it like 2026-11, or "this" or "last".`);
  return calendarPeriodAt(within, "month", zone);
}

function rangeOf({ month, from, to }: ReportParams, zone: string, now: Micros): Period {
  if (month !== undefined && (from ?? to) !== undefined)
    throw invalid('Give "month", or "from" and "to", but not both.');
  if (month !== undefined) return monthNamed(month, zone, now);
  if (from === undefined) throw invalid('Say which time to report: a "month" like 2026-11, or "from" and "to".');
  const range = { from: timeInZone(from, zone, now), to: to === undefined ? now : timeInZone(to, zone, now) };
  if (range.from >= range.to) throw invalid(`"from" must be earlier than ${to === undefined ? "now" : '"to"'}.`);
  if (range.to - range.from > LONGEST_RANGE) throw invalid("A report covers 5 years at most.");
  return range;
}

function groupingOf(by: readonly string[] = []): Pick<ReportRequest, "unit" | "tagKey"> {
  const words = [...new Set(by.flatMap((text) => text.split(",")).map((text) => text.trim()))];
  const units = words.filter((word) => word === "day" || word === "month");
  const keys = words.filter((word) => word.startsWith("tag:")).map((word) => word.slice("tag:".length));
  const unknown = words.find((word) => !/^(meter|day|month|tag:.+)$/s.test(word));
  if (unknown !== undefined) throw invalid(`"by" takes meter, day, month or tag:KEY, not "${unknown}".`);
  if (units.length > 1 || keys.length + Number(words.includes("meter")) > 1)
    throw invalid('"by" takes one of day and month, and one of meter and tag:KEY.');
  const [tagKey] = keys;
  const fault = tagKey === undefined ? undefined : tagKeyFault(tagKey);
  if (fault) throw invalid(`The tag's key "${tagKey}" ${fault}.`);
  return { unit: units[0], tagKey };
}

function demandOf({ demand = "15m", sliding }: ReportParams, range: Period): DemandInterval {
  const parse = (text: string | number): number => parseDuration(String(text).toLowerCase()) ?? 0;
  const length = parse(demand);
  if (length < SECOND || HOUR % length !== 0)
    throw invalid(`"demand" must be a time that divides an hour, like 15m or 30m, not "${demand}".`);
  // A bare number is seconds, as everywhere, but here it is far more likely to have been meant as minutes.
  if (length < MINUTE && /^[\d.]+$/.test(String(demand)))
    throw invalid(`Write "demand" with its unit, like ${demand}m.`);
  const step = sliding === undefined ? length : parse(sliding);
  if (step < SECOND || length % step !== 0)
    throw invalid(`"sliding" must be a time that divides ${formatDuration(length)}, like 1m, not "${sliding}".`);
  const [{ from, to } = range] = partsOf(range);
  if ((to - from) / (1000 * step) > MOST_INTERVALS)
    throw invalid(`Demand every ${formatDuration(step)} is too fine for so long a time. Use 15s or more.`);
  return { length: 1000 * length, step: 1000 * step };
}

export function requestOf(params: ReportParams, zone: string, now: Micros): ReportRequest {
  const range = rangeOf(params, zone, now);
  return {
    patterns: params.topic,
    filter: parseTagFilter(params.tag),
    range,
    ...groupingOf(params.by),
    demand: demandOf(params, range),
  };
}
