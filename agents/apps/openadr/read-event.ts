// Reads an `oadrEvent` of the VTN.
import { DAY, type EventSignal, PlenumError, parseDuration, parseTimestamp, SECOND } from "../../../src/index.ts";
import type { VtnEvent } from "./events.ts";
import { type GivenInterval, lengthWithGaps, timelineOf } from "./intervals.ts";
import type { XmlElement } from "./xml.ts";

const LONGEST_ID = 255;
const LONGEST_EVENT = 3660 * DAY;

/** By `siScaleCode`. */
const SCALES = new Map(
  Object.entries({
    p: 1e-12,
    n: 1e-9,
    micro: 1e-6,
    m: 1e-3,
    c: 0.01,
    d: 0.1,
    none: 1,
    k: 1e3,
    M: 1e6,
    G: 1e9,
    T: 1e12,
  }),
);

const unreadable = (reason: string): PlenumError => new PlenumError("BadEvent", reason);

/** Milliseconds, of ISO 8601's `PT1H30M`. */
export function lengthOf(text: string): number | undefined {
  const [, date, time = ""] = /^\+?P(?:0+Y)?(?:0+M)?([\d.WD]*)(?:T([\d.HMS]+))?$/.exec(text) ?? [];
  const ms = date === undefined ? undefined : parseDuration(`0s${date}${time}`.toLowerCase());
  return ms !== undefined && ms <= LONGEST_EVENT ? ms : undefined;
}

/** Milliseconds since 1970. */
function timeOf(text: string): number | undefined {
  const micros = parseTimestamp(text);
  return micros === undefined ? undefined : Math.floor(micros / 1000);
}

const numberOf = (text: string): number | undefined => (Number.isFinite(Number(text)) ? Number(text) : undefined);

/** Undefined if the element is absent. It throws if `parse` cannot read it. */
function optional(
  parent: XmlElement,
  path: string,
  what: string,
  parse: (text: string) => number | undefined,
): number | undefined {
  const text = parent.text(path);
  if (text === undefined) return undefined;
  const value = parse(text);
  if (value === undefined) throw unreadable(`${what} is "${text.slice(0, 60)}", which cannot be read`);
  return value;
}

function intervalsOf(signal: XmlElement, eventStart: number): GivenInterval[] {
  return signal.all("strm:intervals/ei:interval").map((interval) => {
    const start = optional(interval, "xcal:dtstart/xcal:date-time", "an interval's start", timeOf);
    return {
      offset: start === undefined ? undefined : (start - eventStart) / SECOND,
      seconds: (optional(interval, "xcal:duration/xcal:duration", "an interval's duration", lengthOf) ?? 0) / SECOND,
      value: optional(interval, "ei:signalPayload/ei:payloadFloat/ei:value", "an interval's value", numberOf) ?? null,
    };
  });
}

/** The unit is in an `itemBase`: an element that is named after its quantity, such as `powerReal` or `currencyPerKWh`. */
function unitOf(signal: XmlElement): Pick<EventSignal, "unit" | "scale"> {
  const item = signal.all("*:*").find((child) => child.text("*:itemUnits"));
  if (!item) return { unit: null, scale: 1 };
  const per = /^currencyPer(\w+)$/.exec(item.kind)?.[1]?.replace(/^K/, "k");
  return {
    unit: `${item.text("*:itemUnits")}${per ? `/${per}` : ""}`.slice(0, LONGEST_ID),
    scale: optional(item, "*:siScaleCode", "a signal's scale", (code) => SCALES.get(code)) ?? 1,
  };
}

function signalOf(signal: XmlElement, intervals: EventSignal["intervals"]): EventSignal {
  const [name = "", type = ""] = ["ei:signalName", "ei:signalType"].map((path) =>
    signal.text(path)?.slice(0, LONGEST_ID),
  );
  const classes = signal.all("ei:eiTarget/*:endDeviceAsset/*:mrid").map(({ ownText }) => ownText.slice(0, LONGEST_ID));
  return { name, type, ...unitOf(signal), device_classes: classes, intervals };
}

/** What can be said of any event, even of one that `eventOf` refuses. */
export type EventHeader = Pick<VtnEvent, "id" | "revision" | "status" | "needsResponse">;

const described = (part: XmlElement, name: string): string | undefined =>
  part.text(`ei:eiEvent/ei:eventDescriptor/ei:${name}`);

export function headerOf(part: XmlElement): EventHeader {
  const revision = described(part, "modificationNumber") ?? "";
  return {
    id: described(part, "eventID") ?? "",
    revision: /^\d{1,10}$/.test(revision) ? Number(revision) : 0,
    status: described(part, "eventStatus")?.slice(0, 20) ?? "none",
    needsResponse: part.text("oadr:oadrResponseRequired") !== "never",
  };
}

/** Whether it names VENs, and ours is not among them. */
export function isForOthers(part: XmlElement, venId: string): boolean {
  const targets = part.all("ei:eiEvent/ei:eiTarget/ei:*");
  return targets.length > 0 && targets.every((target) => target.kind === "venID" && target.ownText !== venId);
}

/** If the event cannot be used, it throws an error whose message is a clause that says why. */
export function eventOf(part: XmlElement): VtnEvent {
  const property = (path: string): string => part.text(`ei:eiEvent/ei:eiActivePeriod/xcal:properties/${path}`) ?? "";
  const header = headerOf(part);
  const start = timeOf(property("xcal:dtstart/xcal:date-time"));
  const stated = lengthOf(property("xcal:duration/xcal:duration"));
  if (header.id === "" || header.id.length > LONGEST_ID || start === undefined || stated === undefined)
    throw unreadable("it has no readable id, start or duration");
  const signals = part
    .all("ei:eiEvent/ei:eiEventSignals/ei:eiEventSignal")
    .map((element) => ({ element, given: intervalsOf(element, start) }));
  const seconds = lengthWithGaps(
    stated / SECOND,
    signals.map(({ given }) => given),
  );
  if (seconds * SECOND > LONGEST_EVENT) throw unreadable("an interval is years after its start");
  const priority = Number(described(part, "priority"));
  return {
    ...header,
    start,
    length: Math.round(seconds * SECOND),
    startWithin: lengthOf(property("xcal:tolerance/xcal:tolerate/xcal:startafter")) ?? 0,
    priority: Number.isFinite(priority) ? priority : null,
    isTest: (described(part, "testEvent") ?? "false").toLowerCase() !== "false",
    signals: signals.map(({ element, given }) => signalOf(element, timelineOf(given, seconds))),
  };
}
