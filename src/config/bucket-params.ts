// How the API, the historian's RPC and `export` read a request for buckets.

import { z } from "zod";
import type { BucketSize } from "../common/bucket-size.ts";
import type { CalendarUnit } from "../common/calendar-periods.ts";
import { DAY, parseDuration } from "../common/duration.ts";
import { PlenumError } from "../common/errors.ts";
import { plural } from "../common/text.ts";
import { AGGREGATE_NAMES } from "../store/bucket-figures.ts";
import { choice, parsedText } from "./scalars.ts";

/** A bucket's size before the time zone is known. `written` is kept for the warnings. */
export type AskedSize = { unit: CalendarUnit } | { ms: number; written: string };

export const aggregateName = choice(AGGREGATE_NAMES, { avg: "mean", total: "sum" });

/** A list, or names with commas between them. */
export const aggregateList = z.preprocess(
  (given) => (typeof given === "string" ? given.split(",") : given),
  z.array(aggregateName).min(1).max(AGGREGATE_NAMES.length),
);

const LONGEST = 366 * DAY;
/** A count and a capital M, which most people write for months. */
const CAPITAL_M = /^\s*(\d+) ?M\s*$/;

function parseSize(written: string, asDuration: string): AskedSize | undefined {
  const word = asDuration.trim().toLowerCase();
  if (word === "day" || word === "month") return { unit: word };
  const ms = parseDuration(word);
  return ms !== undefined && ms >= 1 && ms <= LONGEST ? { ms, written } : undefined;
}

const sizeSchema = (asDuration: (written: string) => string) =>
  parsedText(
    (written) => parseSize(written, asDuration(written)),
    () => ({
      message: "must be a time from 1ms to 366d, day or month",
      advice: "Write it like 500ms, 10s or 5m; a bare number is seconds.",
    }),
  ).meta({ takes: "time, 1ms to 366d; day or month" });

export const askedSize = sizeSchema((written) => written);
/** VOLTTRON's "1M" is 30 days. */
export const askedVolttronSize = sizeSchema((written) => written.replace(/^(\d+)M$/, (_, count) => `${30 * count}d`));

/** `timezone` is the one that the caller named, if any. */
export function sizeIn(asked: AskedSize, timezone: string | null | undefined, siteTimezone: string): BucketSize {
  if ("unit" in asked) return { unit: asked.unit, timezone: timezone ?? siteTimezone };
  if (timezone != null) throw misplacedTimezone();
  return { length: 1000 * asked.ms };
}

export const misplacedTimezone = (): PlenumError =>
  new PlenumError(
    "InvalidParams",
    'timezone is for buckets of a "day" or a "month". Fixed lengths count from 1970 in UTC.',
  );

/** Whether it is written in days, weeks or their hours. A program that works in seconds does not expect calendar days. */
export const isWrittenInDays = (asked: AskedSize): boolean =>
  "ms" in asked && asked.ms % DAY === 0 && /[dwh]/i.test(asked.written);

/** Whether its days are those of UTC in both winter and summer. */
function hasUtcDays(timezone: string): boolean {
  const now = Temporal.Now.zonedDateTimeISO(timezone);
  return [1, 7].every((month) => now.with({ month }).offsetNanoseconds === 0);
}

/**
 * A warning if a fixed length looks like a calendar day or month and is not one. `spell` writes a size as the caller
 * would, like `bucket=day`. `timezone` is the site's, if that is known.
 */
export function sizeWarning(asked: AskedSize, spell: (size: string) => string, timezone?: string): string | undefined {
  if ("unit" in asked) return undefined;
  const { ms, written } = asked;
  const given = spell(written.trim());
  const toMonths = `For calendar months, write ${spell("month")}.`;
  const days = `${plural(ms / DAY, "day")}, counted from 1970 in UTC`;
  const count = CAPITAL_M.exec(written)?.[1];
  if (count !== undefined)
    return `${given} is ${ms === Number(count) * 30 * DAY ? days : plural(Number(count), "minute")}. ${toMonths}`;
  if (!isWrittenInDays(asked)) return undefined;
  if (ms === 30 * DAY || ms === 31 * DAY) return `${given} is ${days}. ${toMonths}`;
  if (timezone !== undefined && hasUtcDays(timezone)) return undefined;
  return `${given} starts at midnight in UTC. For the days of ${timezone ?? "the site's time zone"}, write ${spell("day")}.`;
}
