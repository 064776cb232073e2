// Tells the site about the events: on the bus, in the log, and by alarms.
import { EVENT_TOPIC, plural, type ServiceContext } from "../../../src/index.ts";
import { type EventMessage, isFinal } from "./events.ts";

export interface Notice {
  message: EventMessage;
  /** Its objection needs a person's attention. */
  alarm: boolean;
}

function logLineOf({ id, test, start_at, end_at, status, cancelled, opt, objection }: EventMessage): string {
  const state = cancelled && status === "active" ? `cancelled, and goes on until ${end_at}` : status;
  const reason = objection && !isFinal(status) ? `: ${objection}` : "";
  return `${test ? "Test event" : "Event"} ${id}, from ${start_at}: ${state}, opted ${opt}${reason}.`;
}

export class Announcer {
  /** What was last published of each event, by id. */
  private told = new Map<string, string>();
  /** By event id: why the VTN does not have our answer. */
  private readonly lostAnswers = new Map<string, string>();

  constructor(private readonly context: ServiceContext) {}

  /** `failure` says why the VTN did not take the answer. The next `announce` raises or clears the alarm. */
  noteAnswer(id: string, failure: string | undefined): void {
    if (failure) this.lostAnswers.set(id, failure);
    else this.lostAnswers.delete(id);
  }

  /** `notices` has every event that is known. */
  announce(notices: readonly Notice[], which: "changed" | "all"): void {
    const { bus, identity, log } = this.context;
    const before = this.told;
    this.told = new Map();
    for (const { message } of notices) {
      const text = JSON.stringify(message);
      const hasChanged = before.get(message.id) !== text;
      this.told.set(message.id, text);
      if (hasChanged) log.info(logLineOf(message));
      if (hasChanged || which === "all")
        bus.publish(EVENT_TOPIC, message, { "Content-Type": ["application/json"], requesterID: identity });
    }
    const open = notices.filter(({ message }) => !isFinal(message.status));
    this.alarmOfObjections(open.flatMap(({ message, alarm }) => (alarm ? message : [])));
    this.alarmOfLostAnswers(open.map(({ message }) => message.id));
  }

  private alarmOfObjections([first, ...more]: readonly EventMessage[]): void {
    const { health } = this.context;
    if (!first) return void health.clear("objection");
    const outcome = first.opt === "out" ? "is opted out of:" : "is opted in to on request, though";
    const others = more.length > 0 ? ` The Apps page shows ${plural(more.length, "more event")} like it.` : "";
    health.alert("objection", `Event "${first.id.slice(0, 60)}" ${outcome} ${first.objection}.${others}`);
  }

  private alarmOfLostAnswers(openIds: readonly string[]): void {
    const { health } = this.context;
    for (const id of this.lostAnswers.keys()) if (!openIds.includes(id)) this.lostAnswers.delete(id);
    const [lost] = this.lostAnswers;
    if (!lost) return void health.clear("answer");
    const [id, failure] = lost;
    health.alert("answer", `The utility may not have the answer to event "${id.slice(0, 60)}". ${failure}`);
  }
}
