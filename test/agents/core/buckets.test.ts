// The service loads this at its first call, for which a manual clock would not wait.
import "../../../agents/core/energy/handlers.ts";
import t from "tap";
import { energyAgent } from "../../../agents/core/energy/index.ts";
import { createApp } from "../../../agents/core/web/app.ts";
import { historyRoutes } from "../../../agents/core/web/routes/history.ts";
import { HOUR } from "../../../src/common/duration.ts";
import { Watched } from "../../../src/common/watched.ts";
import { State } from "../../../src/store/state.ts";
import { builtIns, siteOf } from "../../support/gateway.ts";
import { record } from "../../support/history.ts";

/** Chicago's 1 November 2026 has 25 hours, and its 8 March 23. */
const AUTUMN = Date.parse("2026-10-31T00:00-05:00");
const SPRING = Date.parse("2026-03-07T00:00-06:00");

/** `m/Hour` is the count of hours since `start`. */
async function hourly(start, hours, keys) {
  const parts = await builtIns(keys);
  const { history, clock, call } = parts;
  for (let hour = 0; hour < hours; hour++) history.append(record(1000 * (start + hour * HOUR), { Hour: hour }, "m"));
  const site = new Watched(await siteOf(keys));
  const definition = energyAgent({ site, history, state: new State(":memory:") });
  parts.supervisor.start({ identity: "platform.energy", definition, config: {} });
  const routes = historyRoutes({ clock, rpc: parts.user.rpc }, history, site);
  const app = createApp(routes, { admit: () => ({ role: "reader" }) });
  const get = (query) =>
    parts.settle(app(new Request(`http://localhost/api/v1/history?${query}`), "").then((reply) => reply.json()));
  return { ...parts, get, ask: (...args) => call("platform.historian", ...args) };
}

t.test("a calendar day has 23, 24 or 25 hours, and a month starts at the site's midnight", async (t) => {
  const { get, ask } = await hourly(AUTUMN, 73);
  const days = [
    { time: "2026-10-31T00:00:00-05:00", end: "2026-11-01T00:00:00-05:00", first: 0, last: 23, count: 24 },
    { time: "2026-11-01T00:00:00-05:00", end: "2026-11-02T00:00:00-06:00", first: 24, last: 48, count: 25 },
    { time: "2026-11-02T00:00:00-06:00", end: "2026-11-03T00:00:00-06:00", first: 49, last: 72, count: 24 },
  ];
  for (const stage of ["status", "flush", "seal"]) {
    await ask(stage);
    t.same((await get("topic=m/Hour&bucket=day&aggregates=first,last,count")).buckets, days);
    t.same((await ask("query_buckets", "m/Hour", "day", null, null, ["first", "last", "count"])).buckets, days);
    t.same((await ask("query", "m/Hour", null, null, "last", "month")).values, [
      ["2026-10-01T00:00:00-05:00", 23],
      ["2026-11-01T00:00:00-05:00", 72],
    ]);
  }
  const spring = await hourly(SPRING, 71);
  t.match((await spring.get("topic=m/Hour&bucket=day")).buckets, [
    { count: 24 },
    { count: 23, mean: 35 },
    { count: 24 },
  ]);
});

t.test("a bound with no offset is in the zone of calendar buckets, and in UTC for the rest", async (t) => {
  const { get, ask } = await hourly(AUTUMN, 73);
  const range = "topic=m/Hour&from=2026-11-01&to=2026-11-02&aggregates=first,count";
  const figures = async (more) => (await get(`${range}&${more}`)).buckets.map(Object.values);
  t.same(await figures("bucket=day"), [["2026-11-01T00:00:00-05:00", "2026-11-02T00:00:00-06:00", 24, 25]]);
  t.same(await figures("bucket=day&timezone=Asia/Kolkata"), [
    ["2026-11-01T00:00:00+05:30", "2026-11-02T00:00:00+05:30", 14, 24],
  ]);
  t.same(await figures("bucket=1d"), [["2026-11-01T00:00:00.000Z", 19, 24]]);
  t.same((await ask("query", "m/Hour", "2026-11-01", "2026-11-02", "first", "day", 0, 9, null, "Asia/Tokyo")).values, [
    ["2026-11-01T00:00:00+09:00", 10],
  ]);
});

t.test("first and last go by time, though a reading comes late", async (t) => {
  const { history, ask, get } = await hourly(AUTUMN + HOUR, 3);
  await ask("flush");
  history.append(record(1000 * AUTUMN, { Hour: 2n ** 63n }, "m"));
  t.match((await ask("query_buckets", "m/Hour", "day", null, null, "first,last")).buckets, [
    { first: 2n ** 63n, last: 2 },
  ]);
  t.match((await get("topic=m/Hour&bucket=1h&aggregates=last&order=desc&limit=1")).buckets, [{ last: 2 }]);
});

