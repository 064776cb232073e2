import { parse } from "csv-parse/sync";
import t from "tap";
import { energyAgent } from "../../../agents/core/energy/index.ts";
import { runAtOnce } from "../../../src/common/steps.ts";
import { parseTimestamp } from "../../../src/common/time.ts";
import { Watched } from "../../../src/common/watched.ts";
import { ConsumptionReader } from "../../../src/store/consumption/index.ts";
import { History } from "../../../src/store/history.ts";
import { State } from "../../../src/store/state.ts";
import { siteOf } from "../../support/gateway.ts";
import { record, sealAll } from "../../support/history.ts";
import { HOUR, MINUTE } from "../../support/meters.ts";

const at = (text) => parseTimestamp(text, "America/New_York");
const meter = (tags, point = {}, more = {}) => ({
  driver: "fake",
  ...(tags && { tags }),
  points: { Energy: { value: 0, units: "kWh", counter: true, ...point }, ...more },
});

/** Stores a counter that rises by `kW(time)` for each hour. `change` may alter or leave out a reading. */
function store(
  history,
  source,
  { from, to, every = 5 * MINUTE, kW = () => 12, first = 50_000, change, meta = { units: "kWh" } },
) {
  for (let [time, total] = [at(from), first]; time <= at(to); time += every) {
    const value = change ? change(Number(total.toFixed(3)), time) : Number(total.toFixed(3));
    if (value !== undefined) history.append(record(time, { Energy: value }, source, { Energy: meta }));
    total += (kW(time) * every) / HOUR;
  }
  history.commitNow();
}

async function service(t, devices, now = "2027-06-01") {
  const history = new History(":memory:");
  const state = new State(":memory:");
  t.teardown(() => history.close());
  const site = new Watched(await siteOf({ timezone: "America/New_York", devices }));
  const methods = new Map();
  const clock = { now: () => at(now) / 1000, monotonic: () => 0, after: (_, work) => void setImmediate(work) };
  const rpc = { export: (name, _, method) => methods.set(name, method), request: async () => undefined };
  energyAgent({ site, history, state }).start({ clock, rpc, signal: new AbortController().signal });
  const call = async (name, kwargs = {}) => methods.get(name)([], kwargs, { caller: "ann" });
  return { history, call, report: (kwargs) => call("report", kwargs) };
}

const NOVEMBER = { from: "2026-10-30", to: "2026-12-02" };
const within = (time, from, to) => time >= at(from) && time < at(to);

t.test("a month with a rollover and a swap has its true total, where max minus min is millions", async (t) => {
  const { history, call, report } = await service(t, { a1: meter() }, "2026-12-02");
  const swapped = at("2026-11-20T10:00");
  store(history, "a1", {
    ...NOVEMBER,
    every: 6 * MINUTE,
    kW: () => 10,
    first: 4_293_967.296,
    change: (total, time) => Number((time < swapped ? total % 4_294_967.296 : total - 4_299_117.296 + 0.5).toFixed(3)),
  });
  const [before] = await report({ month: "2026-11" });
  t.match(before, {
    consumption: 7209.5,
    coverage: 0.9998,
    notes: [/^Rollover at 2026-11-03 03:00/, /^Reset from 4149 to 0.5.*left out/],
  });

  t.same(await call("record_swap", { topic: "a1/Energy", old: 4150, new: 0.5 }), {
    topic: "a1/Energy",
    at: "2026-11-20T10:00:00-05:00",
    old: 4150,
    new: 0.5,
    recorded: "2026-12-02T00:00:00-05:00",
    by: "ann",
    found: { before: ["2026-11-20T09:54:00-05:00", 4149], after: ["2026-11-20T10:00:00-05:00", 0.5], counted: 1 },
  });
  t.strictSame(await report({ topic: "*/Energy", month: "last" }), [
    {
      topic: "a1/Energy",
      from: "2026-11-01T00:00:00-04:00",
      to: "2026-12-01T00:00:00-05:00",
      consumption: 7210,
      units: "kWh",
      peak_demand: 10,
      peak_at: "2026-11-01T00:00:00-04:00",
      coverage: 1,
      notes: [
        "Rollover at 2026-11-03 03:00, from 4294966.296 to 0. All of it is counted.",
        "Meter swap from 2026-11-20 09:54 to 2026-11-20 10:00: 4149, then 0.5. Both meters are counted.",
      ],
      estimated: 0,
      demand_units: "kW",
      peak_note: null,
    },
  ]);

  await call("record_swap", { topic: "a1/Energy", old: 4149.8, new: 0.5, at: "2026-11-20T09:58" });
  t.match(await call("swaps"), { length: 1, 0: { old: 4149.8 } }, "recording it again corrects it");
  await t.rejects(
    call("remove_swap", { topic: "a1/Energy", at: "2026-11-20" }),
    /It has one at 2026-11-20T09:58:00-05:00/,
  );
  await call("remove_swap", { topic: "a1/Energy", at: "2026-11-20T09:58" });
  t.same(await report({ month: "2026-11" }), [before]);
  await t.rejects(call("record_swap", { topic: "*/Energy", old: 1, new: 0 }), /whole topic/);
  await t.rejects(call("record_swap", { topic: "a1/Energy", old: 1, new: 0, at: "2027-01-01" }), /in the future/);
});

