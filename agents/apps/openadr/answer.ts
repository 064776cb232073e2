// Whether the site opts in to an event. It does not, if it knows that nothing will be done.
import { describeSignal, type EventSignal, readSignal } from "../../../src/index.ts";
import type { Settings } from "./config.ts";
import type { KnownEvent, Opt } from "./events.ts";

export const CODES = {
  ok: 200,
  outOfSequence: 450,
  invalidId: 452,
  invalidData: 454,
  signalNotSupported: 460,
  targetMismatch: 462,
} as const;

export interface Answer {
  opt: Opt;
  /** For the VTN. */
  code: number;
  /** Why the site cannot do as the event asks, as a clause. */
  objection: string | null;
  /** The objection needs a person's attention. */
  alarm: boolean;
}

type Objection = Omit<Answer, "opt">;
type Choices = Pick<Settings, "other_signals">;

function whyNotUnderstood(signal: EventSignal): string | undefined {
  const reading = readSignal(signal);
  if (reading.meaning === null) return reading.reason;
  return reading.values.every((value) => value === null)
    ? `its signal ${describeSignal(signal)} has no value`
    : undefined;
}

function objectionTo({ fault, signals, intents = [] }: KnownEvent, { other_signals }: Choices): Objection | undefined {
  if (fault) return { objection: fault, code: CODES.invalidData, alarm: true };
  const unsupported = (objection: string): Objection => ({ objection, code: CODES.signalNotSupported, alarm: true });
  const ours = signals.filter(({ name }) => !other_signals.some((other) => other.toLowerCase() === name.toLowerCase()));
  const advice = `If something else at this site acts on it, list its name under "other_signals"`;
  const unknown = ours.map(whyNotUnderstood).find(Boolean);
  if (unknown) return unsupported(`${unknown}. ${advice}`);
  if (ours.length < signals.length) return undefined;
  const [first] = signals;
  if (!first) return unsupported("it has no signal");
  if (signals.every((signal) => readSignal(signal).meaning === "bid"))
    return unsupported(`its signal ${describeSignal(first)} only repeats a bid. ${advice}`);
  // With no word from any agent, the site may have a program of its own that acts on events.
  if (intents.some(({ refusal }) => refusal === null)) return undefined;
  const intent = intents.find(({ alarm }) => alarm) ?? intents[0];
  return intent && { objection: `for ${intent.agent}, ${intent.refusal}`, code: CODES.ok, alarm: intent.alarm };
}

/** A call of `opt_in` overrules an objection, until the VTN modifies the event. */
export function answerTo(event: KnownEvent, choices: Choices): Answer {
  const found = objectionTo(event, choices);
  if (!found) return { opt: event.opt, code: CODES.ok, objection: null, alarm: false };
  if (event.opt === "out") return { ...found, opt: "out", alarm: false };
  const isOverruled = event.chosenAtRevision === event.revision;
  return isOverruled ? { ...found, opt: "in", code: CODES.ok } : { ...found, opt: "out" };
}
