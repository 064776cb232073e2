import t from "tap";
import { calc, computedSite, meter } from "../../support/computed.ts";

const kw = (value) => ({ Power: { value, units: "kW" } });

t.test(
  "a computed point is published right after its inputs, at their interval, with its type and units",
  async (t) => {
    const site = await computedSite(
      {
        calc: calc({ Total: "sum({m/*/Power})", IsHigh: "{Total} > 25" }),
        "m/a": meter(kw(0)),
        "m/b": meter(kw(0)),
      },
      {
        values: { "m/a/Power": (s) => Math.floor(s / 10) + 0.1, "m/b/Power": (s) => s - (s % 10) + 0.2 },
        replies: { "m/b": 3000 },
      },
    );
    await site.pass(35);
    t.strictSame(site.series("calc/Total"), [0.3, 11.3, 22.3, 33.3], "each is of one round of polls");
    t.strictSame(site.series("calc/IsHigh"), [false, false, false, true]);
    const { message, headers } = site.heard.findLast(({ topic }) => topic === "devices/calc/all");
    t.match(message[1], { Total: { units: "kW", type: "float" }, IsHigh: { units: "", type: "boolean" } });
    t.match(headers.Date, /00:00:33\.0/);
    t.match(await site.call("device_status", "calc"), {
      state: "ok",
      interval_ms: 10_000,
      failed_polls: 0,
      missed_polls: 0,
    });
    t.same(await site.call("scrape_all", "calc"), { Total: 33.3, IsHigh: true });
  },
);

t.test(
  "points are computed in order across devices that read each other, and nothing is rounded between",
  async (t) => {
    const site = await computedSite(
      {
        one: calc({ Last: "{two/Third} * 3", First: "{m/N} + 1" }),
        two: calc({ Third: "{one/First} / 3" }),
        m: meter({ N: { type: "integer" } }),
      },
      { values: { "m/N": (s) => s } },
    );
    await site.pass(25);
    t.strictSame(site.series("one/Last"), [1, 11, 21]);
  },
);

t.test(
  "an input with no value gives none and is named, at once, unless the expression asks for the rest",
  async (t) => {
    const points = {
      Total: "sum({m/*/Power})",
      Twice: "{Total} * 2",
      Rest: "sum(available({m/*/Power}))",
      Working: "count(available({m/*/Power}))",
      OrZero: "{m/a/Power} + coalesce({m/b/Power}, 0)",
      Has: "has_value({m/b/Power})",
      Both: "{m/a/Power} > 5 && {m/b/Power} > 0",
      Chosen: "{m/a/Power} > 0 ? 7 : {m/b/Power}",
    };
    const site = await computedSite({
      "m/a": meter(kw(1)),
      "m/b": meter(kw(2)),
      calc: calc(points, { interval: "1h" }),
    });
    await site.pass(5);
    site.replies["m/b"] = "dead";
    await site.pass(6);
    const { values } = await site.call("device_status", "calc");
    t.match(
      values.Total,
      { value: null, error: "m/b/Power has no value: no reply" },
      "its own next poll is an hour away",
    );
    t.equal(values.Twice.error, "calc/Total has no value: m/b/Power has no value: no reply");
    t.same(await site.call("scrape_all", "calc"), { Rest: 1, Working: 1, OrZero: 1, Has: false, Chosen: 7 });
    site.values["m/a/Power"] = new Error("exception 2");
    await site.pass(10);
    t.equal(await site.get("calc/Rest"), "m/a/Power has no value: exception 2.", "a sum of nothing is not 0");
    t.equal(await site.get("calc/Working"), 0);
  },
);

t.test("a reading goes stale after three of its own intervals, or after stale_after", async (t) => {
  const site = await computedSite({
    m: meter({ ...kw(1), Slow: { value: 5, interval: "1h" } }),
    calc: calc({ Fast: "{m/Power}", Slow: "{m/Slow}" }),
    patient: calc({ Fast: "{m/Power}" }, { stale_after: "5m" }),
  });
  await site.pass(605);
  site.replies.m = 1e9;
  await site.pass(26);
  t.equal(await site.get("calc/Fast"), 1);
  await site.pass(2);
  t.equal(await site.get("calc/Fast"), "m/Power is stale: it has not been read for more than 32s.");
  t.equal(await site.get("calc/Slow"), 5);
  t.equal(await site.get("patient/Fast"), 1);
  await site.pass(300);
  t.match(await site.get("patient/Fast"), /stale/);
});

