import t from "tap";
import { Condition } from "../../../agents/core/driver/condition.ts";
import { Publisher } from "../../../agents/core/driver/publisher.ts";
import { DAY, MINUTE, SECOND } from "../../../src/common/duration.ts";
import { ManualClock } from "../../../src/kernel/manual-clock.ts";
import { builtIns } from "../../support/gateway.ts";
import { load } from "../../support/sites.ts";

const fake = (keys = {}) => ({
  driver: "fake",
  interval: "10s",
  points: { Temp: { value: 71.5, units: "degF" }, "On/Off": { type: "boolean", value: true } },
  ...keys,
});
const META = {
  Temp: { units: "degF", type: "float", tz: "America/Chicago" },
  "On/Off": { units: "", type: "boolean", tz: "America/Chicago" },
};

t.test("polls are aligned and staggered, and go out as VOLTTRON's device messages", async (t) => {
  const { clock, heard } = await builtIns({ devices: { "c/b/one": fake(), "c/b/two": fake() } });
  await clock.advance(11 * SECOND);
  t.same(
    heard.map(({ topic, headers }) => [topic, headers.TimeStamp.slice(17)]),
    [
      ["devices/c/b/one/all", "00.000000+00:00"],
      ["devices/c/b/two/all", "00.020000+00:00"],
      ["devices/c/b/one/all", "10.000000+00:00"],
      ["devices/c/b/two/all", "10.020000+00:00"],
    ],
  );
  const stamp = "2026-01-01T00:00:10.020000+00:00";
  t.same(heard[3].headers, {
    Date: stamp,
    TimeStamp: stamp,
    SynchronizedTimeStamp: "2026-01-01T00:00:10.000000+00:00",
  });
  t.same(heard[3].message, [{ Temp: 71.5, "On/Off": true }, META]);
});

t.test("per-point and breadth-first topics are opt-in, and are not stored twice", async (t) => {
  const device = fake({
    publish_breadth_first: true,
    publish_breadth_first_all: true,
    points: { Temp: { value: 71.5, units: "degF" } },
  });
  const { clock, heard, call } = await builtIns({
    driver: { publish_depth_first: true },
    devices: { "c/b/u": device },
  });
  await clock.advance(SECOND);
  t.same(
    heard.map(({ topic }) => topic),
    ["devices/c/b/u/Temp", "devices/Temp/u/b/c", "devices/c/b/u/all", "devices/all/u/b/c"],
  );
  t.same(heard[0].message, [71.5, META.Temp]);
  t.same(await call("platform.historian", "get_topic_list"), ["c/b/u/Temp"]);
});

t.test(
  "whole polls can be turned off, for all devices or for one, with a warning that they are not stored",
  async (t) => {
    const points = { Temp: { value: 1 } };
    const keys = {
      driver: { publish_depth_first_all: false },
      devices: {
        off: fake({ points, publish_depth_first: true }),
        on: fake({ points, publish_depth_first_all: true }),
        own: fake({ points, publish_depth_first_all: false }),
      },
    };
    const { clock, heard, call } = await builtIns(keys);
    await clock.advance(SECOND);
    t.same(
      heard.map(({ topic }) => topic),
      ["devices/off/Temp", "devices/on/all"],
    );
    t.same(await call("platform.historian", "get_topic_list"), ["on/Temp"]);
    t.equal((await load(keys)).lines.filter((line) => /polls are not stored/.test(line)).length, 2);
  },
);

t.test("each stagger group has turns of its own, which devices keep across a reload", async (t) => {
  const siteWith = (group_offset, groups) => ({
    driver: { stagger: "100ms", group_offset },
    devices: Object.fromEntries(Object.entries(groups).map(([path, stagger_group]) => [path, fake({ stagger_group })])),
  });
  const { clock, heard, reload } = await builtIns(siteWith("0s", { a: 0, b: 0, c: 1, d: 1 }));
  const offsets = async () => {
    await clock.advance(25 * SECOND);
    return Object.fromEntries(
      heard.splice(0).map(({ topic, headers }) => [topic[8], Date.parse(headers.Date) % 10_000]),
    );
  };
  t.same(await offsets(), { a: 0, b: 100, c: 0, d: 100 });
  await reload(siteWith("2s", { a: 0, b: 0, c: 1, d: 1 }));
  t.same(await offsets(), { a: 0, b: 100, c: 2000, d: 2100 });
  await reload(siteWith("2s", { d: 1, b: 1, a: 1, e: 3 }));
  t.same(await offsets(), { d: 2100, b: 2000, a: 2200, e: 6000 });
});