t.test("days have 23 and 25 hours, and add up to their months, sealed or not", async (t) => {
  const { history, report } = await service(t, { a1: meter() });
  store(history, "a1", { from: "2026-10-25", to: "2027-04-02", every: 15 * MINUTE, kW: () => 4 });
  const range = { from: "2026-11-01", to: "2027-04-01" };
  const days = await report({ ...range, by: "day" });
  t.same(
    days.filter(({ consumption }) => consumption !== 96).map(({ from, consumption }) => [from, consumption]),
    [
      ["2026-11-01T00:00:00-04:00", 100],
      ["2027-03-14T00:00:00-05:00", 92],
    ],
  );
  t.equal(days.length, 151);
  t.same(
    new Set(days.map(({ coverage, peak_demand, notes }) => `${coverage} ${peak_demand} ${notes}`)),
    new Set(["1 4 "]),
  );
  sealAll(history, 3000);
  t.same(await report({ ...range, by: "day" }), days);
  t.same(
    (await report({ ...range, by: "month" })).map(({ consumption }) => consumption),
    [2884, 2976, 2976, 2688, 2972],
  );
});

t.test("a gap of weeks is shared by time, is the same from any range, and makes no peak", async (t) => {
  const { history, report } = await service(t, { a1: meter() });
  const isOut = (time) => time > at("2026-11-10") && time < at("2026-12-10");
  store(history, "a1", {
    from: "2026-11-02",
    to: "2026-12-20",
    kW: (time) => (time >= at("2026-11-10") && time < at("2026-12-10") ? 20 : 12),
    change: (total, time) => (isOut(time) ? undefined : total),
  });
  sealAll(history, 1000);
  t.match(await report({ from: "2026-11-25", to: "2026-11-26" }), [
    {
      consumption: 480,
      estimated: 480,
      coverage: 0,
      peak_demand: null,
      notes: [/rose by 14400 kWh.*its share by time/],
    },
  ]);
  t.match(await report({ month: "2026-11" }), [
    {
      consumption: 8 * 288 + 21 * 480,
      estimated: 21 * 480,
      peak_demand: 12,
      notes: [/^No readings before 2026-11-02 00:00/, /^Gap/],
    },
  ]);
  t.match(await report({ month: "2027-02" }), [
    { consumption: null, coverage: 0, notes: ["No readings in this period."] },
  ]);
});