t.test("before its inputs are read there is no alarm, no failed poll, and no stand-in value", async (t) => {
  const points = { Total: "sum(available({m/*/Power}))", OrZero: "coalesce({m/b/Power}, 0)" };
  const devices = { calc: calc(points, { interval: "1s" }), "m/a": meter(kw(1)), "m/b": meter(kw(2)) };
  const site = await computedSite(devices, { replies: { "m/b": 6000, "m/c": 6000 } });
  await site.pass(1);
  t.equal(await site.get("calc/Total"), "m/b/Power has not been read yet.");
  await site.pass(10);
  await site.reload({ ...devices, "m/b": meter(kw(3)), "m/c": meter(kw(10)) });
  await site.pass(20);
  t.same([...new Set(site.series("calc/Total"))], [3, 14], "the glob has followed the reload");
  t.same([...new Set(site.series("calc/OrZero"))], [2, 3]);
  t.match(await site.call("device_status", "calc"), { state: "ok", failed_polls: 0, last_error: null });
  t.same(site.alerts(), []);
  t.same(
    site.logs.filter((line) => /^(warn|error)/.test(line)),
    [],
  );
});

t.test("a point that is added by a reload has a value at once, from readings that are already there", async (t) => {
  const m = meter(kw(4), { interval: "1h" });
  const site = await computedSite({ m });
  await site.pass(100);
  await site.reload({ m, calc: calc({ Twice: "2 * {m/Power}" }) });
  await site.pass(1);
  t.same(site.series("calc/Twice"), [8]);
  await site.reload({ m });
  await site.pass(7200);
  t.same(site.series("calc/Twice"), [8]);
  t.same(
    site.logs.filter((line) => /^(warn|error)/.test(line)),
    [],
  );
});

t.test("a dead input raises the alarm of a device that has no other point, and delays nothing", async (t) => {
  const site = await computedSite({ m: meter(kw(1)), calc: calc({ P: "{m/Power}" }) }, { replies: { m: "dead" } });
  await site.pass(1);
  t.match(await site.call("device_status", "calc"), {
    state: "failing",
    last_error: "P: m/Power has no value: no reply.",
  });
  site.replies.m = 0;
  await site.pass(20);
  t.match(await site.call("device_status", "calc"), { state: "ok" });
});

t.test("a value of the wrong kind is no value", async (t) => {
  const site = await computedSite({ m: meter(kw(1)), calc: calc({ P: "{m/Power} + 1" }) });
  for (const [value, shown] of [
    [Number.NaN, "NaN"],
    [-Infinity, "-Infinity"],
    ["12", "12"],
    [[1, 2], "a list"],
  ]) {
    site.values["m/Power"] = value;
    await site.pass(10.5);
    t.equal(await site.get("calc/P"), `m/Power is ${shown}, which is not a number.`);
  }
});

t.test("rates of a glob are summed through one meter's rollover, in the units that are asked for", async (t) => {
  const energy = { Energy: { units: "Wh", counter: { rollover: 1000 } } };
  const devices = {
    "m/a": meter(energy),
    "m/b": meter(energy),
    calc: calc({ Power: { expr: "sum(rate({m/*/Energy}))", units: "kW" } }),
  };
  const site = await computedSite(devices, {
    values: { "m/a/Energy": (s) => (905 + s) % 1000, "m/b/Energy": (s) => 7 + 2 * s },
  });
  await site.pass(155);
  await site.reload({ ...devices, other: calc({ One: "1" }) });
  await site.pass(50);
  t.same(site.series("calc/Power"), Array(19).fill(10.8), "a reload that leaves it alone does not start it again");
  site.replies["m/a"] = "dead";
  await site.pass(10);
  t.equal(await site.get("calc/Power"), "m/a/Energy has no value: no reply.");
});