t.test("points are read by VOLTTRON's methods, and by whole topic", async (t) => {
  const { call } = await builtIns({ devices: { "c/u": fake(), "c/u/On": fake() } });
  const driver = (...args) => call("platform.driver", ...args);
  t.equal(await driver("get_point", "c/u", "Temp"), 71.5);
  t.equal(await driver("get_point", "c/u/On/Off"), true);
  t.equal(await driver("get_point", "devices/c/u/On/Temp"), 71.5);
  t.same(await driver("scrape_all", "c/u"), { Temp: 71.5, "On/Off": true });
  t.match(await driver("get_multiple_points", "c/u", ["Temp", "constructor"]), [
    { "c/u/Temp": 71.5 },
    { "c/u/constructor": /no such point/ },
  ]);
  await t.rejects(driver("get_point", "c/u/Tmp"), { code: "UnknownPoint", message: /Did you mean "Temp"/ });
  await t.rejects(driver("get_point", "c/v/Temp"), { code: "UnknownDevice", message: /Did you mean "c\/u"/ });
});

t.test("a reload touches only the devices that changed", async (t) => {
  const { clock, heard, reload } = await builtIns({ devices: { gone: fake(), kept: fake(), changed: fake() } });
  await clock.advance(13 * SECOND);
  await reload({ devices: { added: fake(), kept: fake(), changed: fake({ interval: "5s" }) } });
  await clock.advance(10 * SECOND);
  const seconds = (path) =>
    heard
      .filter(({ topic }) => topic === `devices/${path}/all`)
      .map(({ headers }) => Number(headers.Date.slice(17, 23)));
  t.same(["gone", "kept", "changed", "added"].map(seconds), [
    [0, 10],
    [0.02, 10.02, 20.02],
    [0.04, 10.04, 13.04, 20.04],
    [13, 20],
  ]);
});

t.test("every value has an age, and a point that cannot be read has no value", async (t) => {
  const clock = new ManualClock();
  const condition = new Condition(
    new Map([
      ["A", { units: "" }],
      ["B", { units: "", states: { 2: "heat" } }],
    ]),
    clock,
  );
  const poll = (values, errors, outage) =>
    condition.record({ values, errors: new Map(Object.entries(errors)), doubts: new Map(), outage });
  t.has(condition.summary(), { state: "waiting", age_ms: null });
  poll({ A: 1, B: 2 }, {});
  await clock.advance(MINUTE);
  poll({ B: 2 }, { A: "it sleeps" });
  t.has(condition.summary(), { state: "partial", points_failing: 1, last_error: "A: it sleeps." });
  t.has(condition.points(), {
    A: { value: null, age_ms: MINUTE, error: "it sleeps" },
    B: { value: 2, state: "heat", age_ms: 0 },
  });
  const outage = {
    reason: "no reply from unit 3 on rs485",
    aside: "other units answer",
    advice: "Check its address and power.",
  };
  poll({}, { A: "off", B: "off" }, outage);
  clock.step(-DAY);
  clock.block(5 * DAY);
  t.has(condition.summary(), {
    state: "failing",
    age_ms: 5 * DAY,
    last_error: "no reply from unit 3 on rs485 for 5d (other units answer). Check its address and power.",
  });
  t.has(condition.points(), { A: { value: null, age_ms: 5 * DAY + MINUTE }, B: { value: null, age_ms: 5 * DAY } });
});

t.test("a device's readings of one millisecond get times of their own, until the clock is set back", async (t) => {
  const stamps = [];
  const bus = { publish: (_topic, _message, { TimeStamp }) => stamps.push(TimeStamp.slice(17, 26)) };
  const publisher = new Publisher(bus, "d", {}, new Map([["P", { units: "", type: "float" }]]), "UTC");
  for (const readAt of [5000, 5000, 5000, 5001, 2000]) publisher.publish({ P: 1 }, readAt, 0);
  t.same(stamps, ["05.000000", "05.000001", "05.000002", "05.001000", "02.000000"]);
});