t.test("a meter that is stuck for weeks has the same months, whatever range is asked for", async (t) => {
  const { history, report } = await service(t, { a1: meter() });
  const change = (total, time) => (within(time, "2026-11-20", "2026-12-15") ? 50_000 + 12 * (26 * 24 + 1) : total);
  store(history, "a1", { from: "2026-10-25", to: "2027-01-03", every: HOUR, change });
  sealAll(history, 300);
  const months = [...(await report({ month: "2026-11" })), ...(await report({ month: "2026-12" }))];
  t.match(
    months,
    [721, 744].map((hours) => ({ consumption: 12 * hours, peak_demand: 12, notes: { length: 1, 0: /^Stuck/ } })),
  );
  t.same(await report({ from: "2026-11-01", to: "2027-01-01", by: "month" }), months);
  t.match(await report({ from: "2026-12-02", to: "2026-12-03" }), [{ consumption: 288, coverage: 0 }]);
});

t.test("a ratio that is changed and changed back is no consumption", async (t) => {
  const { history, report } = await service(t, { a1: meter() });
  for (const [day, ratio] of [1000, 998, 1000].entries()) {
    const [from, to] = [`2026-11-0${4 + day}`, `2026-11-0${4 + day}T23:55`];
    store(history, "a1", {
      from,
      to,
      kW: () => 0.012 * ratio,
      first: (5 + 0.288 * day) * ratio,
      meta: { counter: { ratio } },
    });
  }
  const expected = [{ consumption: 287 + 287.424 + 288, coverage: 1, notes: [/ratio changed/, /ratio changed/] }];
  t.match(await report({ from: "2026-11-04", to: "2026-11-06T23:55" }), expected);
  sealAll(history);
  t.match(await report({ from: "2026-11-04", to: "2026-11-06T23:55" }), expected);
});

t.test("a peak that straddles two blocks is higher by a sliding interval", async (t) => {
  const { history, report } = await service(t, { a1: meter() });
  const kW = (time) => (within(time, "2026-11-05T14:05", "2026-11-05T14:20") ? 60 : 12);
  store(history, "a1", { from: "2026-11-04", to: "2026-11-07", every: MINUTE, kW });
  const peakOf = async (more) => {
    const [{ peak_demand, peak_at }] = await report({ from: "2026-11-05", to: "2026-11-06", ...more });
    return [peak_demand, peak_at.slice(11, 16)];
  };
  t.same(await peakOf({}), [44, "14:00"]);
  t.same(await peakOf({ demand: "30m" }), [36, "14:00"]);
  t.same(await peakOf({ sliding: "5m" }), [60, "14:05"]);
  t.same(await peakOf({ demand: "1h", sliding: "1m" }), [24, "13:20"]);
});

t.test("a peak that is one step of a coarse counter, or is read too seldom, says so", async (t) => {
  const { history, report } = await service(t, { a1: meter(), a2: meter() });
  const days = { from: "2026-11-01", to: "2026-11-09" };
  store(history, "a1", { ...days, change: (total) => 100 * Math.floor(total / 100) });
  store(history, "a2", { ...days, every: HOUR });
  t.match(await report(days), [
    { peak_demand: 400, peak_note: "The counter moves in large steps, so the peak may be off by 400 kW." },
    { peak_demand: 12, peak_note: "Readings come only every 1h, so the true peak may be higher." },
  ]);
});

