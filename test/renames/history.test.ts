import { cpSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import t from "tap";
import { historianContract } from "../../agents/core/historian/contract.ts";
import { runAtOnce } from "../../src/common/steps.ts";
import { Sqlite } from "../../src/host/sqlite.ts";
import { unpackHistory, writeBackup } from "../../src/store/backup.ts";
import { History } from "../../src/store/history.ts";
import { HistoryReader } from "../../src/store/history-reader.ts";
import { renameHint } from "../../src/store/renames/rename-hint.ts";
import { RenameLog } from "../../src/store/renames/rename-log.ts";
import { repairHistory } from "../../src/store/repair.ts";
import { Spellings } from "../../src/store/spellings.ts";
import { chooseTopics } from "../../src/tools/export/chosen-topics.ts";
import { whyNotCall } from "../../src/vip/policy.ts";
import { all } from "../support/history.ts";
import { meter, metered } from "../support/renames.ts";
import { scratch } from "../support/scratch.ts";

const point = (address, renamed_from) => ({ address, renamed_from });
const fake = (value, renamed_from) => ({ driver: "fake", interval: "10s", points: { P: { value } }, renamed_from });
const ASIDE = "b (until 2026-03-01)/P";

/** Each site in turn, and what the history then has. */
const STORIES = {
  "a device": [[{ a: meter(1) }, { b: meter(1, "a") }], { "b/P": "1x4" }],
  "a point": [[{ a: meter(1) }, { a: meter(1, undefined, { Q: point(0, "P") }) }], { "a/Q": "1x4" }],
  "both at once": [[{ a: meter(1) }, { b: meter(1, "a", { Q: point(0, "P") }) }], { "b/Q": "1x4" }],
  "a point that moves to another device": [
    [
      { a: meter(1, undefined, { P: point(0), Q: point(1) }) },
      { a: meter(1), b: meter(1, undefined, { R: point(1, "/a/Q") }) },
    ],
    { "a/P": "1x4", "b/R": "101x4" },
  ],
  "a point that the device no longer has": [
    [{ a: meter(1, undefined, { P: point(0), Q: point(1) }) }, { b: meter(1, "a") }],
    { "b/P": "1x4", "b/Q": "101x2" },
  ],
  "a device below the old path stays": [
    [
      { a: meter(1), "a/x": meter(2) },
      { b: meter(1, "a"), "a/x": meter(2) },
    ],
    { "a/x/P": "2x4", "b/P": "1x4" },
  ],
  "an old name in another case": [[{ A: meter(1) }, { b: meter(1, "a") }], { "b/P": "1x4" }],
  "a dead device": [[{ a: meter(1) }, { b: meter(9, "a") }], { "b/P": "1x2" }],
  "a chain, by the last name": [[{ a: meter(1) }, { b: meter(1, "a") }, { c: meter(1, "b") }], { "c/P": "1x6" }],
  "a chain, by the first name": [[{ a: meter(1) }, { b: meter(1, "a") }, { c: meter(1, "a") }], { "c/P": "1x6" }],
  "a chain, by a list": [[{ a: meter(1) }, { b: meter(1, "a") }, { c: meter(1, ["a", "b"]) }], { "c/P": "1x6" }],
  "a list, after renames with no key": [
    [{ a: meter(1) }, { b: meter(1) }, { c: meter(1, ["b", "a"]) }],
    { "c/P": "1x6" },
  ],
  "a device's key that comes late": [[{ a: meter(1) }, { b: meter(1) }, { b: meter(1, "a") }], { "b/P": "1x6" }],
  "a point's key that comes late": [
    [{ a: meter(1) }, { a: meter(1, undefined, { Q: point(0) }) }, { a: meter(1, undefined, { Q: point(0, "P") }) }],
    { "a/Q": "1x6" },
  ],
  "the key is removed": [[{ a: meter(1) }, { b: meter(1, "a") }, { b: meter(1) }], { "b/P": "1x6" }],
  "renamed back": [[{ a: meter(1) }, { b: meter(1, "a") }, { a: meter(1, "b") }], { "a/P": "1x6" }],
  "the edit is rolled back": [[{ a: meter(1) }, { b: meter(1, "a") }, { a: meter(1) }], { "a/P": "1x6" }],
  "rolled back, and made again": [
    [{ a: meter(1) }, { b: meter(1, "a") }, { a: meter(1) }, { b: meter(1, "a") }],
    { "b/P": "1x8" },
  ],
  "both at once are rolled back": [
    [{ a: meter(1) }, { b: meter(1, "a", { Q: point(0, "P") }) }, { a: meter(1) }],
    { "a/P": "1x6" },
  ],
  "the old name is reused": [
    [{ a: meter(1) }, { b: meter(1, "a") }, { b: meter(1), a: meter(2) }],
    { "a/P": "2x2", "b/P": "1x6" },
  ],
  "the old name is reused as the renamed device goes": [
    [{ a: meter(1) }, { b: meter(1, "a") }, { a: meter(2) }],
    { "a/P": "2x2", "b/P": "1x4" },
  ],
  "a reused name is renamed in its turn": [
    [{ a: meter(1) }, { b: meter(1, "a") }, { b: meter(1), a: meter(2) }, { b: meter(1), c: meter(2, "a") }],
    { "b/P": "1x8", "c/P": "2x4" },
  ],
  "the key comes back after a reuse": [
    [{ a: meter(1) }, { b: meter(1, "a") }, { b: meter(1), a: meter(2) }, { b: meter(1, "a") }],
    { "a/P": "2x2", "b/P": "1x8" },
  ],
  "an exchange": [
    [
      { a: meter(1), b: meter(2) },
      { a: meter(2, "b"), b: meter(1, "a") },
      { a: meter(2, "b"), b: meter(1, "a") },
    ],
    { "a/P": "2x6", "b/P": "1x6" },
  ],
  "an exchange whose keys go and come back": [
    [
      { a: meter(1), b: meter(2) },
      { a: meter(2, "b"), b: meter(1, "a") },
      { a: meter(2), b: meter(1) },
      { a: meter(2, "b"), b: meter(1, "a") },
    ],
    { "a/P": "2x8", "b/P": "1x8" },
  ],
  "an exchange is rolled back": [
    [
      { a: meter(1), b: meter(2) },
      { a: meter(2, "b"), b: meter(1, "a") },
      { a: meter(1), b: meter(2) },
    ],
    { "a/P": "1x6", "b/P": "2x6" },
  ],
  "an exchange back, with the keys left": [
    [
      { a: meter(1), b: meter(2) },
      { a: meter(2, "b"), b: meter(1, "a") },
      { a: meter(1, "b"), b: meter(2, "a") },
    ],
    { "a/P": "1x6", "b/P": "2x6" },
  ],
  "an exchange that a new history has not seen": [
    [
      { a: meter(2, "b"), b: meter(1, "a") },
      { a: meter(2, "b"), b: meter(1, "a") },
    ],
    { "a/P": "2x4", "b/P": "1x4" },
  ],
  "points are exchanged, and then their device is renamed": [
    [
      { a: meter(1, undefined, { P: point(0), Q: point(1) }) },
      { a: meter(1, undefined, { P: point(1, "Q"), Q: point(0, "P") }) },
      { b: meter(1, "a", { P: point(1, "Q"), Q: point(0, "P") }) },
    ],
    { "b/P": "101x6", "b/Q": "1x6" },
  ],
  "names are shifted twice, with the same keys": [
    [
      { a: meter(1), b: meter(2), c: meter(3) },
      { b: meter(1, "a"), c: meter(2, "b"), a: meter(3, "c") },
      { c: meter(1, "b"), a: meter(2, "c"), b: meter(3, "a") },
      { c: meter(1, "b"), a: meter(2, "c"), b: meter(3, "a") },
    ],
    { "a/P": "2x8", "b/P": "3x8", "c/P": "1x8" },
  ],
  "each takes the next one's name": [
    [
      { a: meter(1), b: meter(2) },
      { b: meter(1, "a"), c: meter(2, "b") },
    ],
    { "b/P": "1x4", "c/P": "2x4" },
  ],
  "the new name was a neighbour's": [
    [{ a: meter(1), b: meter(2) }, { b: meter(1, "a") }],
    { [ASIDE]: "2x2", "b/P": "1x4" },
  ],
  "a list names a neighbour too": [
    [{ a: meter(1), b: meter(2) }, { a: meter(1) }, { c: meter(1, ["a", "b"]) }],
    { "b/P": "2x2", "c/P": "1x6" },
  ],
  "the keys named each other's meters, and are put right": [
    [
      { a: meter(1), b: meter(2) },
      { c: meter(1, "b"), d: meter(2, "a") },
      { c: meter(1, "a"), d: meter(2, "b") },
    ],
    { "c/P": "1x6", "d/P": "2x6" },
  ],
  "the key named the wrong meter, and is put right": [
    [{ a: meter(1), b: meter(2) }, { c: meter(1, "b") }, { c: meter(1, "a") }],
    { "b/P": "2x2", "c/P": "1x6" },
  ],
  "the wrong key is put right as the meter that it named comes back": [
    [{ a: meter(1), b: meter(2) }, { c: meter(1, "b") }, { c: meter(1, "a"), b: meter(2) }],
    { "b/P": "2x4", "c/P": "1x6" },
  ],
  "a still earlier name is given as the old one is reused": [
    [{ a: meter(1) }, { b: meter(1) }, { c: meter(1, "b") }, { c: meter(1, "a"), b: meter(2) }],
    { "b/P": "2x2", "c/P": "1x8" },
  ],
  "a name that was taken over is given back, with what was set aside": [
    [{ a: meter(1), b: meter(2) }, { b: meter(1, "a") }, { a: meter(1), b: meter(2, "b (until 2026-03-01)") }],
    { "a/P": "1x6", "b/P": "2x4" },
  ],
  "the key had a slip, and is put right": [
    [{ a: meter(1) }, { b: meter(1, "aa") }, { b: meter(1, "a") }],
    { "b/P": "1x6" },
  ],
};

for (const [name, [[first, ...edits], wanted]] of Object.entries(STORIES))
  t.test(name, async (t) => {
    const gateway = await metered(first);
    for (const devices of edits) await gateway.edit(devices);
    t.same(await gateway.histories(), wanted);
    await gateway.call("seal");
    t.same(await gateway.histories(), wanted, "once sealed");
    const { history } = gateway;
    const numbers = await gateway.call("get_topics_by_pattern", ".");
    t.same(Object.keys(numbers).sort(), Object.keys(wanted).sort());
    t.equal(new Set(Object.values(numbers)).size, Object.keys(wanted).length);
    for (const topic of Object.keys(wanted)) {
      const exported = history.renames.renamed(all(history, chooseTopics(history, [topic]).selection));
      t.same(new Set(exported.map((reading) => reading.topic)), new Set([topic]));
      t.same(
        exported.map(({ value }) => value),
        await gateway.values(topic),
      );
    }
  });

t.test("an old name leads to its point until it is reused, and metadata is the point's own", async (t) => {
  const { edit, call, values, user, clock, histories } = await metered({ a: meter(1), x: meter(2), y: meter(3) });
  const before = await call("get_topics_by_pattern", "^a/");
  await edit({ b: meter(9, "a"), x: meter(9, "y"), y: meter(2, "x") });
  t.same(await values("a/P"), [1, 1]);
  t.same(await values("B/p"), [1, 1]);
  t.same(await call("get_topics_by_pattern", "^[ab]/"), { "b/P": before["a/P"] });
  t.has(await call("get_topics_metadata", ["b/P", "x/P", "y/P"]), {
    "b/P": { units: "u1" },
    "x/P": { units: "u3" },
    "y/P": { units: "u2" },
  });
  t.has((await call("query_buckets", "x/P", "1d")).buckets, [{ min: 3, max: 3, count: 2 }]);
  await edit({ b: meter(1), a: meter(8) });
  t.same(await call("query", "a/P"), {}, "the new meter has not been read yet");
  await edit({ b: meter(1) });
  user.bus.publish("devices/a/all", [{ P: 7 }]);
  await clock.advance(1);
  t.has(await histories(), { "a/P": "7x1", "b/P": "1x6" }, "nor is another publisher's reading the point's");
});

t.test("an error for an old name gives the new one, also once the key has gone", async (t) => {
  const { edit, user, settle, history, values } = await metered({ "t/b": meter(2), "t/c": meter(3) });
  const get = (topic) => settle(user.rpc.call("platform.driver", "get_point", topic));
  const points = { Q: point(0, "P") };
  await edit({ "t/b": meter(2), "t/c": meter(3, undefined, points) });
  await t.rejects(get("t/c/P"), { code: "UnknownPoint", message: "t/c/P is now t/c/Q." });
  await edit({ "t/b": meter(2), "u/c": meter(3, "t/c", points) });
  await edit({ "t/b": meter(2), "u/c": meter(3, undefined, { Q: point(0) }) });
  await t.rejects(get("t/c/Q"), { code: "UnknownDevice", message: 'There is no device "t/c". It is now "u/c".' });
  t.same([renameHint(history, ["t/c/*"]), renameHint(history, ["x/*"])], ["t/c/P is now u/c/Q.", undefined]);
  t.same(await values("t/c/P"), Array(8).fill(3));
});

t.test("a site without renames stores nothing for them", async (t) => {
  const { edit, history } = await metered({ a: meter(1) });
  await edit({ b: meter(1) });
  t.same(history.tables.database.all("SELECT name FROM cursors"), []);
});

const EXCHANGED = { a: meter(2, "b"), b: meter(1, "a") };

t.test("an exchange outlasts a restart, a backup and damage to its record, and is made only once", async (t) => {
  const folder = scratch(t);
  const path = join(folder, "history.db");
  const first = await metered({ a: meter(1), b: meter(2) }, { history: new History(path) });
  await first.edit(EXCHANGED);
  await first.call("flush");
  writeBackup(join(folder, "backup"), path, new Map());
  first.history.close();
  unpackHistory(join(folder, "backup"), join(folder, "restored.db"));
  {
    using database = new Sqlite(path);
    database.run("UPDATE cursors SET state = replace(state, 'a/P', 'c/P') WHERE name = '/renames'");
  }
  {
    using reader = new HistoryReader(path);
    const { spellings, periods } = runAtOnce(new Spellings(reader).find(["a/P"])).get("a/P");
    t.same(
      all(reader, { topics: spellings, periods }).map(({ value }) => value),
      Array(4).fill(2),
    );
  }
  repairHistory(path, []);
  for (const file of [path, join(folder, "restored.db")]) {
    using history = new History(file);
    const again = await metered(EXCHANGED, { history, now: Date.parse("2026-03-02T00:00:05Z") });
    t.same(await again.histories(), { "a/P": "2x6", "b/P": "1x6" });
    t.equal(history.tables.database.all("SELECT name FROM cursors").length, 2, "both copies are there");
  }
});

t.test("an exchange in the very millisecond of a poll", async (t) => {
  const { edit, histories } = await metered({ a: fake(1) }, { now: Date.parse("2026-03-01T00:00:00Z") });
  await edit({ a: fake(2, "b"), b: fake(1, "a") });
  t.same(await histories(), { "a/P": "2x3", "b/P": "1x5" });
});

t.test("a board that boots behind its own readings joins them all", async (t) => {
  const first = await metered({ a: meter(1) });
  await first.edit({});
  const again = await metered({ b: meter(1, "a") }, { history: first.history, isClockTrusted: false, now: 5000 });
  t.same(await again.histories(), { "b/P": "1x4" });
});

t.test("a rename moves with the readings when the clock is put right", async (t) => {
  const { edit, clock, histories } = await metered({ a: meter(1), b: meter(2) }, { isClockTrusted: false });
  await edit(EXCHANGED);
  clock.step(86_400_000);
  await clock.advance(10_000);
  t.match(await histories(), { "a/P": /^2x\d$/, "b/P": /^1x\d$/ });
});

t.test("a history of format 1 is read as it is, and takes a rename", async (t) => {
  const folder = scratch(t);
  cpSync("test/formats/1", folder, { recursive: true });
  const path = join(folder, "history.db");
  let [topic, before] = [];
  {
    using reader = new HistoryReader(path);
    t.ok(reader.renames.isEmpty);
    topic = reader.topics().find((name) => !/^(record|datalogger)\//.test(name));
    before = all(reader, { topics: [topic] }).map(({ value }) => value);
  }
  using history = new History(path);
  const now = Date.parse("2040-01-01T00:00:05Z");
  const { values } = await metered({ b: meter(1, undefined, { P: point(0, `/${topic}`) }) }, { history, now });
  t.ok(before.length > 0);
  t.same(await values("b/P"), [...before, 1, 1]);
});

t.test("whatever the steps, each reading is found under the one name that they give it", async (t) => {
  const name = fc.constantFrom(..."abcd");
  const step = fc.record({
    at: fc.integer({ min: 1, max: 6 }),
    moves: fc.uniqueArray(fc.tuple(name, name), { selector: ([from]) => from, maxLength: 4 }),
  });
  const holds = (steps) => {
    const log = new RenameLog(steps);
    for (const stored of "abcd")
      for (let time = 0; time < 8; time++) {
        const wanted = steps.reduce((now, { at, moves }) => (time < at && new Map(moves).get(now)) || now, stored);
        const owners = [..."abcd"].flatMap((owner) =>
          (log.sourcesOf(owner).get(stored) ?? []).filter(({ from, to }) => from <= time && time < to).map(() => owner),
        );
        if (log.nameAt(stored, time) !== wanted || `${owners}` !== wanted) return false;
      }
    return true;
  };
  t.equal(
    fc.check(fc.property(fc.array(step, { maxLength: 6 }), holds), { seed: 22, numRuns: 500 }).counterexample,
    null,
  );
});

t.test("a hub joins what another gateway has renamed, once, and keeps a neighbour apart", async (t) => {
  const { user, clock, call, histories } = await metered({ own: meter(1) });
  const publish = async (path, value) => {
    user.bus.publish(`devices/${path}/all`, [{ P: value }]);
    await clock.advance(1);
  };
  await publish("b", 6);
  await publish("a", 5);
  const step = ["ab", 1000 * clock.now(), [["a/P", "b/P"]]];
  await publish("b", 5);
  for (const _ of [1, 2]) await call("rename", ...step);
  t.same(await histories(), { "b/P (until 2026-03-01)": "6x1", "b/P": "5x2", "own/P": "1x2" });
  t.same(await call("known_renames", ["ab", "cd"]), ["ab"]);
  for (const topic of ["own/P", "record/audit"])
    await t.rejects(call("rename", "cd", step[1], [["b/P", topic]]), { code: "Forbidden" });
});

t.test("a peer may rename only what it may forward", async (t) => {
  const services = { has: () => true, contractOf: () => historianContract };
  const devices = () => ({ own: ["s/own"], others: new Set() });
  const whyNot = (grant, ...move) =>
    whyNotCall(
      grant,
      "shop",
      "platform.historian",
      { method: "rename", args: ["ab", 1, [move]], kwargs: {} },
      devices,
      services,
    );
  const shop = { role: "reader", publish: ["devices/s/"] };
  t.equal(whyNot(shop, "s/a/P", "s/b/P"), undefined);
  t.match(whyNot(shop, "t/a/P", "s/b/P"), /needs a grant/);
  t.match(whyNot(shop, "s/a/P", "t/b/P"), /needs a grant/);
  t.match(whyNot(shop, "s/own/P", "s/b/P"), /own devices/);
  t.match(whyNot({ role: "reader" }, "s/a/P", "s/b/P"), /needs a grant/);
  t.match(whyNot({ role: "writer" }, "record/audit", "s/b/P"), /Only the gateway/);
});
