// A VTN's events: when each starts and ends, and its message on `openadr/event`.
import { type EventSignal, formatCivil, formatTime, SECOND } from "../../../src/index.ts";
import { withoutLaterIntervals } from "./intervals.ts";

export type Opt = "in" | "out";

/** Times are milliseconds. */
export interface VtnEvent {
  id: string;
  revision: number;
  /** As the VTN last said. */
  status: string;
  start: number;
  /** 0 is open-ended. */
  length: number;
  /** The start, and the end after a cancellation, are each put off by a random part of this. */
  startWithin: number;
  priority: number | null;
  isTest: boolean;
  signals: EventSignal[];
  needsResponse: boolean;
}

/** What an agent has said that it will do about an event. */
export interface Intent {
  agent: string;
  /** Why it will not do as the event asks. Null if it will. */
  refusal: string | null;
  /** The refusal needs a person's attention. */
  alarm: boolean;
}

export interface KnownEvent extends VtnEvent {
  /** The site's choice. The answer may be "out" in spite of it: see `answerTo`. */
  opt: Opt;
  /** The revision at which `opt_in` or `opt_out` was last called. */
  chosenAtRevision?: number | undefined;
  intents?: Intent[] | undefined;
  /** Why the latest revision cannot be read. The times and signals are then an earlier one's. */
  fault?: string;
  delay: number;
  /** When we heard that it is cancelled or completed, and when it therefore ends here. */
  stop?: { heardAt: number; at: number };
  /** That of the message in which it last came. */
  requestId: string;
  /** The VTN has not yet taken our answer. */
  owesResponse: boolean;
}

export const isFinal = (status: string): boolean => status === "cancelled" || status === "completed";

export const startOf = ({ start, delay }: KnownEvent): number => start + delay;

export function endOf(event: KnownEvent): number {
  const planned = event.length === 0 ? Number.POSITIVE_INFINITY : startOf(event) + event.length;
  return event.stop && event.stop.at > startOf(event) ? Math.min(planned, event.stop.at) : planned;
}

/** Whole seconds, in milliseconds. */
export const randomDelay = ({ startWithin }: VtnEvent): number =>
  SECOND * Math.floor((Math.random() * startWithin) / SECOND);

/** A VTN need not say when an event starts or ends, and may be out of reach then. */
export function statusOf(event: KnownEvent, now: number): string {
  const { status, stop } = event;
  if (isFinal(status) && !(stop && now >= stop.heardAt && now < stop.at)) return status;
  if (now >= endOf(event)) return "completed";
  if (now >= startOf(event)) return "active";
  return status === "active" || isFinal(status) ? "near" : status;
}

export const isOver = (event: KnownEvent, now: number): boolean => isFinal(statusOf(event, now));

/**
 * The event after the VTN has cancelled or completed it. So that a utility's sites do not all come back at once, one
 * that is under way goes on for a time: a new random delay after a cancellation, and its start's after a completion.
 */
export function stopped(event: KnownEvent, status: string, now: number, opt: Opt): KnownEvent {
  if (isFinal(event.status)) return status === "cancelled" ? { ...event, status } : event;
  const isCancelled = status === "cancelled";
  const hasBegun = opt === "in" && now >= (isCancelled ? startOf(event) : event.start);
  const delay = isCancelled ? randomDelay(event) : event.delay;
  const at = Math.min(endOf(event), hasBegun ? now + delay : now);
  // One that ends before it begins has not run, so nothing is to return from it.
  return { ...event, status: at <= startOf(event) ? "cancelled" : status, stop: { heardAt: now, at } };
}

export interface EventMessage {
  id: string;
  status: string;
  mod_num: number;
  /** In the site's zone. */
  start_at: string;
  end_at: string | null;
  /** RFC 3339. */
  start: string;
  end: string | null;
  signals: EventSignal[];
  /** The highest of the SIMPLE signal. */
  level: number | null;
  priority: number | null;
  test: boolean;
  opt: Opt;
  /** Why the site cannot do as it asks. */
  objection: string | null;
  /** True from the cancellation on, while `status` stays "active" through the random delay. */
  cancelled: boolean;
}

export function messageOf(
  event: KnownEvent,
  { opt, objection }: Pick<EventMessage, "opt" | "objection">,
  now: number,
  zone: string,
): EventMessage {
  const { id, revision, signals, priority, isTest, stop } = event;
  const [start, end] = [startOf(event), endOf(event)];
  const status = statusOf(event, now);
  const cancelled = event.status === "cancelled";
  const levels = signals
    .filter(({ name }) => name.toLowerCase() === "simple")
    .flatMap(({ intervals }) => intervals.flatMap(({ value }) => value ?? []));
  return {
    id,
    status,
    mod_num: revision,
    start_at: formatCivil(start, zone),
    end_at: Number.isFinite(end) ? formatCivil(end, zone) : null,
    start: formatTime(1000 * start),
    end: Number.isFinite(end) ? formatTime(1000 * end) : null,
    // The delay after a cancellation lets shedding go on, and must not let any begin.
    signals:
      cancelled && stop && status === "active"
        ? signals.map((signal) => withoutLaterIntervals(signal, (stop.heardAt - start) / SECOND))
        : signals,
    level: levels.length === 0 ? null : Math.max(...levels),
    priority,
    test: isTest,
    opt,
    objection,
    cancelled,
  };
}
