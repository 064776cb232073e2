import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import t from "tap";
import { formatTags, parseTagText } from "../../src/common/tag-text.ts";
import { isTagTerm, matchesTags, parseTagFilter, tagFault, tagOf } from "../../src/common/tags.ts";
import { factsOf } from "../../src/drivers/point-facts.ts";
import { load } from "../support/sites.ts";

const siteWith = (tags) => `devices:\n  d:\n    driver: fake\n    points: { P: {} }\n    tags: ${tags}\n`;

t.test("a device has the site's tags and its own, as the text that was typed", async (t) => {
  const { site, lines } = await load(`
tags: { region: west, floor: 1 }
devices:
  a:
    driver: fake
    tags: { floor: 3, unit: 007, billed: no, rate: 1.10, constructor: Acme }
    points: { P: { tags: [sensor, use=lighting] }, Q: {} }
  b: { driver: fake, tags: {}, points: { P: { tags: } } }
`);
  t.same(lines, []);
  const [a, b] = site.devices.values();
  t.strictSame(a.tags, { billed: "no", constructor: "Acme", floor: "3", rate: "1.10", region: "west", unit: "007" });
  t.strictSame(factsOf(a).get("P").tags, { sensor: "true", use: "lighting" });
  t.equal(factsOf(a).get("Q").tags, undefined);
  t.strictSame(b.tags, { floor: "1", region: "west" });
  t.equal(factsOf(b).get("P").tags, undefined);
  t.equal(tagOf(b.tags, "constructor"), undefined);
});

t.test("a faulty tag is an error at its place", async (t) => {
  const many = `[${Array.from({ length: 33 }, (_, at) => `t${at}`)}]`;
  for (const [tags, said] of [
    ["{ tenant: }", /^site.yaml:5:13 .*"tenant" of device d is empty\. Give it one, or true for a marker\.$/],
    ["{ cost center: 4 }", /:5:26 .*the tag "cost center" is not one word/],
    ["{ floor: [1, 2] }", /:5:13 .*a tag has one value/],
    ["{ __proto__: x }", /__proto__ cannot be a key/],
    ["[__proto__=x]", /the tag "__proto__" is reserved/],
    ['{ a: "x\\ny" }', /control character/],
    [`{ a: ${"x".repeat(201)} }`, /more than 200 characters/],
    [`{ ${"k".repeat(65)}: x }`, /longer than 64 characters/],
    [many, /more tags than the limit of 32/],
    ["[{ a: b }]", /must be like \{ tenant: Acme, floor: 3 \}, not a list/],
  ]) {
    const { ok, lines } = await load(siteWith(tags));
    t.same([ok, lines.length], [false, 1], tags.slice(0, 30));
    t.match(lines[0], said);
  }
});

t.test("a filter needs each key, with one of its values", async (t) => {
  const tags = { tenant: "Acme, Inc.", floor: "3", formula: "a=b" };
  for (const [terms, matches] of [
    [[], true],
    ["tenant", true],
    ["tenant=Acme, Inc.", true],
    ["tenant=acme, inc.", false],
    ["floor:3", true],
    ["tenant=Acme,\u00a0Inc.", true],
    ["formula=a=b", true],
    [["floor=4", "floor=3", "tenant"], true],
    [["floor=4", "floor"], true],
    [["floor=3", "wing"], false],
    ["toString", false],
  ])
    t.equal(matchesTags(parseTagFilter(terms), tags), matches, String(terms));
  t.notOk(matchesTags(parseTagFilter("floor=3"), { floor: "4" }, tags), "a point's own tag hides its device's");
  t.same(["", "=x", "a=", "a b", "__proto__"].filter(isTagTerm), []);
});

t.test("tags are read from text as people write them", async (t) => {
  const markers = { air: "true", temp: "true", zone: "true" };
  const pairs = { floor: "3", tenant: "Acme Corp" };
  for (const [text, tags] of [
    ["zone air temp", markers],
    ["zone,air, temp", markers],
    ["zone|air|temp", markers],
    ["tenant=Cafe\u0301\u00a0Ltd", { tenant: "Café Ltd" }],
    ['["zone", "air", "temp"]', markers],
    ["tenant=Acme Corp; floor=3;", pairs],
    ["tenant = Acme Corp, floor = 3", pairs],
    ["tenant=Acme Corp floor=3", pairs],
    ["tenant: Acme Corp\r\nfloor: 3", pairs],
    ['{"tenant": "Acme Corp", "floor": 3}', pairs],
    ["{'tenant': 'Acme Corp', 'floor': 3}", pairs],
    ["tenant=Acme, Inc.; open=07:00", { open: "07:00", tenant: "Acme, Inc." }],
    ["tenant=Bob's, floor=3; sensor", { floor: "3", sensor: "true", tenant: "Bob's" }],
    ['dis:"Zone; east" equipRef:@ahu-1 zone air temp', { ...markers, dis: "Zone; east", equipRef: "@ahu-1" }],
  ])
    t.strictSame(parseTagText(text), { tags, faults: [] }, text);
});

t.test("any tags are read back from their text", async (t) => {
  const value = fc
    .string({ unit: fc.constantFrom(..."ab1 ,;|=:'\"\\@{}[]é\u2028"), minLength: 1 })
    .filter((text) => text === text.trim() && !tagFault("k", text));
  const tags = fc.dictionary(fc.constantFrom("a", "b.c", "3", "valueOf"), value, { minKeys: 1, noNullPrototype: true });
  const wrong = fc
    .sample(tags, { seed: 1, numRuns: 3000 })
    .filter((given) => !isDeepStrictEqual(parseTagText(formatTags(given)), { tags: given, faults: [] }));
  t.same(wrong.slice(0, 3), []);
});
