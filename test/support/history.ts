import fc from "fast-check";
import { trim } from "../../src/store/retention.ts";
import { seal } from "../../src/store/sealer.ts";

export const all = (history, selection = {}) => [...history.scan(selection)].flat();
export const record = (time, values, source = "d", meta = {}) => ({ source, time, values, meta });
export const manyValues = (count, valueAt) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`p${n}`, valueAt(n)]));

export function byArrival(history, size = 1000, start = 0) {
  const sequentialReader = history.sequentialReader();
  const readings = [];
  for (let position = start; position < history.head; ) {
    const batch = sequentialReader.after(position, size);
    readings.push(...batch.readings);
    position = batch.end;
  }
  return readings;
}

export function sealAll(history, size = 1e6) {
  while (history.tables.marks.sealed < history.head) Array.from(seal(history.tables, size, Number.MAX_SAFE_INTEGER));
}

export function trimTo(history, limits) {
  const none = { size: Infinity, delivered: 0, softSize: Infinity, since: Number.MIN_SAFE_INTEGER };
  Array.from(trim(history.tables, { ...none, ...limits }));
}

/** A column of each of these is stored in its own way. */
export const VALUE_KINDS = [
  fc.double({ noNaN: true, noDefaultInfinity: true }),
  fc.float({ noNaN: true, noDefaultInfinity: true }),
  fc.float({ min: 200, max: 250, noNaN: true }).map((n) => Number(n.toPrecision(7))),
  fc.integer({ min: -50, max: 50 }).map((n) => n / 10),
  fc.integer().map((n) => n / 100),
  fc.maxSafeInteger(),
  fc.bigInt({ min: 2n ** 53n, max: 2n ** 64n - 1n }),
  fc.boolean(),
  fc.string({ unit: "binary" }),
  fc.constantFrom(null, [], [1, "two", null], { a: { b: [0.1] } }),
];
export const anyValue = fc.oneof(...VALUE_KINDS);
