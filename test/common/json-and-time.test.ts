import fc from "fast-check";
import t from "tap";
import { toJson } from "../../src/common/json.ts";
import { jsonParts } from "../../src/common/long-json.ts";
import { formatVolttronTime, parseTimestamp } from "../../src/common/time.ts";

t.test("JSON in parts is the same text as JSON in one go", async (t) => {
  const anything = fc.anything({ withBigInt: true, withDate: true, withNullPrototype: true, stringUnit: "binary" });
  const property = fc.asyncProperty(
    anything,
    anything,
    fc.constantFrom(0, 5000, 5001, 10_000),
    async (a, b, length) => {
      const value = { a, values: { list: Array.from({ length }, (_, n) => (n % 2500 ? n : b)) } };
      return [...jsonParts(value)].join("") === toJson(value);
    },
  );
  await t.resolves(fc.assert(property, { seed: 1, numRuns: 200 }));
});

t.test("long JSON comes in short parts, whether its items are many or large", async (t) => {
  const large = Array(40).fill({ text: "x".repeat(30_000) });
  for (const values of [Array(100_000).fill("a reading"), large, [[large]], { ...large }])
    t.ok([...jsonParts({ values })].every((part) => part.length > 0 && part.length < 200_000));
});

t.test("a stamp in our own form reads back exactly, and one of a day that does not exist is refused", async (t) => {
  const property = fc.property(
    fc.integer({ min: -1e15, max: 8e15 }),
    (time) => parseTimestamp(formatVolttronTime(time)) === time,
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 1000 }));
  t.equal(parseTimestamp("2026-02-30T00:00:00.000000+00:00"), undefined);
  t.equal(parseTimestamp("2026-01-01T00:00:00.000001-06:00"), 1000 * Date.UTC(2026, 0, 1, 6) + 1);
});
