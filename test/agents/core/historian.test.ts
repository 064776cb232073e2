import t from "tap";
import { SECOND } from "../../../src/common/duration.ts";
import { builtIns } from "../../support/gateway.ts";
import { all } from "../../support/history.ts";

const at = (second) => `2026-01-01T00:00:0${second}.000000+00:00`;

/** Readings at seconds 0 to 7, of which the last three are not yet committed. */
async function filled() {
  const parts = await builtIns({
    devices: { "c/u": { driver: "fake", interval: "1s", points: { Temp: { value: 70, units: "degF" } } } },
  });
  await parts.clock.advance(7.5 * SECOND);
  const times = async (...args) =>
    (await parts.call("platform.historian", "query", ...args)).values?.map(([time]) => Number(time.slice(17, 19)));
  return { ...parts, times };
}

t.test("query gives VOLTTRON's reply, with readings that are not yet committed", async (t) => {
  const { call, history, times } = await filled();
  t.equal(history.pendingCount, 3);
  t.same(await times("c/u/Temp"), [0, 1, 2, 3, 4, 5, 6, 7]);
  t.same(await call("platform.historian", "query", "C/U/temp", at(2), at(2)), {
    values: [[at(2), 70]],
    metadata: { units: "degF", type: "float", tz: "America/Chicago" },
  });
  t.same(await call("platform.historian", "query", ["c/u/Temp", "none"], at(7)), {
    values: { "c/u/Temp": [[at(7), 70]], none: [] },
    metadata: {},
  });
  t.same(await call("platform.historian", "query", "none"), {});
});

t.test("query takes a range, skip, count and order, in the argument order of 3.0 or of 9", async (t) => {
  const { times, user, settle } = await filled();
  t.same(await times("c/u/Temp", at(3), at(6)), [3, 4, 5]);
  t.same(await times("c/u/Temp", "now -2s"), [6, 7]);
  t.same(await times("c/u/Temp", "2025-12-31T18:00:06-06:00"), [6, 7]);
  t.same(await times("c/u/Temp", null, null, 2, 3, "LAST_TO_FIRST"), [5, 4, 3]);
  t.same(await times("c/u/Temp", null, null, null, null, 2, 3, "LAST_TO_FIRST"), [5, 4, 3]);
  const byName = await settle(
    user.rpc.request({ peer: "platform.historian", method: "query", kwargs: { topic: "c/u/Temp", count: 1 } }),
  );
  t.same(byName.values, [[at(0), 70]]);
  await t.rejects(times(), { code: "InvalidParams", message: /topic: missing \("Topic" required\)/ });
  await t.rejects(times("c/u/Temp", "yesterday-ish"), { code: "BadTime" });
  await t.rejects(times("c/u/Temp", null, null, "median", "1h"), { code: "InvalidParams" });
});

async function withPolls(polls) {
  const parts = await builtIns();
  for (const [second, [path, values, units]] of polls.entries()) {
    const meta = Object.fromEntries(Object.keys(values).map((name) => [name, { units }]));
    parts.user.bus.publish(`devices/${path}/all`, [values, meta], { Date: at(second) });
  }
  await parts.clock.advance(10);
  return { ...parts, ask: (...args) => parts.call("platform.historian", ...args) };
}

t.test("a topic whose case changes keeps one history, under its newest spelling", async (t) => {
  const { ask, logs } = await withPolls([
    ["c/u", { Temp: 1, Fan: 0 }, "degF"],
    ["C/U", { Temp: 2 }, "degF"],
    ["c/u", { temp: 6, Fan: 0 }, "degC"],
  ]);
  for (const step of ["status", "flush", "seal"]) {
    await ask(step);
    for (const topic of ["c/u/Temp", "c/u/temp", "c/U/TEMP"])
      t.same(await ask("query", topic), {
        values: [
          [at(0), 1],
          [at(1), 2],
          [at(2), 6],
        ],
        metadata: { units: "degC" },
      });
    t.same((await ask("query", "c/u/Temp", null, null, "avg", "1h")).values, [[at(0), 3]]);
    t.match(await ask("query_buckets", "c/u/Temp", "1h"), { buckets: [{ count: 3 }] });
    t.same(await ask("get_topic_list"), ["c/u/Fan", "c/u/temp"]);
    t.same(await ask("get_topics_metadata", "c/u/Temp"), { "c/u/Temp": { units: "degC" } });
    t.same(await ask("get_metadata_history", "c/u/temp"), [
      [at(0), { units: "degF" }],
      [at(2), { units: "degC" }],
    ]);
  }
  t.same(await ask("get_topics_by_pattern", "c/u"), { "c/u/temp": 1, "c/u/Fan": 2 });
  t.notMatch(logs.join(), /only in case/);
});

t.test("two points of one device that differ only in case are kept apart, with one warning", async (t) => {
  const { ask, logs } = await withPolls([
    ["c/u", { MW: 1 }, "a"],
    ["c/u", { MW: 2, mW: 20 }, "b"],
    ["c/u", { mW: 30 }, "c"],
    ["c/u", { MW: 4, mW: 40 }, "d"],
  ]);
  for (const step of ["status", "flush", "seal"]) {
    await ask(step);
    const { values } = await ask("query", ["c/u/MW", "c/u/mW"], at(2), at(3));
    t.same(values, { "c/u/MW": [], "c/u/mW": [[at(2), 30]] }, "even over a time in which only one was read");
    t.same(await ask("get_topic_list"), ["c/u/MW", "c/u/mW"]);
  }
  t.equal(logs.filter((line) => /c\/u\/MW and c\/u\/mW differ only in case/.test(line)).length, 1);
});

