import { deepStrictEqual } from "node:assert";
import fc from "fast-check";
import t from "tap";
import { fromJson, toJson } from "../../src/common/json.ts";
import { sizeOf } from "../../src/common/value-size.ts";

t.test("an integer beyond 2^53 keeps its digits, and any other number stays a number", async (t) => {
  const text = "[9007199254740991,9007199254740992,9007199254740993,-9007199254740993,18446744073709551615]";
  const values = [2 ** 53 - 1, 2n ** 53n, 2n ** 53n + 1n, -(2n ** 53n) - 1n, 2n ** 64n - 1n];
  t.strictSame(fromJson(text), values);
  t.equal(toJson(values), text);
  t.equal(fromJson(" 9007199254740993 "), 9007199254740993n);
  t.equal(toJson(9007199254740993n), "9007199254740993");
  t.strictSame(fromJson("[9007199254740993.0, 9007199254740993e0, 0.90071992547409930000, 1e-9007199254740993]"), [
    2 ** 53,
    2 ** 53,
    0.9007199254740993,
    0,
  ]);
});

t.test("digits in a string or a key stay text, whatever is escaped around them", async (t) => {
  const value = {
    "9007199254740993": "9007199254740993",
    a: ['"9007199254740993', "\\", 9007199254740993n, '\\"', 9007199254740995n, "é😀\ud800"],
  };
  t.strictSame(fromJson(toJson(value)), value);
  t.equal(toJson({ é: [1n] }, 1), '{\n "é": [\n  1\n ]\n}');
  t.strictSame(Object.entries(fromJson('{"__proto__":9007199254740993}')), [["__proto__", 9007199254740993n]]);
});

t.test("what is no JSON is refused, though it has a long integer", async (t) => {
  for (const text of ["{9007199254740993:1}", "[09007199254740993]", "[9007199254740993", '["9007199254740993]'])
    t.throws(() => fromJson(text), SyntaxError, text);
});

t.test("any value with long integers reads back as it was written", async (t) => {
  const long = fc.bigInt({ min: 2n ** 53n, max: 2n ** 80n });
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      long,
      long.map((n) => -n),
      long.map(String),
      fc.maxSafeInteger(),
      fc.string({ unit: fc.constantFrom('"', "\\", "1234567890123456789", "é", "-", ":") }),
      fc.array(tie("value"), { maxLength: 4 }),
      fc.array(tie("value"), { maxLength: 4 }).map((items) => ({ ...items })),
    ),
  }));
  fc.assert(
    fc.property(value, (given) => deepStrictEqual(fromJson(toJson(given)), given)),
    { seed: 1, numRuns: 500 },
  );
  t.equal(fromJson(`["${"\\n".repeat(3e6)}",9007199254740993]`)[1], 9007199254740993n, "after a long string too");
});

t.test("a long integer is exact 3,000 lists deep, and the value can be measured", async (t) => {
  const text = `${"[".repeat(3000)}9007199254740993${"]".repeat(3000)}`;
  t.ok(toJson(fromJson(text)) === text);
  t.ok(sizeOf(fromJson(text)) > 3000);
});
