// How time is cut into buckets: by a fixed length from 1970 UTC, or by the days or months of a time zone.
import { type CalendarUnit, calendarPeriodAt, formatInZone, type Period } from "./calendar-periods.ts";
import type { Micros } from "./time.ts";

export type BucketSize = { length: Micros } | { unit: CalendarUnit; timezone: string };

/** A function that gives the whole bucket that has a time in it. It is quick for times that come in runs. */
export function bucketFinder(size: BucketSize): (time: Micros) => Period {
  let latest: Period = { from: 0, to: 0 };
  return (time) => {
    if (time >= latest.from && time < latest.to) return latest;
    if ("unit" in size) latest = calendarPeriodAt(time, size.unit, size.timezone);
    else {
      const from = Math.floor(time / size.length) * size.length;
      latest = { from, to: from + size.length };
    }
    return latest;
  };
}

/** The zone of a time that is written with no offset. `--from 2026-03-01` must be where that calendar day starts. */
export const timezoneOf = (size: BucketSize | undefined): string => (size && "unit" in size ? size.timezone : "UTC");

/** Calendar buckets are stamped with their zone's offset, so that the date is the right one. The rest use `inUtc`. */
export const stampsFor = (size: BucketSize | undefined, inUtc: (time: Micros) => string): ((time: Micros) => string) =>
  size && "unit" in size ? (time) => formatInZone(time, size.timezone) : inUtc;