t.test("lengths that look like the calendar's keep their meaning, and name the form to use", async (t) => {
  const { get, ask, logs } = await hourly(AUTUMN, 73);
  const minutes = await get("topic=m/Hour&bucket=1M");
  t.equal(minutes.buckets.length, 73);
  t.equal(minutes.warning, "bucket=1M is 1 minute. For calendar months, write bucket=month.");
  const days = await get("topic=m/Hour&bucket=1d");
  t.same(days.buckets[0], { time: "2026-10-31T00:00:00.000Z", min: 0, max: 18, mean: 9, count: 19 });
  t.equal(days.warning, "bucket=1d starts at midnight in UTC. For the days of America/Chicago, write bucket=day.");
  t.match((await get("topic=m/Hour&bucket=30d")).warning, /30 days.*bucket=month/);
  for (const size of ["1m", "1h", "1H30M", "86400000ms", "day", "month"])
    t.equal((await get(`topic=m/Hour&bucket=${size}`)).warning, undefined, size);
  const inUtc = await hourly(AUTUMN, 2, { timezone: "UTC" });
  t.equal((await inUtc.get("topic=m/Hour&bucket=1d")).warning, undefined);

  for (const _again of [1, 2])
    t.has(await ask("query", "m/Hour", null, null, "count", "1M"), {
      values: [
        ["2026-10-04T00:00:00.000000+00:00", 67],
        ["2026-11-03T00:00:00.000000+00:00", 6],
      ],
      warning: 'agg_period "1M" is 30 days, counted from 1970 in UTC. For calendar months, write agg_period "month".',
    });
  t.equal(logs.filter((line) => /A query from user: agg_period "1M"/.test(line)).length, 1);
  t.same(await ask("query", "m/None", null, null, "count", "1M"), {});
  t.match(await ask("query_buckets", "m/Hour", "1M"), { buckets: { length: 73 }, warning: /is 1 minute/ });
});

t.test("what cannot be meant is refused", async (t) => {
  const { get, ask } = await hourly(AUTUMN, 2);
  for (const [query, message] of [
    ["bucket=week", /^bucket must be a time from 1ms to 366d, day or month/],
    ["bucket=day&timezone=Mars/Base", /^timezone must be a time zone/],
    ["bucket=1d&timezone=UTC", /^timezone is for buckets of a "day" or a "month"/],
    ["bucket=day&aggregates=frist", /Did you mean "first"/],
    ["aggregates=last", /need bucket/],
  ])
    t.match((await get(`topic=m/Hour&${query}`)).error, { code: "InvalidParams", message }, query);
  await t.rejects(ask("query", "m/Hour", null, null, null, null, 0, 1, null, "UTC"), { code: "InvalidParams" });
});

/** `m/kWh` uses 2 an hour. It rolls over on the 25-hour day, has a gap of six hours the next day, and is swapped the day after. */
async function metered() {
  const parts = await hourly(AUTUMN, 1);
  const meta = { kWh: { units: "kWh", counter: { rollover: 1000 } } };
  for (let hour = 0; hour <= 97; hour++) {
    const kWh = hour < 85 ? (941 + 2 * hour) % 1000 : 500 + 2 * (hour - 85);
    if (hour < 56 || hour > 60) parts.history.append(record(1000 * (AUTUMN + hour * HOUR), { kWh }, "m", meta));
  }
  return parts;
}

t.test("consumption is right through a rollover and a swap, and has no number where it is unknown", async (t) => {
  const { get, ask, call, clock } = await metered();
  const days = async (more = "") =>
    (await get(`topic=m/kWh&bucket=day&aggregates=consumption${more}`)).buckets.map(
      ({ consumption, estimated, coverage, marks }) => [consumption, estimated, coverage, marks],
    );
  const month = "&from=2026-10-30&to=2026-11-04";
  t.same(await days(month), [
    [null, 0, 0, []],
    [48, 0, 1, []],
    [50, 0, 1, ["rollover"]],
    [48, 12, 0.75, ["gap"]],
    [46, 0, 0.9583, ["jump"]],
  ]);
  clock.step(AUTUMN + 100 * HOUR - clock.now());
  await call("platform.energy", "record_swap", "m/kWh", 110, 499, "2026-11-03T11:30");
  t.same((await days(month)).at(-1), [48, 0, 1, ["swap"]]);
  t.same(
    (await days()).map(([consumption]) => consumption),
    [48, 50, 48, 48, null],
    "from its first reading to its last",
  );
  t.same(
    await days("&from=2026-10-31T12:00&to=2026-11-01"),
    [[24, 0, 0.5, []]],
    "half a day does not pass for a whole",
  );

  t.has(await ask("query", "m/kWh", "2026-10-01", "2026-12-01", "consumption", "month", 0, 1, "LAST_TO_FIRST"), {
    values: [["2026-11-01T00:00:00-05:00", 146]],
    quality: [["2026-11-01T00:00:00-05:00", { estimated: 12, marks: ["rollover", "gap", "swap"] }]],
  });
  t.same(
    (await ask("query", ["m/kWh", "m/None"], "2026-11-01T12:00", "2026-11-01T15:00", "consumption", "3h")).values,
    {
      "m/kWh": [["2026-11-01T12:00:00.000000+00:00", 6]],
      "m/None": [],
    },
  );
  const inGap = await ask("query_buckets", "m/kWh", "1h", "2026-11-02T13:00", "2026-11-02T14:00", "consumption,last");
  t.same(inGap.buckets, [
    { time: "2026-11-02T13:00:00.000000+00:00", consumption: 2, estimated: 2, coverage: 0, marks: ["gap"] },
  ]);
});

t.test("consumption is refused of a point that is no counter, and for too many buckets", async (t) => {
  const { get } = await metered();
  t.match((await get("topic=m/Hour&bucket=day&aggregates=consumption")).error, {
    code: "InvalidParams",
    message: /^m\/Hour is not a counter/,
  });
  t.match((await get("topic=m/kWh&bucket=1s&aggregates=consumption")).error, { code: "TooLarge" });
});
