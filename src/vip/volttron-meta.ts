// VOLTTRON's historians bind each value of a point's metadata to an SQLite statement, and stop storing at one that is an
// object. So VOLTTRON gets such a value as JSON text.
import { isRecord, toJson } from "../common/json.ts";

type Meta = Record<string, unknown>;

/** Agents have had a point's `states` as an object from the first release on, so subscribers still get that. */
const TEXT_FOR_SUBSCRIBERS = ["tags", "counter"];

/** It gives the very same object if there is nothing to change. */
export function flatMeta(meta: Meta, keys: readonly string[] = Object.keys(meta)): Meta {
  const nested = keys.filter((key) => typeof meta[key] === "object" && meta[key] !== null);
  return nested.length === 0 ? meta : { ...meta, ...Object.fromEntries(nested.map((key) => [key, toJson(meta[key])])) };
}

const flatPoint = (meta: unknown): unknown => (isRecord(meta) ? flatMeta(meta, TEXT_FOR_SUBSCRIBERS) : meta);

function flatPoll(metas: Meta): Meta {
  const ofKinds = new Map<unknown, unknown>();
  const flat = Object.entries(metas).map(
    ([name, meta]) => [name, ofKinds.getOrInsertComputed(meta, flatPoint)] as const,
  );
  return flat.some(([name, meta]) => meta !== metas[name]) ? Object.fromEntries(flat) : metas;
}

/** A driver sends the same metadata with each poll. */
const knownPolls = new WeakMap<Meta, Meta>();

/** For a poll, or one point of it. It gives the very same message if there is nothing to change. */
export function withFlatMeta(message: unknown): unknown {
  if (!Array.isArray(message) || message.length !== 2 || !isRecord(message[1])) return message;
  const [values, meta] = message;
  const flat = isRecord(values) ? knownPolls.getOrInsertComputed(meta, flatPoll) : flatPoint(meta);
  return flat === meta ? message : [values, flat];
}
