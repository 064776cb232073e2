// What goes in VIP's frames. Python sends text as Latin-1, and reads every frame that way.
import { isUtf8 } from "node:buffer";
import { asciiJson, fromJson, toJson } from "../common/json.ts";
import type { OutgoingFrame } from "../host/zmq/long-frame.ts";

const SIGNATURE = "VIP1";
export const LARGEST_FRAME = 4 << 20;

export const ERRORS = {
  again: ["11", "Resource temporarily unavailable"],
  unknownSubsystem: ["93", "Protocol not supported"],
  unreachable: ["113", "No route to host"],
  refused: (reason: string) => ["-32001", textFrame(reason)],
  malformed: (reason: string) => ["22", textFrame(reason)],
} as const;

/** `peer` is the recipient on the way to the router, and the sender on the way from it. */
export interface Message<Frame = string> {
  peer: string;
  user: string;
  id: string;
  subsystem: string;
  args: readonly Frame[];
}

export type OutgoingMessage = Message<OutgoingFrame>;

export const framesOf = ({ peer, user, id, subsystem, args }: OutgoingMessage): OutgoingFrame[] => [
  peer,
  SIGNATURE,
  user,
  id,
  subsystem,
  ...args,
];

export function messageIn(frames: readonly string[], start = 0): Message | undefined {
  const subsystem = frames[start + 4];
  if (frames[start + 1] !== SIGNATURE || subsystem === undefined) return undefined;
  return {
    peer: frames[start] as string,
    user: frames[start + 2] as string,
    id: frames[start + 3] as string,
    subsystem,
    args: frames.slice(start + 5),
  };
}

export const isAscii = (frame: string): boolean => Buffer.byteLength(frame) === frame.length;

export function textIn(frame: string): string {
  if (isAscii(frame)) return frame;
  const bytes = Buffer.from(frame, "latin1");
  return isUtf8(bytes) ? bytes.toString() : frame;
}

export const utf8Frame = (text: string): string => Buffer.from(text).toString("latin1");

export const textFrame = (text: string): string => (/[\u0100-\uffff]/.test(text) ? utf8Frame(text) : text);

export const jsonFrame = (value: unknown): string => asciiJson(toJson(value));

/** Python writes NaN and the infinities bare. */
export function jsonIn(frame: string | undefined): unknown {
  const text = textIn(frame ?? "");
  if (!/NaN|Infinity/.test(text)) return fromJson(text);
  const mark = crypto.randomUUID();
  // A string that never ends is matched too. Otherwise each quote in it would start another search to the end.
  const marked = text.replace(/"[^"\\]*(?:\\[\s\S][^"\\]*)*"?|(NaN|-?Infinity)/g, (whole, bare) =>
    bare ? `"${mark}${bare}"` : whole,
  );
  const restore = (value: unknown): unknown => {
    if (typeof value === "string") return value.startsWith(mark) ? Number(value.slice(mark.length)) : value;
    if (typeof value === "object" && value !== null)
      for (const [key, item] of Object.entries(value)) Reflect.set(value, key, restore(item));
    return value;
  };
  return restore(fromJson(marked));
}
