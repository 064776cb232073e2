import {
  auditRequest,
  backoff,
  type Cancel,
  defineService,
  EVENTS_REQUEST_TOPIC,
  MINUTE,
  messageOf,
  SECOND,
} from "../../../src/index.ts";
import { Calendar } from "./calendar.ts";
import { settingsSchema } from "./config.ts";
import { openadrContract, type VenStatus } from "./contract.ts";
import { INTENTS_WITHIN, Ven } from "./ven.ts";

const SLOWEST_RETRY = 5 * MINUTE;
/** An agent that was stopped meanwhile, and does not ask for the events, learns of them within this. */
const REPEAT_EVERY = 5 * MINUTE;
/** Requests that come together get one answer, so a careless peer cannot make it flood the bus. */
const REQUEST_WAIT = SECOND / 4;

export const openadrAgent = defineService({
  name: "openadr",
  contract: openadrContract,
  config: settingsSchema,
  references: ({ ca, cert, key }) => [
    { key: "ca", certificate: ca },
    { key: "cert", certificate: cert, privateKey: { key: "key", file: key } },
  ],
  start(context) {
    const { bus, clock, health } = context;
    const calendar = new Calendar(context);
    const ven = new Ven(context, calendar);
    let contact: Pick<VenStatus, "state" | "error"> = { state: "starting", error: null };
    let failures = 0;
    /** Undefined during an exchange. */
    let cancelPoll: Cancel | undefined;
    let cancelWatch: Cancel | undefined;
    /** An answer changed during an exchange. */
    let isPollDue = false;
    let isGatheringIntents = false;
    let isRepeatDue = false;

    function watchForChange(): void {
      calendar.tell();
      cancelWatch?.();
      cancelWatch = clock.after(Math.min(MINUTE, calendar.nextChangeAt - clock.now()), watchForChange);
    }

    async function poll(): Promise<void> {
      [cancelPoll, isPollDue] = [undefined, false];
      try {
        await ven.exchange();
        [contact, failures] = [{ state: "ok", error: null }, 0];
        health.clear("vtn");
      } catch (error) {
        [contact, failures] = [{ state: "failing", error: messageOf(error).replace(/(?<!\.)$/, ".") }, failures + 1];
        health.alert("vtn", `No new events can come. ${contact.error}`);
      }
      watchForChange();
      const { pollInterval } = ven;
      // Jitter, since all of a utility's VENs lose their VTN at once.
      const retry = backoff(failures, pollInterval, Math.max(pollInterval, SLOWEST_RETRY)) * (0.5 + Math.random() / 2);
      cancelPoll = clock.after(failures > 0 ? retry : pollInterval, poll);
      if (isPollDue) sendAnswers();
    }

    /** The utility is told at once, or else when the exchange that is under way has ended. */
    function sendAnswers(): void {
      isPollDue = true;
      if (!cancelPoll || calendar.unsent.length === 0) return;
      cancelPoll();
      cancelPoll = clock.after(0, poll);
    }

    function gatherIntents(): void {
      if (isGatheringIntents) return;
      isGatheringIntents = true;
      clock.after(INTENTS_WITHIN, () => {
        isGatheringIntents = false;
        calendar.applyIntents();
        sendAnswers();
      });
    }

    async function choose(eventId: string, opt: "in" | "out", who: string): Promise<void> {
      calendar.choose(eventId, opt);
      sendAnswers();
      const audited = auditRequest(context, { who, action: `opt ${opt}`, what: `event ${eventId}` });
      await Promise.all([calendar.saved(), audited]);
    }

    bus.subscribe(EVENTS_REQUEST_TOPIC, () => {
      if (isRepeatDue) return;
      isRepeatDue = true;
      clock.after(REQUEST_WAIT, () => {
        isRepeatDue = false;
        calendar.tell("all");
      });
    });

    clock.every(REPEAT_EVERY, () => calendar.tell("all"), { immediate: true });
    cancelWatch = clock.after(0, watchForChange);
    cancelPoll = clock.after(0, poll);
    return {
      opt_in: ({ event_id }, { caller }) => choose(event_id, "in", caller),
      opt_out: ({ event_id }, { caller }) => choose(event_id, "out", caller),
      report_intent({ event_id, mod_num, refusal, alarm }, { caller }): void {
        if (calendar.noteIntent(event_id, mod_num, { agent: caller, refusal: refusal ?? null, alarm })) gatherIntents();
      },
      status(): VenStatus {
        const { ven_id = null, vtn_id = null } = ven.registration ?? {};
        return { ...contact, ven_id, vtn_id, poll_ms: ven.pollInterval, events: calendar.listing };
      },
    };
  },
});