t.test("by tag, meters are added up in one unit, and the peak is that of all together", async (t) => {
  const { history, report, call } = await service(t, {
    a1: meter({ tenant: "Acme" }),
    a2: meter({ tenant: "Acme" }, { units: "Wh" }),
    a3: meter({ tenant: "Acme" }, { units: "m3" }),
    b1: meter({ tenant: '=Bolt, "B"' }, {}, { Export: { value: 0, units: "kWh", counter: true } }),
    hall: meter(),
  });
  const days = { from: "2026-11-04", to: "2026-11-07" };
  store(history, "a1", { ...days, kW: (time) => (within(time, "2026-11-05T09:00", "2026-11-05T10:00") ? 36 : 12) });
  const watts = (time) => (within(time, "2026-11-05T15:00", "2026-11-05T16:00") ? 24_000 : 6000);
  store(history, "a2", { ...days, kW: watts, meta: { units: "Wh" } });
  store(history, "a3", { ...days, kW: () => 1.2, meta: { units: "m3" } });
  store(history, "b1", days);
  const day = { from: "2026-11-05", to: "2026-11-06", by: "tag:tenant" };
  await t.rejects(report(day), /would add up b1\/Energy and b1\/Export/);
  const rows = await report({ ...day, topic: "*/Energy" });
  t.same(
    rows.map((row) => [
      row.topic,
      row.consumption,
      row.units,
      row.peak_demand,
      row.demand_units,
      row.coverage,
      row.meters,
    ]),
    [
      ['tenant==Bolt, "B"', 288, "kWh", 12, "kW", 1, ["b1/Energy"]],
      ["tenant=Acme", 312 + 162, "kWh", 42, "kW", 1, ["a1/Energy", "a2/Energy"]],
      ["tenant=Acme", 28.8, "m3", 1.2, "m3/h", 1, ["a3/Energy"]],
      ["no tenant", null, "kWh", null, "kW", 0, ["hall/Energy"]],
    ],
  );
  const [withDead] = await report({ ...day, topic: ["b1/Energy", "b1/Export"] });
  t.match(withDead, { consumption: 288, coverage: 0.5, peak_demand: 12, peak_note: /not measured all the time/ });
  const csv = parse(await call("report_csv", { ...day, topic: "*/Energy" }), { columns: true });
  t.match(csv, [
    { topic: rows[0].topic, consumption: "288" },
    {},
    {},
    { notes: "hall/Energy: No readings in this period." },
  ]);
  t.equal(csv[3].consumption, "");
  t.match(await report({ ...day, by: "meter", tag: "tenant=Acme" }), { length: 3 });
  await t.rejects(report({ ...day, by: "tag:tennant" }), /Did you mean "tenant"/);
});

t.test("a change of units or of ratio is no consumption, and a swap may be given as on the meter's face", async (t) => {
  const { history, report, call } = await service(t, { a1: meter(), a2: meter() });
  store(history, "a1", {
    from: "2026-11-04",
    to: "2026-11-05T11:55",
    kW: () => 12_000,
    first: 5e7,
    meta: { units: "Wh" },
  });
  store(history, "a1", { from: "2026-11-05T12:00", to: "2026-11-07", first: 50_432 });
  const withRatio = (ratio) => ({ units: "kWh", counter: { ratio } });
  store(history, "a2", { from: "2026-11-04", to: "2026-11-05T11:55", first: 50_000, meta: withRatio(20) });
  store(history, "a2", {
    from: "2026-11-05T12:00",
    to: "2026-11-05T17:55",
    kW: () => 24,
    first: 100_864,
    meta: withRatio(40),
  });
  store(history, "a2", { from: "2026-11-05T18:00", to: "2026-11-07", kW: () => 24, first: 4000, meta: withRatio(40) });
  await call("record_swap", { topic: "a2/Energy", old: 101_008 / 40, new: 100, at: "2026-11-05" });
  t.match(await report({ from: "2026-11-05", to: "2026-11-06" }), [
    { consumption: 288, coverage: 1, notes: { length: 0 } },
    { consumption: 143 + 2 + 288, coverage: 1, notes: [/^The ratio changed at 2026-11-05 12:00/, /^Meter swap/] },
  ]);
});

t.test("64-bit counters are exact, and what is not a number is passed over", async (t) => {
  const { history, report } = await service(t, { a1: meter() });
  for (let poll = 0n; poll <= 300n; poll++) {
    const value = poll === 7n ? "busy" : (2n ** 64n - 500n + 3n * poll) % 2n ** 64n;
    const stored = typeof value === "bigint" && value < 1000n ? Number(value) : value;
    history.append(record(at("2026-11-05") + Number(poll) * MINUTE, { Energy: stored }, "a1"));
  }
  t.match(await report({ from: "2026-11-05", to: "2026-11-05T05:00" }), [
    { consumption: 900, coverage: 1, peak_demand: 180 },
  ]);
});

