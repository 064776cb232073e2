// The events that this VEN knows of, which outlast restarts and outages.
import { DAY, messageOf as errorText, PlenumError, type ServiceContext, suggest } from "../../../src/index.ts";
import { Announcer } from "./announcer.ts";
import { type Answer, answerTo, CODES } from "./answer.ts";
import type { Settings } from "./config.ts";
import type { VenStatus } from "./contract.ts";
import {
  type EventMessage,
  endOf,
  type Intent,
  isFinal,
  isOver,
  type KnownEvent,
  messageOf,
  type Opt,
  randomDelay,
  startOf,
  stopped,
} from "./events.ts";
import { type EventHeader, eventOf, headerOf, isForOthers } from "./read-event.ts";
import type { XmlElement } from "./xml.ts";

const MOST_EVENTS = 200;
const MOST_INTENTS = 50;
const KEPT_FOR = DAY;

/** Our answer about one event. */
export interface OptResponse {
  id: string;
  revision: number;
  requestId: string;
  code: number;
  opt: Opt;
}

/** One that is over is still published for a time, for an agent that was stopped when it ended. */
const isWorthKeeping = (event: KnownEvent, now: number): boolean =>
  Math.max(event.stop?.at ?? 0, Math.min(endOf(event), startOf(event) + KEPT_FOR)) > now - KEPT_FOR ||
  !isOver(event, now);

/** The utility's events and our responses to them, saved in the agent's state. */
export class Calendar {
  private events: KnownEvent[];
  private saving = Promise.resolve();
  /** By event id. They take effect together, so that one agent's refusal does not opt out just before another accepts. */
  private newIntents = new Map<string, Intent[]>();
  private readonly announcer: Announcer;

  constructor(private readonly context: ServiceContext<Settings>) {
    this.events = context.state.get("events") ?? [];
    this.announcer = new Announcer(context);
  }

  /** Resolves when the latest change is on disk, and rejects if the disk refused it. */
  saved(): Promise<void> {
    return this.saving;
  }

  get listing(): VenStatus["events"] {
    return this.events.map((event) => ({
      ...this.messageOf(event),
      agents: Object.fromEntries((event.intents ?? []).map(({ agent, refusal }) => [agent, refusal])),
    }));
  }

  get unsent(): OptResponse[] {
    return this.events.filter(({ owesResponse }) => owesResponse).map((event) => this.responseTo(event));
  }

  /** Milliseconds since 1970. */
  get nextChangeAt(): number {
    const now = this.context.clock.now();
    return Math.min(...this.events.flatMap((event) => [startOf(event), endOf(event)]).filter((time) => time > now));
  }

  /**
   * Takes the VTN's list of `oadrEvent`, which has all that are not over. `refusals` are the answers for those that it
   * cannot take, and `hasNews` says whether an open event is new or modified.
   */
  take(parts: readonly XmlElement[], requestId: string, venId: string): { refusals: OptResponse[]; hasNews: boolean } {
    const { clock, health } = this.context;
    if (parts.length > MOST_EVENTS) throw new PlenumError("BadEvent", `The VTN sent more than ${MOST_EVENTS} events.`);
    const before = new Map(this.events.map((event) => [event.id, event]));
    const after = new Map<string, KnownEvent>();
    const refusals: OptResponse[] = [];
    const faults: string[] = [];
    for (const part of parts) {
      const header = headerOf(part);
      const { id, revision, status, needsResponse } = header;
      const known = before.get(id);
      const refuse = (code: number): void => {
        if (needsResponse) refusals.push({ id, revision, requestId, code, opt: "out" });
      };
      if (known && revision < known.revision) {
        after.set(id, known);
        refuse(CODES.outOfSequence);
      } else if (isForOthers(part, venId)) refuse(CODES.targetMismatch);
      else
        try {
          const owesResponse = needsResponse && status !== "completed";
          after.set(id, { ...this.revised(known, header, part), requestId, owesResponse });
        } catch (error) {
          if (!isFinal(status)) faults.push(`Event "${id.slice(0, 60)}" is opted out of: ${errorText(error)}.`);
          if (status === "cancelled" && needsResponse)
            refusals.push({ id, revision, requestId, code: CODES.ok, opt: "in" });
          else if (!isFinal(status)) refuse(CODES.invalidData);
        }
    }
    if (faults[0]) health.alert("event", `${faults[0]} Tell the VTN's operator.`);
    else health.clear("event");
    const now = clock.now();
    const absent = this.events.filter(({ id }) => !after.has(id)).map((event) => this.withdrawn(event));
    this.set([...absent.filter((event) => isWorthKeeping(event, now)).slice(-MOST_EVENTS), ...after.values()]);
    const hasNews = [...after.values()].some(
      ({ id, revision, status }) => !isFinal(status) && before.get(id)?.revision !== revision,
    );
    return { refusals, hasNews };
  }

