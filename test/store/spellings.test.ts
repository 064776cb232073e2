import fc from "fast-check";
import t from "tap";
import { runAtOnce } from "../../src/common/steps.ts";
import { History } from "../../src/store/history.ts";
import { Spellings } from "../../src/store/spellings.ts";
import { record, sealAll } from "../support/history.ts";

const find = (history, topic) => runAtOnce(new Spellings(history).find([topic])).get(topic);

/** The first `sealed` records go into blocks, those up to `committed` into the journal, and the rest wait. */
function historyOf(records, sealed, committed) {
  const history = new History(":memory:");
  for (const [at, one] of records.entries()) {
    history.append(one);
    if (at < committed || at < sealed) history.commitNow();
    if (at + 1 === sealed) sealAll(history);
  }
  return history;
}

t.test("every spelling is found among other topics, in any script", async (t) => {
  // The Kelvin sign, a dotted capital I, both sigmas, and the last character of Unicode.
  const letters = fc.constantFrom(..."aAkK\u212a\u0130i\u0307Σσςé/É_\u{10400}\u{10428}\u{10ffff}");
  const names = fc.uniqueArray(fc.string({ unit: letters, minLength: 1, maxLength: 3 }), {
    minLength: 1,
    maxLength: 40,
    size: "max",
  });
  const property = fc.property(names, (all) => {
    using history = historyOf(
      all.map((name, time) => ({ ...record(time, { [name]: 1 }), stream: name })),
      0,
      30,
    );
    const topics = all.map((name) => `d/${name}`);
    return [...topics, ...topics.map((topic) => topic.toUpperCase())].every((asked) => {
      const expected = topics.filter((topic) => topic.toLowerCase() === asked.toLowerCase());
      const { name, spellings = [] } = find(history, asked) ?? {};
      return name === expected.at(-1) && String(spellings) === String(expected.sort());
    });
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 21, numRuns: 40 }));
});

t.test("spellings are one topic unless two share a time, wherever their readings are kept", async (t) => {
  const names = fc.subarray(["Temp", "temp", "TEMP", "Other"], { minLength: 1, maxLength: 2 });
  const polls = fc.array(fc.tuple(fc.nat(40), names), { minLength: 1, maxLength: 8 });
  const outcomes = new Set();
  const property = fc.property(polls, fc.nat(8), fc.nat(8), (all, sealed, committed) => {
    const records = all.map(([time, its]) => record(time, Object.fromEntries(its.map((name) => [name, 1]))));
    using history = historyOf(records, sealed, committed);
    const readings = all.flatMap(([time, its]) =>
      its.filter((name) => name !== "Other").map((name) => [time, `d/${name}`]),
    );
    const topics = [...new Set(readings.map(([, topic]) => topic))].sort();
    const areApart = readings.some(([time, topic]) =>
      readings.some((other) => other[0] === time && other[1] !== topic),
    );
    outcomes.add(topics.length > 1 && (areApart ? "apart" : "joined"));
    return topics.every((topic) => String(find(history, topic).spellings) === String(areApart ? topic : topics));
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 21, numRuns: 150 }));
  t.ok(outcomes.has("apart") && outcomes.has("joined"));
});

t.test(
  "a layout that kept the old spelling's empty column is joined, unless that is too much to compare",
  async (t) => {
    // Earlier releases made such layouts.
    const later = [1, 2, 3].map((time) => record(time, { Temp: undefined, temp: time }));
    for (const [sealed, committed] of [
      [4, 4],
      [0, 4],
      [0, 2],
    ]) {
      using history = historyOf([record(0, { Temp: 0 }), ...later], sealed, committed);
      t.same(find(history, "d/Temp"), { name: "d/temp", spellings: ["d/Temp", "d/temp"] });
      t.equal(runAtOnce(new Spellings(history).renamesIn(history.topics(), 0)).size, 0);
    }
  },
);

t.test("a new spelling takes the old one's place in the layout", async (t) => {
  using history = historyOf([record(0, { Temp: 0, Fan: 1 }), record(1, { temp: 1 })], 0, 2);
  t.same(
    history.tables.layouts.get(2).columns.map(({ topic }) => topic),
    ["d/Fan", "d/temp"],
  );
});

t.test("more than 16 spellings are each a topic", async (t) => {
  const spelling = (n) => [..."abcde"].map((letter, at) => ((n >> at) & 1 ? letter.toUpperCase() : letter)).join("");
  for (const [count, joined] of [
    [16, 16],
    [32, 1],
  ]) {
    using history = historyOf(
      Array.from({ length: count }, (_, n) => record(n, { [spelling(n)]: n })),
      0,
      count,
    );
    t.match(find(history, "d/abcde").spellings, { length: joined, [joined - 1]: "d/abcde" });
  }
});
