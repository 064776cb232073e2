// Single reads for commissioning. Their outcome is plain data, so it can come from a running gateway just as well.

import { messageOf } from "../../common/errors.ts";
import type { Frame } from "../device.ts";
import { NoReply } from "../device.ts";
import type { ModbusChannel } from "./channel.ts";
import { ModbusException, readRequest } from "./messages.ts";
import type { AddressRange } from "./read-plan.ts";

export interface SurveyRead extends AddressRange {
  unit: number;
  /** Milliseconds. */
  timeout: number;
  /** Only the fact of a reply matters. */
  isPing: boolean;
}

/** `lateUnits` have, at some time, answered on this wire after their timeout. */
export type SurveyOutcome = { frames: Frame[]; lateUnits: number[] } & (
  | { hex: string }
  | { exception: number; reason: string }
  | { failure: string; reason: string; advice: string }
);

export type Surveyor = (read: SurveyRead) => Promise<SurveyOutcome>;

/** Polls on the same channel go first. */
export async function surveyRead(
  channel: ModbusChannel,
  { unit, timeout, isPing, ...range }: SurveyRead,
): Promise<SurveyOutcome> {
  const heard: Frame[] = [];
  // The channel keeps a trace until its next request, and the outcome must not change once it is given.
  let isOpen = true;
  const sideNotes = () => ({ frames: heard, lateUnits: channel.lateUnits });
  try {
    const data = await channel.send(readRequest(unit, range), {
      timeout,
      isPing,
      turn: "last",
      pause: Math.max(0, ...[...channel.users].map((user) => (user.unit === unit ? user.pause : 0))),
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