  cancelAll(): void {
    this.set(this.events.map((event) => this.withdrawn(event)));
  }

  choose(id: string, opt: Opt): void {
    const known = this.find(id);
    if (isOver(known, this.context.clock.now())) throw new PlenumError("EventOver", `Event "${id}" is over.`);
    const owesResponse = isFinal(known.status) ? known.owesResponse : known.needsResponse;
    const chosen = { ...known, opt, chosenAtRevision: known.revision, owesResponse };
    this.set(this.events.map((event) => (event === known ? chosen : event)));
  }

  /** Keeps it for `applyIntents`. Returns whether it is new. */
  noteIntent(id: string, revision: number, intent: Intent): boolean {
    const event = this.find(id);
    if (revision !== event.revision || isFinal(event.status)) return false;
    const intents = this.newIntents.get(id) ?? event.intents ?? [];
    if (intents.some((other) => JSON.stringify(other) === JSON.stringify(intent))) return false;
    this.newIntents.set(id, [...intents.filter(({ agent }) => agent !== intent.agent), intent].slice(-MOST_INTENTS));
    return true;
  }

  applyIntents(): void {
    const { newIntents } = this;
    if (newIntents.size === 0) return;
    this.newIntents = new Map();
    this.set(
      this.events.map((event) => {
        const intents = newIntents.get(event.id);
        if (!intents || isFinal(event.status)) return event;
        const hasTurned = this.answerTo({ ...event, intents }).opt !== this.answerTo(event).opt;
        return { ...event, intents, owesResponse: event.owesResponse || (hasTurned && event.needsResponse) };
      }),
    );
  }

  /** Marks these responses as sent. One that has changed meanwhile must be sent again. `failure` says why the VTN did not take them. */
  settle(sent: readonly OptResponse[], failure?: string): void {
    for (const { id } of sent) this.announcer.noteAnswer(id, failure);
    const wasSent = ({ id, revision, opt }: OptResponse): boolean =>
      sent.some((answer) => answer.id === id && answer.revision === revision && answer.opt === opt);
    this.set(
      this.events.map((event) =>
        event.owesResponse && wasSent(this.responseTo(event)) ? { ...event, owesResponse: false } : event,
      ),
    );
  }

  /** Publishes those that have changed since they were last published, or all. */
  tell(which: "changed" | "all" = "changed"): void {
    const notices = this.events.map((event) => ({ message: this.messageOf(event), alarm: this.answerTo(event).alarm }));
    this.announcer.announce(notices, which);
  }

  private find(id: string): KnownEvent {
    const known = this.events.find((event) => event.id === id);
    if (known) return known;
    const ids = this.events.map((event) => event.id);
    throw new PlenumError("UnknownEvent", `There is no event "${id}". ${suggest(id, ids)}`.trim());
  }

  private answerTo(event: KnownEvent): Answer {
    return answerTo(event, this.context.config);
  }

  private messageOf(event: KnownEvent): EventMessage {
    const { clock, site } = this.context;
    return messageOf(event, this.answerTo(event), clock.now(), site.timezone);
  }

  private responseTo(event: KnownEvent): OptResponse {
    const { id, revision, requestId, status } = event;
    // 2.0b confirms a cancellation with optIn, whatever the answer to the event was.
    const { code, opt } = status === "cancelled" ? { code: CODES.ok, opt: "in" as const } : this.answerTo(event);
    return { id, revision, requestId, code, opt };
  }

  /** An event as the VTN now has it. It throws for a new one that cannot be read. */
  private revised(known: KnownEvent | undefined, header: EventHeader, part: XmlElement): KnownEvent {
    const { clock, config } = this.context;
    if (known && isFinal(header.status)) {
      const { revision, needsResponse } = header;
      // An `opt_in` that overruled an objection still counts while the event winds down.
      const chosenAtRevision = known.chosenAtRevision === known.revision ? revision : undefined;
      const event = stopped(known, header.status, clock.now(), this.answerTo(known).opt);
      return { ...event, revision, needsResponse, chosenAtRevision };
    }
    try {
      const event = eventOf(part);
      return {
        ...event,
        delay: known?.startWithin === event.startWithin ? known.delay : randomDelay(event),
        opt: known?.opt ?? config.opt,
        chosenAtRevision: known?.chosenAtRevision,
        intents: known?.intents,
        requestId: "",
        owesResponse: false,
      };
    } catch (error) {
      if (!known || isFinal(known.status)) throw error;
      return { ...known, ...header, fault: errorText(error) };
    }
  }

  /** An event that the VTN no longer lists. */
  private withdrawn(known: KnownEvent): KnownEvent {
    const now = this.context.clock.now();
    const event = { ...known, owesResponse: false };
    // One that has started late is still on when the VTN has done with it.
    if (isFinal(event.status) || now >= endOf(event) - event.delay) return event;
    return stopped(event, "cancelled", now, this.answerTo(event).opt);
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
