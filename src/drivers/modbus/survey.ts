// Single reads for commissioning. Their outcome is plain data, so it can come from a running gateway just as well.
import { messageOf } from "../../common/errors.ts";
import { NoReply } from "../device.ts";
import type { ModbusChannel } from "./channel.ts";
import { ModbusException, readRequest } from "./messages.ts";
import type { Range } from "./read-plan.ts";

export interface SurveyRead extends Range {
  unit: number;
  /** Milliseconds. */
  timeout: number;
  /** Only the fact of a reply matters. */
  isPing: boolean;
}

export interface Frame {
  direction: "sent" | "received";
  hex: string;
}

/** `lateUnits` have, at some time, answered on this wire after their timeout. */
export type SurveyOutcome = { frames: Frame[]; lateUnits: number[] } & (
  | { hex: string }
  | { exception: number; reason: string }
  | { failure: string; reason: string; advice: string }
);

export type Surveyor = (read: SurveyRead) => Promise<SurveyOutcome>;

/** Polls on the same link go first. */
export async function surveyRead(
  link: ModbusChannel,
  { unit, timeout, isPing, ...range }: SurveyRead,
): Promise<SurveyOutcome> {
  const heard: Frame[] = [];
  // The link keeps a trace until its next request, and the outcome must not change once it is given.
  let isOpen = true;
  const sideNotes = () => ({ frames: heard, lateUnits: link.lateUnits });
  try {
    const data = await link.send(readRequest(unit, range), {
      timeout,
      isPing,
      turn: "last",
      pause: Math.max(0, ...[...link.users].map((user) => (user.unit === unit ? user.pause : 0))),
      trace: (direction, bytes) => isOpen && heard.push({ direction, hex: Buffer.from(bytes).toString("hex") }),
    });
    return { ...sideNotes(), hex: data.toString("hex") };
  } catch (error) {
    if (error instanceof ModbusException)
      return { ...sideNotes(), exception: error.exception, reason: messageOf(error) };
    if (!(error instanceof NoReply)) throw error;
    return { ...sideNotes(), failure: error.code, reason: error.reason, advice: error.advice };
  } finally {
    isOpen = false;
  }
}