t.test("a month that is not over is covered as far as it has come", async (t) => {
  const { history, report } = await service(t, { a1: meter(), a2: meter() }, "2026-11-03T00:03");
  store(history, "a1", { from: "2026-10-31", to: "2026-11-03" });
  store(history, "a2", { from: "2026-10-31", to: "2026-11-02" });
  t.match(await report({ month: "this" }), [
    { consumption: 49 * 12, coverage: 1, notes: { length: 1, 0: "This period is not over." } },
    { consumption: 25 * 12, coverage: 0.5096, notes: [/not over/, /^No readings after 2026-11-02 00:00/] },
  ]);
  t.equal((await report({ month: "this", by: "day", topic: "a1/*" })).length, 3);
});

t.test(
  "a point that is not marked counts only if it is named, and a counter that has left the site still does",
  async (t) => {
    const { history, report, call } = await service(t, {
      a1: meter(undefined, { counter: false }, { Volts: { value: 1, units: "V" } }),
    });
    const days = { from: "2026-11-04", to: "2026-11-06" };
    store(history, "a1", days);
    store(history, "gone", { ...days, meta: { units: "kWh", counter: {}, tags: { tenant: "Old" } } });
    t.same(await call("counters"), [{ topic: "gone/Energy", units: "kWh", tags: { tenant: "Old" } }]);
    t.match(await report({ ...days, topic: "*/Energy" }), [
      { topic: "a1/Energy", consumption: 576, notes: [/not marked/] },
      { topic: "gone/Energy", consumption: 576 },
    ]);
    await t.rejects(report({ ...days, topic: "a1/*" }), { code: "UnknownTopic", message: /needs "counter: true"/ });
    await t.rejects(report({ ...days, topic: "a1/Volts" }), { code: "UnknownTopic" });
    await t.rejects(report({ ...days, topic: "b/*" }), /No topic matches b\/\*/);
  },
);

t.test("a wrong request says what to write", async (t) => {
  const { report } = await service(t, { a1: meter() });
  const month = "2026-11";
  for (const [params, message] of [
    [{}, /Say which time/],
    [{ month: "2026-13" }, /not a month/],
    [{ month: "November" }, /not a month/],
    [{ month, from: "2026-11-01" }, /not both/],
    [{ from: "2026-11-02", to: "2026-11-01" }, /earlier than/],
    [{ from: "1990-01-01" }, /5 years at most/],
    [{ from: "2026-11-31" }, /not a time/],
    [{ month, by: "week" }, /not "week"/],
    [{ month, by: "day,month" }, /one of day and month/],
    [{ month, demand: "7m" }, /divides an hour/],
    [{ month, demand: 15 }, /like 15m/],
    [{ month, sliding: "2m" }, /divides 15m/],
    [{ month, sliding: "1s" }, /too fine/],
  ])
    await t.rejects(report(params), message);
});

t.test("readings that are committed and sealed during a report are each counted once", async (t) => {
  for (let pause = 0; pause < 8; pause++) {
    using history = new History(":memory:");
    const range = { from: at("2026-11-04"), to: at("2026-11-08") };
    store(history, "a1", { from: "2026-11-04", to: "2026-11-07T23:55" });
    history.append(record(range.to, { Energy: 50_000 + 4 * 288 }, "a1", { Energy: { units: "kWh" } }));
    const counter = { stored: { spellings: ["a1/Energy"] }, units: "kWh" };
    const steps = (function* () {
      const reader = yield* ConsumptionReader.open(history, [counter], range);
      return yield* reader.consumptionIn(counter, [range]);
    })();
    for (let step = 0; step < pause; step++) steps.next();
    history.commitNow();
    sealAll(history, 300);
    t.same(runAtOnce(steps), [{ consumption: 4 * 288, estimated: 0, coverage: 1 }]);
  }
});

t.test("a counter that is read every second is thinned, and keeps its total and its faults", async (t) => {
  const { history, report } = await service(t, { a1: meter() });
  const change = (total) => Number((total % 100_000).toFixed(3));
  store(history, "a1", { from: "2026-11-04", to: "2026-11-05T06:00", every: 1e6, kW: () => 36, first: 99_000, change });
  sealAll(history, 20_000);
  t.match(await report({ month: "2026-11" }), [
    { consumption: 30 * 36, peak_demand: 36, notes: [/before/, /^Rollover/, /after/] },
  ]);
});
