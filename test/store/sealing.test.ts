import { deepStrictEqual } from "node:assert";
import fc from "fast-check";
import t from "tap";
import { toJson } from "../../src/common/json.ts";
import { History } from "../../src/store/history.ts";
import { seal } from "../../src/store/sealer.ts";
import { all, anyValue, byArrival, manyValues, record, sealAll, VALUE_KINDS } from "../support/history.ts";

const anyKind = fc.constantFrom(...VALUE_KINDS, anyValue);
const anyTime = fc.oneof(
  fc.integer({ min: -5, max: 5 }),
  fc.integer({ min: 0, max: 1e7 }).map((micros) => 1.8e15 + micros),
);
const anyRecords = fc.tuple(anyKind, anyKind, anyKind).chain(([x, y, z]) =>
  fc.array(
    fc.record({
      source: fc.constantFrom("a", "a/b"),
      time: anyTime,
      values: fc.record({ x, y, constructor: z }, { requiredKeys: [] }),
      meta: fc.constantFrom({}, {}, {}, { x: { units: "F" } }, { x: { units: "C" } }),
    }),
    { maxLength: 60, size: "max" },
  ),
);

const readingsOf = ({ source, time, values, meta }) =>
  Object.entries(values).map(([name, value]) => ({
    time,
    topic: `${source}/${name}`,
    value,
    meta: toJson(name === "x" ? (meta.x ?? {}) : {}),
  }));

/** Records must come in the order given. Within one, the order of topics is free. */
function expectRecords(found, records, keep = () => true) {
  const byTopic = (a, b) => a.topic.localeCompare(b.topic);
  const rest = [...found];
  for (const wanted of records.map((item) => readingsOf(item).filter(keep)))
    deepStrictEqual(rest.splice(0, wanted.length).sort(byTopic), wanted.sort(byTopic));
  deepStrictEqual(rest, []);
}

t.test("any mix of values, gaps, point lists and times reads back exactly, however much of it is sealed", async (t) => {
  const sizes = fc.array(fc.integer({ min: 1, max: 120 }), { maxLength: 3 });
  const property = fc.property(anyRecords, sizes, fc.integer({ min: 1, max: 20 }), (records, segments, batch) => {
    using history = new History(":memory:");
    for (const [index, item] of records.entries()) {
      history.append(item);
      if (index % 7 === 0) history.commit();
    }
    history.commit();
    const inTime = records.toSorted((a, b) => a.time - b.time);
    const check = () => {
      expectRecords(byArrival(history, batch), records);
      expectRecords(all(history), inTime);
      const some = all(history, { topics: ["a/x"], from: -2, to: 1.8e15 + 5e6, newestFirst: true });
      expectRecords(
        some,
        inTime.toReversed(),
        ({ topic, time }) => topic === "a/x" && time >= -2 && time < 1.8e15 + 5e6,
      );
    };
    for (const size of segments) {
      check();
      Array.from(seal(history.tables, size, 0));
    }
    check();
    sealAll(history);
    check();
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 400 }));
});

function filled(polls) {
  const history = new History(":memory:");
  for (let n = 0; n < polls; n++)
    history.append(
      record(
        n >> 2,
        manyValues(20, (point) => 20 * n + point),
        `d${n % 3}`,
      ),
    );
  history.commit();
  return history;
}

const isCounting = (readings, count) => readings.length === count && readings.every(({ value }, at) => value === at);

t.test("a scan, and a destination, see each reading once while it is being sealed under them", async (t) => {
  using history = filled(6000);
  const sequentialReader = history.sequentialReader();
  const [forwards, backwards] = [false, true].map((newestFirst) => history.scan({ newestFirst })[Symbol.iterator]());
  const [scanned, reversed, arrived] = [[], [], []];
  let position = 0;
  const readSome = () => {
    scanned.push(...(forwards.next().value ?? []));
    reversed.push(...(backwards.next().value ?? []));
    const batch = sequentialReader.after(position, 3000);
    arrived.push(...batch.readings);
    position = batch.end;
  };
  for (let steps = 0; history.tables.marks.sealed < history.head; )
    for (const _ of seal(history.tables, 25_000, 0)) if (steps++ % 5 === 0) readSome();
  for (let rest = 0; rest < 60; rest++) readSome();
  t.ok(isCounting(scanned, 120_000));
  t.ok(isCounting(arrived, 120_000));
  t.same([reversed.length, new Set(reversed.map(({ value }) => value)).size], [120_000, 120_000]);
});

t.test("a sealing that is cut off at any step loses nothing, and leaves nothing behind", async (t) => {
  for (let cut = 1, isDone = false; !isDone; cut++) {
    using history = filled(700);
    isDone = seal(history.tables, 1e6, 0).take(cut).toArray().length < cut;
    t.ok(isCounting(byArrival(history), 14_000) && isCounting(all(history), 14_000), `cut at step ${cut}`);
    Array.from(seal(history.tables, 1e6, 0));
    const counts = "SELECT (SELECT count(*) FROM blocks) AS blocks, (SELECT count(*) FROM journal) AS rows";
    t.same(history.tables.database.get(counts), { blocks: 3, rows: 0 });
  }
});

t.test("readings that come during a sealing stay in the journal when it is emptied of the sealed ones", async (t) => {
  using history = filled(700);
  const steps = seal(history.tables, 1e6, 0);
  while (!history.tables.database.get("SELECT id FROM blocks")) steps.next();
  for (let n = 700; n < 703; n++)
    history.append(
      record(
        n,
        manyValues(20, (point) => 20 * n + point),
      ),
    );
  history.commit();
  Array.from(steps);
  t.equal(history.tables.database.get("SELECT count(*) AS rows FROM journal").rows, 3);
  t.ok(isCounting(byArrival(history), 14_060) && isCounting(all(history), 14_060));
});

t.test("a block with a changed bit is an error, never a wrong value", async (t) => {
  using history = filled(30);
  sealAll(history);
  const { database } = history.tables;
  const { deltas } = database.get("SELECT deltas FROM blocks WHERE id = 1");
  deltas[deltas.length - 2] ^= 1;
  database.run("UPDATE blocks SET deltas = ? WHERE id = 1", deltas);
  t.throws(() => all(history), /does not match its checksum/);
});
