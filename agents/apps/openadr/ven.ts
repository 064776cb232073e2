// The VEN's side of OpenADR 2.0b, by simple HTTP pull.
import {
  askWeb,
  codeOf,
  HOUR,
  messageOf,
  PlenumError,
  revealSecret,
  SECOND,
  type ServiceContext,
} from "../../../src/index.ts";
import { CODES } from "./answer.ts";
import type { Calendar, OptResponse } from "./calendar.ts";
import type { Settings } from "./config.ts";
import { lengthOf } from "./read-event.ts";
import { handshakeAdvice, PROFILE_CIPHERS } from "./tls.ts";
import { type Content, LARGEST_MESSAGE, messageIn, payloadOf, type XmlElement } from "./xml.ts";

const PROFILE_PATH = "/OpenADR2/Simple/2.0b";
const DEADLINE = 30 * SECOND;
const [QUICKEST_POLL, USUAL_POLL, SLOWEST_POLL] = [SECOND, 30 * SECOND, HOUR];
/** A VTN hands over one queued message a poll. */
const MOST_POLLS_IN_A_ROW = 10;
const MOST_TRIES = 5;
/** The time that agents have to say what they will do about a new event, before the VTN is answered. */
export const INTENTS_WITHIN = SECOND;
/** An invalid id, and not registered. */
const UNKNOWN_TO_VTN = ["452", "463"];

export interface Registration {
  /** The settings that it was made with. */
  made_for: string;
  ven_id: string;
  registration_id: string;
  vtn_id: string | null;
  poll_ms: number;
}

const request = (): Content => ({ "pyld:requestID": crypto.randomUUID() });
const response = (requestId = "", code = 200): Content => ({
  "ei:responseCode": code,
  "ei:responseDescription": code === 200 ? "OK" : "ERROR",
  "pyld:requestID": requestId,
});

/** An OpenADR client (a virtual end node): it registers with the utility's server, and polls it for events. */
export class Ven {
  registration: Registration | undefined;
  /** Each start registers again, with the old ids, and asks for the events: a poll may bring only changes. */
  private isInSession = false;
  private refusedAnswers = 0;
  private readonly madeFor: string;

  constructor(
    private readonly context: ServiceContext<Settings>,
    private readonly calendar: Calendar,
  ) {
    const { config, state } = context;
    const saved = state.get<Registration>("registration");
    this.madeFor = JSON.stringify([config.vtn_url, config.ven_name, config.ven_id]);
    this.registration = saved?.made_for === this.madeFor ? saved : undefined;
  }

  get pollInterval(): number {
    return this.context.config.poll_interval ?? this.registration?.poll_ms ?? USUAL_POLL;
  }

  /** One exchange: registers if it must, fetches the waiting messages, and sends the unsent responses. */
  async exchange(): Promise<void> {
    try {
      if (!this.isInSession) await this.register();
      await this.answer([]);
      for (let polls = 0; this.isInSession && polls < MOST_POLLS_IN_A_ROW; polls++)
        if (!(await this.handle(await this.send("OadrPoll", "oadrPoll", this.ownId)))) break;
    } catch (error) {
      // A reply that was lost on the way may have been the only notice of an event.
      this.isInSession = false;
      if (codeOf(error) === "NotRegistered") this.setRegistration(undefined);
      throw error;
    }
  }

  private get ownId(): Content {
    return { "ei:venID": this.registration?.ven_id };
  }

  private setRegistration(registration: Registration | undefined): void {
    if (JSON.stringify(registration) === JSON.stringify(this.registration)) return;
    this.registration = registration;
    // If a crash loses it, the next start registers afresh.
    this.context.state.save("registration", registration);
  }

