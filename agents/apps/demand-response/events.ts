// The events that stand, as messages on `openadr/event` make and change them.
import { DAY, formatCivil, HOUR, PlenumError, parseDate, z } from "../../../src/index.ts";
import type { Settings } from "./config.ts";
import { shedWithin, type Thresholds, whyNoShedding } from "./signals.ts";

export const MOST_EVENTS = 100;
/** After its end, so that the console still shows it, and a late repeat is known for one. */
const KEPT_FOR = 2 * DAY;

/** Times are milliseconds since 1970. */
export interface DrEvent {
  id: string;
  start: number;
  end: number;
  /** When a message last gave its start time. */
  heardAt: number;
  revision: number | null;
  /** Why it is not carried out. */
  dropped: string | null;
  /** True if the OpenADR agent sent it. */
  isFromVen?: true;
}

const messageSchema = z.looseObject({
  id: z.union([z.string().min(1).max(255), z.number()]).transform(String),
  status: z.string().trim().toLowerCase().default("active"),
  mod_num: z
    .union([
      z.number(),
      z
        .string()
        .regex(/^\d{1,9}$/)
        .transform(Number),
    ])
    .nullish(),
});
type Message = z.output<typeof messageSchema>;

interface EventContext {
  settings: Pick<Settings, "max_event_hours"> & Thresholds;
  zone: string;
  now: number;
}

function whyDropped({ status, test, opt, signals }: Message, { settings }: EventContext): string | null {
  if (/^cancell?ed$/.test(status)) return "cancelled";
  if (test) return "only a test";
  if (opt === "out") return "opted out";
  return whyNoShedding(signals, settings);
}

function timesOf(message: Message, { settings, zone, now }: EventContext): Pick<DrEvent, "start" | "end"> {
  const timeOf = (key: "start" | "end"): number => {
    const written = message[key] ?? message[`${key}_at`];
    const time = parseDate(written, zone);
    if (time !== undefined) return time;
    throw new PlenumError(
      "BadEvent",
      `${message.id} needs its ${key}_at, like "2026-07-15 14:00"${written === undefined ? "" : `, and has "${String(written).slice(0, 80)}"`}.`,
    );
  };
  const [first, last] = [timeOf("start"), message.end_at === null ? Number.POSITIVE_INFINITY : timeOf("end")];
  if (last <= first) throw new PlenumError("BadEvent", `${message.id} does not end after it starts.`);
  const [from, to] = shedWithin(message.signals, settings) ?? [0, Number.POSITIVE_INFINITY];
  const start = first + from;
  return {
    start,
    end: Math.min(
      last,
      first + to,
      start + settings.max_event_hours * HOUR,
      message.status === "completed" ? now : last,
    ),
  };
}

/** It throws for a message that is no event. */
export function withMessage(events: readonly DrEvent[], given: unknown, eventContext: EventContext): DrEvent[] {
  const { now, zone } = eventContext;
  const message = messageSchema.safeParse([given].flat()[0]).data;
  if (!message) throw new PlenumError("BadEvent", 'it is not like {"id", "status", "start_at", "end_at"}.');
  const { id, mod_num: revision = null } = message;
  const known = events.find((event) => event.id === id);
  if (known && revision !== null && revision < (known.revision ?? 0)) return [...events];
  const others = events.filter((event) => event !== known && event.end > now - KEPT_FOR);
  const dropped = whyDropped(message, eventContext);
  if (dropped === "cancelled") return known ? [...others, { ...known, revision, dropped }] : others;
  const isBare = known && message.status === "completed" && message.start_at === undefined;
  const { start, end } = isBare
    ? { start: known.start, end: Math.min(known.end, now) }
    : timesOf(message, eventContext);
  if (end <= Math.max(now, start) && !known) {
    if (message.opt !== undefined) return others;
    throw new PlenumError("EventOver", `${id} is over already.`);
  }
  const event = {
    id,
    start,
    // One that was completed before it began has no length.
    end: Math.max(start, end),
    revision,
    heardAt: known?.start === start && !known.dropped ? known.heardAt : now,
    dropped: end <= start ? "cancelled" : dropped,
    ...(message.opt !== undefined && { isFromVen: true as const }),
  };
  // The guide's rule, for senders that do not cancel. The openadr agent does, and its events all have `opt`.
  const replaces = (other: DrEvent): boolean =>
    !known &&
    !dropped &&
    message.opt === undefined &&
    !other.dropped &&
    other.end > now &&
    formatCivil(other.start, zone).slice(0, 10) === formatCivil(start, zone).slice(0, 10);
  if (others.length >= MOST_EVENTS) throw new PlenumError("BadEvent", `there are ${MOST_EVENTS} events already.`);
  return [...others.map((other) => (replaces(other) ? { ...other, dropped: `replaced by ${id}` } : other)), event].sort(
    (a, b) => a.start - b.start,
  );
}
