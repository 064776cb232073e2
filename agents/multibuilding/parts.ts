// The frames of VOLTTRON 2: a topic, headers as JSON, and parts whose types are in the header Content-Type.
import { isRecord } from "../../src/common/json.ts";
import type { Envelope } from "../../src/index.ts";
import { jsonFrame, jsonIn, textIn, utf8Frame } from "../../src/vip/frames.ts";

const JSON_TYPE = "application/json";

export function framesFor(topic: string, { headers, message }: Envelope): string[] {
  const types = [headers["Content-Type"] ?? JSON_TYPE].flat();
  const parts: unknown[] = Array.isArray(message) && types.length > 1 ? message : [message];
  const fits =
    parts.length === types.length && parts.every((part, at) => types[at] === JSON_TYPE || typeof part === "string");
  if (!fits || headers["Content-Type"] === undefined)
    return [utf8Frame(topic), jsonFrame({ ...headers, "Content-Type": JSON_TYPE }), jsonFrame(message)];
  return [
    utf8Frame(topic),
    jsonFrame(headers),
    ...parts.map((part, at) => (types[at] === JSON_TYPE ? jsonFrame(part) : utf8Frame(String(part)))),
  ];
}

/** Throws for frames that are not of this form. */
export function envelopeIn([topic = "", head, ...parts]: readonly string[]): Omit<Envelope, "sender"> {
  const headers = head ? jsonIn(head) : {};
  if (!isRecord(headers)) throw new Error("its headers are no object");
  const types = [headers["Content-Type"]].flat();
  const values = parts.map((part, at) => (types[at] === JSON_TYPE ? jsonIn(part) : textIn(part)));
  return { topic: textIn(topic), headers, message: values.length > 1 ? values : (values[0] ?? null) };
}