  private async register(): Promise<void> {
    const { config, log } = this.context;
    const old = this.registration;
    await this.send("EiRegisterParty", "oadrQueryRegistration", request());
    const created = await this.send("EiRegisterParty", "oadrCreatePartyRegistration", {
      ...request(),
      "ei:registrationID": old?.registration_id,
      "ei:venID": old?.ven_id ?? config.ven_id,
      "oadr:oadrProfileName": "2.0b",
      "oadr:oadrTransportName": "simpleHttp",
      "oadr:oadrReportOnly": false,
      "oadr:oadrXmlSignature": false,
      "oadr:oadrVenName": config.ven_name,
      "oadr:oadrHttpPullModel": true,
    });
    const [ven_id, registration_id, vtn_id = null] = ["venID", "registrationID", "vtnID"].map((name) =>
      created?.text(`ei:${name}`),
    );
    if (!ven_id || !registration_id)
      throw new PlenumError(
        "NotRegistered",
        `The VTN does not register "${config.ven_name}". Ask its operator to add that name${config.cert ? ", and the certificate" : ""}.`,
      );
    const asked = lengthOf(created?.text("oadr:oadrRequestedOadrPollFreq/xcal:duration") ?? "") || USUAL_POLL;
    this.setRegistration({
      made_for: this.madeFor,
      ven_id,
      registration_id,
      vtn_id,
      poll_ms: Math.min(SLOWEST_POLL, Math.max(QUICKEST_POLL, asked)),
    });
    if (old?.registration_id !== registration_id) log.info(`Registered with ${vtn_id ?? "the VTN"} as ${ven_id}.`);
    await this.send("EiReport", "oadrRegisterReport", { ...request(), ...this.ownId });
    this.isInSession = true;
    const reply = await this.send("EiEvent", "oadrRequestEvent", {
      "pyld:eiRequestEvent": { ...request(), ...this.ownId },
    });
    if (reply?.kind === "oadrRequestReregistration")
      throw new PlenumError(
        "NotRegistered",
        "The VTN asks for a new registration straight after one. Tell its operator.",
      );
    // A VTN with no events may send a bare response in place of an empty list. To a poll, that only means no news.
    if (reply?.kind === "oadrResponse") await this.takeEvents(reply);
    else await this.handle(reply);
  }

  private async takeEvents(message: XmlElement): Promise<void> {
    const { calendar, context, registration } = this;
    const requestId = message.text("pyld:requestID") ?? "";
    const { refusals, hasNews } = calendar.take(message.all("oadr:oadrEvent"), requestId, registration?.ven_id ?? "");
    if (hasNews) {
      await new Promise<void>((resolve) => context.clock.after(INTENTS_WITHIN, resolve));
      calendar.applyIntents();
    }
    await this.answer(refusals);
  }

  /** It throws if the registration is ours. */
  private async takeCancellation(message: XmlElement): Promise<void> {
    const { ven_id, registration_id } = this.registration ?? {};
    const [named = registration_id, namedVen = ven_id] = [message.text("ei:registrationID"), message.text("ei:venID")];
    const isOurs = named === registration_id && namedVen === ven_id;
    if (isOurs) this.calendar.cancelAll();
    else
      this.context.log.warn(
        `The VTN cancels registration ${named?.slice(0, 60)} of ${namedVen?.slice(0, 60)}, and ours is ${registration_id} of ${ven_id}. That is refused.`,
      );
    await this.send("EiRegisterParty", "oadrCanceledPartyRegistration", {
      "ei:eiResponse": response(message.text("pyld:requestID"), isOurs ? CODES.ok : CODES.invalidId),
      "ei:registrationID": registration_id,
      ...this.ownId,
      // Some VTNs answer this with an error, which changes nothing. If the VTN is out of reach, the next poll shows it.
    }).catch(() => undefined);
    if (isOurs) throw new PlenumError("NotRegistered", "The VTN has cancelled the registration.");
  }

