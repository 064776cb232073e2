// A VTN's events: read from its XML, and as the guide's `openadr/event` has them.
import { DAY, formatCivil, formatTime, PlenumError, parseDuration, parseTimestamp } from "../../../src/index.ts";
import type { XmlElement } from "./xml.ts";

const LONGEST_ID = 255;
const LONGEST_EVENT = 3660 * DAY;

export type Opt = "in" | "out";

export interface Signal {
  name: string;
  type: string;
  /** They follow each other from the event's start. */
  intervals: { seconds: number; value: number | null }[];
}

/** Times are milliseconds. */
export interface VtnEvent {
  id: string;
  revision: number;
  /** As the VTN last said. */
  status: string;
  start: number;
  /** 0 is open-ended. */
  length: number;
  /** The start is put off by a random part of this. */
  startWithin: number;
  priority: number | null;
  isTest: boolean;
  signals: Signal[];
  needsResponse: boolean;
  /** It names VENs, and ours is not among them. */
  isForOthers: boolean;
}

export interface KnownEvent extends VtnEvent {
  opt: Opt;
  delay: number;
  /** That of the message in which it last came. */
  requestId: string;
  /** The VTN has not yet taken our answer. */
  owesResponse: boolean;
}

/** For ISO 8601's `PT1H30M`. */
export function lengthOf(text: string): number | undefined {
  const [, date, time = ""] = /^\+?P(?:0+Y)?(?:0+M)?([\d.WD]*)(?:T([\d.HMS]+))?$/.exec(text) ?? [];
  const ms = date === undefined ? undefined : parseDuration(`0s${date}${time}`.toLowerCase());
  return ms !== undefined && ms <= LONGEST_EVENT ? ms : undefined;
}

function signalOf(signal: XmlElement): Signal {
  const intervals = signal.all("strm:intervals/ei:interval").map((interval) => {
    const value = Number(interval.text("ei:signalPayload/ei:payloadFloat/ei:value"));
    return {
      seconds: (lengthOf(interval.text("xcal:duration/xcal:duration") ?? "") ?? 0) / 1000,
      value: Number.isFinite(value) ? value : null,
    };
  });
  const [name = "", type = ""] = ["ei:signalName", "ei:signalType"].map((path) =>
    signal.text(path)?.slice(0, LONGEST_ID),
  );
  return { name, type, intervals };
}

export function identityOf(part: XmlElement): Pick<VtnEvent, "id" | "revision" | "needsResponse"> {
  const [id = "", revision] = ["eventID", "modificationNumber"].map((name) =>
    part.text(`ei:eiEvent/ei:eventDescriptor/ei:${name}`),
  );
  return {
    id,
    revision: /^\d{1,10}$/.test(revision ?? "") ? Number(revision) : 0,
    needsResponse: part.text("oadr:oadrResponseRequired") !== "never",
  };
}

/** `part` is an `oadrEvent`. It throws if that cannot be used. */
export function eventOf(part: XmlElement, venId: string): VtnEvent {
  const described = (name: string): string | undefined => part.text(`ei:eiEvent/ei:eventDescriptor/ei:${name}`);
  const property = (path: string): string => part.text(`ei:eiEvent/ei:eiActivePeriod/xcal:properties/${path}`) ?? "";
  const identity = identityOf(part);
  const start = parseTimestamp(property("xcal:dtstart/xcal:date-time"));
  const length = lengthOf(property("xcal:duration/xcal:duration"));
  if (identity.id === "" || identity.id.length > LONGEST_ID || start === undefined || length === undefined)
    throw new PlenumError("BadEvent", `Event "${identity.id.slice(0, 60)}" has no readable id, start or duration.`);
  const targets = part.all("ei:eiEvent/ei:eiTarget/ei:*");
  const priority = Number(described("priority"));
  return {
    ...identity,
    status: described("eventStatus")?.slice(0, 20) ?? "none",
    start: Math.floor(start / 1000),
    length,
    startWithin: lengthOf(property("xcal:tolerance/xcal:tolerate/xcal:startafter")) ?? 0,
    priority: Number.isFinite(priority) ? priority : null,
    isTest: (described("testEvent") ?? "false").toLowerCase() !== "false",
    signals: part.all("ei:eiEvent/ei:eiEventSignals/ei:eiEventSignal").map(signalOf),
    isForOthers: targets.length > 0 && targets.every((target) => target.kind === "venID" && target.ownText !== venId),
  };
}

export const startOf = ({ start, delay }: KnownEvent): number => start + delay;
export const endOf = (event: KnownEvent): number =>
  event.length === 0 ? Number.POSITIVE_INFINITY : startOf(event) + event.length;

/** A VTN need not say when an event starts or ends, and may be out of reach then. */
export function statusOf(event: KnownEvent, now: number): string {
  if (event.status === "cancelled") return "cancelled";
  if (now >= endOf(event) || (event.status === "completed" && now < endOf(event) - event.delay)) return "completed";
  if (now >= startOf(event)) return "active";
  return event.status === "active" ? "near" : event.status;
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
  signals: Signal[];
  /** The highest of the SIMPLE signal. */
  level: number | null;
  priority: number | null;
  test: boolean;
  opt: Opt;
}

export function messageOf(event: KnownEvent, now: number, zone: string): EventMessage {
  const { id, revision, signals, priority, isTest, opt } = event;
  const [start, end] = [startOf(event), event.length === 0 ? undefined : endOf(event)];
  const levels = signals
    .filter(({ name }) => name.toLowerCase() === "simple")
    .flatMap(({ intervals }) => intervals.flatMap(({ value }) => value ?? []));
  return {
    id,
    status: statusOf(event, now),
    mod_num: revision,
    start_at: formatCivil(start, zone),
    end_at: end === undefined ? null : formatCivil(end, zone),
    start: formatTime(1000 * start),
    end: end === undefined ? null : formatTime(1000 * end),
    signals,
    level: levels.length === 0 ? null : Math.max(...levels),
    priority,
    test: isTest,
    opt,
  };
}
