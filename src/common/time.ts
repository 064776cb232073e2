import { HOUR, parseDuration, SECOND } from "./duration.ts";
import { PlenumError } from "./errors.ts";

/** Microseconds since 1970 UTC: the precision of VOLTTRON's time stamps. */
export type Micros = number;

const padded = (count: number, text: (digits: string) => string): string[] =>
  Array.from({ length: count }, (_, number) => text(String(number).padStart(String(count - 1).length, "0")));
const MINUTES = padded(60, (digits) => `${digits}:`);
const SECONDS = padded(60, (digits) => `${digits}.`);
const THOUSANDTHS = padded(1000, String);
/** Times come in runs, and a `Date` for each would be most of a query's cost. */
let lastHour = { start: Number.NaN, text: "" };

function format(time: Micros, endOfWhole: string, zone: string): string {
  const ms = Math.floor(time / 1000);
  if (!(ms >= lastHour.start && ms < lastHour.start + HOUR)) {
    const start = Math.floor(ms / HOUR) * HOUR;
    lastHour = { start, text: new Date(start).toISOString().slice(0, 14) };
  }
  // As 32-bit integers, whose remainders are far quicker than those of floats.
  const inHour = (ms - lastHour.start) | 0;
  const micros = (time - 1000 * ms) | 0;
  const second = (inHour / SECOND) | 0;
  const end = micros === 0 ? endOfWhole : THOUSANDTHS[micros] + zone;
  return `${lastHour.text}${MINUTES[(second / 60) | 0]}${SECONDS[second % 60]}${THOUSANDTHS[inHour % SECOND]}${end}`;
}

/** `2026-12-21T03:18:27.001415`, in UTC. */
export const formatZoneless = (time: Micros): string => format(time, "000", "");

/** `2026-12-21T03:18:27.001415+00:00` */
export const formatVolttronTime = (time: Micros): string => format(time, "000+00:00", "+00:00");

/** RFC 3339 in UTC, with microseconds only where there are some. */
export const formatTime = (time: Micros): string => format(time, "Z", "Z");

const STAMP = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?(?:[.,](\d{1,9}))? ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;

const OWN_LENGTH = formatVolttronTime(0).length;

/** Each poll's stamp is read, so the form that we write has a short cut. */
function parseOwnStamp(text: string): Micros | undefined {
  const time = 1000 * Date.parse(text) + Number(text.slice(23, 26));
  return time >= 0 && Number.isSafeInteger(time + 1e6) && formatVolttronTime(time) === text ? time : undefined;
}

/** Reads an ISO 8601 date or time; one without a zone is in `zone`. Times after 2255 do not fit and are refused. */
export function parseTimestamp(text: string, zone = "UTC"): Micros | undefined {
  const own = text.length === OWN_LENGTH ? parseOwnStamp(text) : undefined;
  if (own !== undefined) return own;
  const [, date, minute = "00:00", second = ":00", fraction = "", offset] = STAMP.exec(text.trim()) ?? [];
  if (date === undefined) return undefined;
  const micros = Number(fraction.padEnd(6, "0").slice(0, 6));
  try {
    const civil = `${date}T${minute}${second}`;
    const instant = offset
      ? Temporal.Instant.from(civil + offset)
      : Temporal.PlainDateTime.from(civil).toZonedDateTime(zone);
    const time = instant.epochMilliseconds * 1000;
    if (!Number.isSafeInteger(Math.abs(time) + 1e6)) return undefined;
    return time + micros;
  } catch {
    return undefined;
  }
}

function parseRelative(text: string, now: Micros): Micros | undefined {
  const terms = text.replace(/^now/, "").replaceAll(" ", "");
  if (terms === "") return text === "" ? undefined : now;
  let time = now;
  for (const term of terms.split(/(?=[+-])/)) {
    const ms = /^[+-].*[a-z]$/.test(term) ? parseDuration(term.slice(1)) : undefined;
    if (ms === undefined) return undefined;
    time += (term.startsWith("-") ? -ms : ms) * 1000;
  }
  return Number.isSafeInteger(time) ? time : undefined;
}

/** Reads a bound of a query: a time stamp (in `zone` unless it says otherwise), `now`, `now -1h` or `-1h`. */
export function parseTime(text: string, now: Micros, zone = "UTC"): Micros {
  const time = parseTimestamp(text, zone) ?? parseRelative(text.trim().toLowerCase(), now);
  if (time !== undefined) return time;
  throw new PlenumError(
    "BadTime",
    `"${text}" is not a time${STAMP.test(text.trim()) ? " on the calendar from 1685 to 2254" : ""}. Write 2026-03-01, 2026-03-01T14:00:00-06:00 or "now -1h".`,
  );
}