t.test("a malformed message costs only itself", async (t) => {
  const { user, clock, history, statusOf } = await builtIns();
  const cyclic = {};
  cyclic.self = cyclic;
  for (const message of ["text", [{ a: cyclic }], [{ a: 1 }, { a: cyclic }]])
    user.bus.publish("devices/bad/all", message);
  user.bus.publish("devices/bad/all", [{ a: 1 }], { Date: "soon" });
  user.bus.publish(
    "devices/good/all",
    { a: 2n ** 63n, b: null, c: Number.NaN, d: [1], e: () => 1 },
    { Date: "2015-09-01 12:00:00.123456Z" },
  );
  await clock.advance(5 * SECOND);
  t.match(history.sequentialReader().after(0, 10).readings, [
    { topic: "good/a", value: 2n ** 63n, time: 1441108800123456 },
    { topic: "good/b", value: null },
    { topic: "good/d", value: [1] },
  ]);
  t.equal(history.head, 3);
  t.equal(statusOf("platform.historian").errors, 4);
});

t.test("a stop commits all that was published, even what was still in the inbox", async (t) => {
  const { user, supervisor, history, clock } = await builtIns();
  await clock.advance();
  for (let n = 0; n < 500; n++) user.bus.publish("devices/d/all", [{ n }]);
  await supervisor.stop("platform.historian");
  t.equal(history.head, 500);
});

t.test("a disk that fails raises an alarm, and loses nothing once it works again", async (t) => {
  const { history, clock, statusOf } = await filled();
  history.tables.database.script("PRAGMA query_only = 1");
  await clock.advance(10 * SECOND);
  t.match(statusOf("platform.historian").alarms, [{ text: /cannot be written.*10 readings/ }]);
  history.tables.database.script("PRAGMA query_only = 0");
  await clock.advance(3 * SECOND);
  t.same([statusOf("platform.historian").health, history.head], ["GOOD", 20]);
});

t.test("each of VOLTTRON's four kinds of topic is kept, with any JSON value and late readings", async (t) => {
  const { user, clock, history } = await builtIns();
  const headers = { Date: at(5) };
  user.bus.publish("devices/a/all", [{ n: 1 }, { n: { units: "F" } }], headers);
  user.bus.publish("devices/a/n", [1, {}], headers);
  user.bus.publish("analysis/fdd/rtu1/all", [{ code: "OAE1" }], { Date: at(4) });
  user.bus.publish("datalogger/lab", {
    one: { Readings: [at(3), 1.5], Units: "kW", data_type: "double" },
    many: {
      Readings: [
        [at(1), 1],
        [at(2), 2],
      ],
      Units: "",
      data_type: "integer",
      tz: "UTC",
    },
  });
  user.bus.publish("record/notes/today", { deep: [null, { "=1": 2n ** 60n }] }, { Date: at(6) });
  user.bus.publish("record/audit", { who: "someone else" });
  await clock.advance(5 * SECOND);
  t.same(
    all(history).map(({ topic, value, meta }) => [topic, value, JSON.parse(meta)]),
    [
      ["datalogger/lab/many", 1, { units: "", type: "integer", tz: "UTC" }],
      ["datalogger/lab/many", 2, { units: "", type: "integer", tz: "UTC" }],
      ["datalogger/lab/one", 1.5, { units: "kW", type: "float" }],
      ["fdd/rtu1/code", "OAE1", {}],
      ["a/n", 1, { units: "F" }],
      ["record/notes/today", { deep: [null, { "=1": 2n ** 60n }] }, {}],
    ],
  );
});

t.test("buckets, metadata and topics are the same before sealing and after", async (t) => {
  const { user, call, clock } = await builtIns();
  for (const [second, n] of [0.1, 0.2, 0.6, 4, "off", 6].entries())
    user.bus.publish("devices/a/all", [{ n }, { n: { units: second < 3 ? "F" : "C" } }], { Date: at(second) });
  await clock.advance();
  const ask = (...args) => call("platform.historian", ...args);
  for (const stage of ["flush", "seal"]) {
    await ask(stage);
    t.same((await ask("query_buckets", "a/n", "3s")).buckets, [
      { time: at(0), min: 0.1, max: 0.6, mean: 0.3, count: 3 },
      { time: at(3), min: 4, max: 6, mean: 5, count: 2 },
    ]);
    t.same((await ask("query", "a/n", null, null, "SUM", "3s", 0, 1, "LAST_TO_FIRST")).values, [[at(3), 10]]);
    t.same(await ask("get_metadata_history", "a/n"), [
      [at(0), { units: "F" }],
      [at(3), { units: "C" }],
    ]);
    t.same(await ask("get_topics_metadata", ["A/N", "none"]), { "A/N": { units: "C" } });
    t.same([await ask("get_topic_list"), await ask("get_topics_by_pattern", "^A/")], [["a/n"], { "a/n": 1 }]);
  }
});

t.test("messages of one millisecond that have no time of their own each get another", async (t) => {
  const { user, clock, call } = await builtIns();
  for (const count of [1, 2, 3]) user.bus.publish("record/burst", count);
  await clock.advance(SECOND);
  t.same((await call("platform.historian", "query", "record/burst")).values, [
    ["2026-01-01T00:00:00.000000+00:00", 1],
    ["2026-01-01T00:00:00.000001+00:00", 2],
    ["2026-01-01T00:00:00.000002+00:00", 3],
  ]);
});
