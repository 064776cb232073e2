// Where a forwarded message has been, so that it never comes round again.
import { isRecord } from "../common/json.ts";
import type { Headers } from "../kernel/bus.ts";
import type { Call } from "./json-rpc.ts";

/** VOLTTRON's header has names, which two gateways may share. Ours has the start of each one's key. */
const [NAMES, MARKS] = ["X-Forwarded-From", "X-Plenum-Via"];
const LONGEST_TRAIL = 32;
/** The history keeps no headers, so the trail of a reading goes in its metadata. */
export const TRAIL_KEY = "forwarded_via";

export const markOf = (publicKey: string): string => publicKey.slice(0, 12);

const listed = (value: unknown): string[] =>
  [value ?? []]
    .flat()
    .slice(-LONGEST_TRAIL)
    .map((hop) => String(hop).slice(0, 100));

export const trailOf = (headers: Headers): string[] => [
  ...new Set([...listed(headers[MARKS]), ...listed(headers[NAMES])]),
];

export const hasBeenAt = (mark: string, headers: Headers): boolean =>
  headers[MARKS] !== undefined && listed(headers[MARKS]).includes(mark);

/** `trail` is where it was before, if its headers do not say. */
export function forwardedBy(name: string, mark: string, headers: Headers, trail: unknown = headers[MARKS]): Headers {
  const { Origin: _origin, Destination: _destination, ...kept } = headers;
  const names = headers[NAMES] === undefined ? name : [...listed(headers[NAMES]), name];
  return { ...kept, "X-Forwarded": true, [NAMES]: names, [MARKS]: [...listed(trail), mark] };
}

/** A call of the historian's `insert`, less the records that have come round again. */
export function withoutReturns(call: Call, mark: string): Call {
  const records = call.args[0] ?? call.kwargs.records;
  if (call.method !== "insert" || !Array.isArray(records)) return call;
  const isNew = (record: unknown): boolean =>
    !(isRecord(record) && isRecord(record.headers) && hasBeenAt(mark, record.headers));
  return { method: call.method, args: [records.filter(isNew)], kwargs: {} };
}
