// The events that this VEN knows of, which outlast restarts and outages.
import {
  DAY,
  EVENT_TOPIC,
  messageOf as errorText,
  PlenumError,
  type ServiceContext,
  suggest,
} from "../../../src/index.ts";
import type { Settings } from "./config.ts";
import {
  type EventMessage,
  endOf,
  eventOf,
  identityOf,
  type KnownEvent,
  messageOf,
  type Opt,
  startOf,
  statusOf,
} from "./events.ts";
import type { XmlElement } from "./xml.ts";

const MOST_EVENTS = 200;
const KEPT_FOR = DAY;
const CODES = { outOfSequence: 450, invalidData: 454, targetMismatch: 462 } as const;

/** Our answer about one event. */
export interface OptResponse {
  id: string;
  revision: number;
  requestId: string;
  code: number;
  opt: Opt;
}

const isOver = (event: KnownEvent, now: number): boolean => ["cancelled", "completed"].includes(statusOf(event, now));

const cancelled = (event: KnownEvent): KnownEvent => ({ ...event, status: "cancelled", owesResponse: false });

/** The utility's events and our responses to them, saved in the agent's state. */
export class Calendar {
  private events: KnownEvent[];
  /** What was last published of each, by id. */
  private told = new Map<string, string>();
  private saving = Promise.resolve();

  constructor(private readonly context: ServiceContext<Settings>) {
    this.events = context.state.get("events") ?? [];
  }

  /** Resolves when the latest change is on disk, and rejects if the disk refused it. */
  saved(): Promise<void> {
    return this.saving;
  }

  get messages(): EventMessage[] {
    const { clock, site } = this.context;
    return this.events.map((event) => messageOf(event, clock.now(), site.timezone));
  }

  get unsent(): OptResponse[] {
    return this.events
      .filter(({ owesResponse }) => owesResponse)
      .map(({ id, revision, requestId, opt }) => ({ id, revision, requestId, opt, code: 200 }));
  }

  /** Milliseconds since 1970. */
  get nextChangeAt(): number {
    const now = this.context.clock.now();
    return Math.min(...this.events.flatMap((event) => [startOf(event), endOf(event)]).filter((time) => time > now));
  }

  /** Takes an `oadrDistributeEvent`, which lists all that are not over. Returns the answers for those that it cannot take. */
  take(distribution: XmlElement, venId: string): OptResponse[] {
    const { config, clock, health } = this.context;
    const requestId = distribution.text("pyld:requestID") ?? "";
    const parts = distribution.all("oadr:oadrEvent");
    if (parts.length > MOST_EVENTS) throw new PlenumError("BadEvent", `The VTN sent more than ${MOST_EVENTS} events.`);
    const before = new Map(this.events.map((event) => [event.id, event]));
    const after = new Map<string, KnownEvent>();
    const refusals: OptResponse[] = [];
    const faults: string[] = [];
    for (const part of parts) {
      const { id, revision, needsResponse } = identityOf(part);
      const known = before.get(id);
      const refuse = (code: number): void => {
        if (known && code !== CODES.targetMismatch) after.set(id, known);
        if (needsResponse) refusals.push({ id, revision, requestId, code, opt: "out" });
      };
      try {
        const event = eventOf(part, venId);
        const delay =
          known?.startWithin === event.startWithin
            ? known.delay
            : 1000 * Math.floor((Math.random() * event.startWithin) / 1000);
        if (known && revision < known.revision) refuse(CODES.outOfSequence);
        else if (event.isForOthers) refuse(CODES.targetMismatch);
        else
          after.set(id, {
            ...event,
            delay,
            requestId,
            opt: known?.opt ?? config.opt,
            owesResponse: needsResponse && event.status !== "completed",
          });
      } catch (error) {
        faults.push(errorText(error));
        refuse(CODES.invalidData);
      }
    }
    if (faults[0]) health.alert("event", faults[0]);
    else health.clear("event");
    const now = clock.now();
    // One that has started late is still on when the VTN has done with it.
    const hasRunOut = (event: KnownEvent): boolean => isOver(event, now) || now >= endOf(event) - event.delay;
    const absent = this.events
      .filter(({ id }) => !after.has(id))
      .map((event) => (hasRunOut(event) ? event : cancelled(event)));
    this.set([
      ...absent
        .filter((event) => Math.min(endOf(event), startOf(event) + KEPT_FOR) > now - KEPT_FOR)
        .slice(-MOST_EVENTS),
      ...after.values(),
    ]);
    return refusals;
  }

  cancelAll(): void {
    const now = this.context.clock.now();
    this.set(this.events.map((event) => (isOver(event, now) ? event : cancelled(event))));
  }

  choose(id: string, opt: Opt): void {
    const known = this.events.find((event) => event.id === id);
    if (!known)
      throw new PlenumError(
        "UnknownEvent",
        `There is no event "${id}". ${suggest(
          id,
          this.events.map((event) => event.id),
        )}`.trim(),
      );
    if (isOver(known, this.context.clock.now())) throw new PlenumError("EventOver", `Event "${id}" is over.`);
    this.set(
      this.events.map((event) => (event === known ? { ...event, opt, owesResponse: event.needsResponse } : event)),
    );
  }

  /** Marks these responses as sent. One that has changed meanwhile must be sent again. */
  settle(sent: readonly OptResponse[]): void {
    const wasSent = ({ id, revision, opt }: KnownEvent): boolean =>
      sent.some((answer) => answer.id === id && answer.revision === revision && answer.opt === opt);
    this.set(this.events.map((event) => (wasSent(event) ? { ...event, owesResponse: false } : event)));
  }

  /** Publishes those that have changed since they were last published, or all. */
  tell(which: "changed" | "all" = "changed"): void {
    const { bus, identity, log } = this.context;
    const before = this.told;
    this.told = new Map();
    for (const message of this.messages) {
      const text = JSON.stringify(message);
      const hasChanged = before.get(message.id) !== text;
      this.told.set(message.id, text);
      if (hasChanged)
        log.info(
          `${message.test ? "Test event" : "Event"} ${message.id}, from ${message.start_at}: ${message.status}, opted ${message.opt}.`,
        );
      if (hasChanged || which === "all")
        bus.publish(EVENT_TOPIC, message, { "Content-Type": ["application/json"], requesterID: identity });
    }
  }

  /** Some VTNs send all their events at each poll, which is no reason to write to the card. */
  private set(events: KnownEvent[]): void {
    const contentOf = (list: readonly KnownEvent[]): string =>
      JSON.stringify(list.map(({ requestId: _id, owesResponse: _owes, ...event }) => event));
    const hasChanged = contentOf(events) !== contentOf(this.events);
    this.events = events;
    this.tell();
    if (hasChanged) this.saving = this.context.state.save("events", events);
  }
}
