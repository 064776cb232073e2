// Days and months of a time zone. A day there may have 23 or 25 hours, and need not start at 00:00.
import type { Micros } from "./time.ts";

export type CalendarUnit = "day" | "month";

/** `from` ≤ time < `to`. */
export interface Period {
  from: Micros;
  to: Micros;
}

const zoned = (time: Micros, zone: string): Temporal.ZonedDateTime =>
  Temporal.Instant.fromEpochMilliseconds(Math.floor(time / 1000)).toZonedDateTimeISO(zone);

/** The whole day or month that has this time in it. */
export function calendarPeriodAt(time: Micros, unit: CalendarUnit, zone: string): Period {
  const day = zoned(time, zone).toPlainDate();
  const first = unit === "day" ? day : day.with({ day: 1 });
  const startOf = (date: Temporal.PlainDate): Micros => 1000 * date.toZonedDateTime(zone).epochMilliseconds;
  return { from: startOf(first), to: startOf(first.add(unit === "day" ? { days: 1 } : { months: 1 })) };
}

/** A period cut at the start of each day or month. The first and last parts may be partial. */
export function* calendarPeriodsIn({ from, to }: Period, unit: CalendarUnit, zone: string): Generator<Period> {
  for (let start = from; start < to; ) {
    const end = Math.min(to, calendarPeriodAt(start, unit, zone).to);
    yield { from: start, to: end };
    start = end;
  }
}

/** RFC 3339 with the zone's offset, like `2026-11-01T00:00:00-05:00`. */
export const formatInZone = (time: Micros, zone: string): string =>
  zoned(time, zone).toString({ timeZoneName: "never" });