  /** Returns whether more may be waiting. */
  private async handle(message: XmlElement | undefined): Promise<boolean> {
    const acknowledged = { "ei:eiResponse": response(message?.text("pyld:requestID")) };
    const noReports = { ...acknowledged, "oadr:oadrPendingReports": {}, ...this.ownId };
    switch (message?.kind) {
      case "oadrDistributeEvent":
        await this.takeEvents(message);
        return false;
      case "oadrRequestReregistration":
        await this.send("EiRegisterParty", "oadrResponse", { ...acknowledged, ...this.ownId });
        await this.register();
        return true;
      case "oadrCancelPartyRegistration":
        await this.takeCancellation(message);
        return true;
      case "oadrRegisterReport":
        await this.send("EiReport", "oadrRegisteredReport", { ...acknowledged, ...this.ownId });
        return true;
      case "oadrCreateReport":
        await this.send("EiReport", "oadrCreatedReport", noReports);
        return true;
      case "oadrCancelReport":
        await this.send("EiReport", "oadrCanceledReport", noReports);
        return true;
      default:
        return false;
    }
  }

  private async answer(refusals: readonly OptResponse[]): Promise<void> {
    const { calendar, context } = this;
    const { unsent } = calendar;
    const responses = [...unsent, ...refusals].map(({ id, revision, requestId, code, opt }) => ({
      ...response(requestId, code),
      "ei:qualifiedEventID": { "ei:eventID": id, "ei:modificationNumber": revision },
      "ei:optType": opt === "in" ? "optIn" : "optOut",
    }));
    if (responses.length === 0) return;
    // A choice is saved before it is sent, so that a restart keeps it. If the disk fails, it is sent anyway.
    await calendar.saved().catch(() => undefined);
    const created = {
      "ei:eiResponse": response(),
      "ei:eventResponses": { "ei:eventResponse": responses },
      ...this.ownId,
    };
    let failure: string | undefined;
    try {
      await this.send("EiEvent", "oadrCreatedEvent", { "pyld:eiCreatedEvent": created });
    } catch (error) {
      if (codeOf(error) === "Unreachable") throw error;
      // An answer that the VTN cannot take must not keep new events out.
      if (++this.refusedAnswers < MOST_TRIES) return;
      failure = `${messageOf(error)} The answer is not sent again.`;
      context.log.warn(failure);
    }
    this.refusedAnswers = 0;
    calendar.settle(unsent, failure);
  }

  /** Some acknowledgements get an empty reply. */
  private async send(service: string, kind: string, content: Content): Promise<XmlElement | undefined> {
    const { config, site, signal } = this.context;
    const [ca, cert, key] = [config.ca, config.cert, config.key].map(
      (file) => file && revealSecret({ file }, site.folder),
    );
    const base = config.vtn_url.replace(/\/+$/, "").replace(PROFILE_PATH, "");
    const { status, text } = await askWeb(`${base}${PROFILE_PATH}/${service}`, {
      method: "POST",
      headers: { "Content-Type": "application/xml" },
      body: payloadOf(kind, content),
      tls: { ca, cert, key, extraCiphers: PROFILE_CIPHERS },
      largest: LARGEST_MESSAGE,
      signal: AbortSignal.any([signal, AbortSignal.timeout(DEADLINE)]),
    }).catch(async (error) => {
      const advice = await handshakeAdvice(messageOf(error), config);
      throw advice ? new PlenumError("Unreachable", `${messageOf(error).replace(/(?<![.?])$/, ".")} ${advice}`) : error;
    });
    if (status < 200 || status > 299)
      throw new PlenumError(
        "Refused",
        `The VTN answers ${kind} with HTTP ${status}. ${status === 404 ? "Check vtn_url." : ""}`.trim(),
      );
    const reply = text.trim() === "" ? undefined : messageIn(text);
    const code = reply?.text("ei:eiResponse/ei:responseCode") ?? "200";
    if (code.startsWith("2")) return reply;
    const refusal = `The VTN answers ${kind} with ${`${code} ${reply?.text("ei:eiResponse/ei:responseDescription") ?? ""}`.trim().slice(0, 200).replace(/\.$/, "")}.`;
    throw new PlenumError(UNKNOWN_TO_VTN.includes(code) ? "NotRegistered" : "Refused", refusal);
  }
}
