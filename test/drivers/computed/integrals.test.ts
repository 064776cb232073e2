import t from "tap";
import { sleep } from "../../../src/kernel/clock.ts";
import { History } from "../../../src/store/history.ts";
import { calc, computedSite, meter } from "../../support/computed.ts";

/** 360 kW is 1 kWh in each poll. */
const m = meter({ Power: { value: 360, units: "kW" } });
const ENERGY = { expr: "integral({m/Power})", counter: true };
const devices = { m, calc: calc({ Energy: ENERGY }) };

/** A card whose writes take `delay` milliseconds, or fail with `error`. `disk` is what a power cut would leave. */
function card(disk = new Map()) {
  const store = {
    disk,
    delay: 0,
    writes: 0,
    get: (key) => structuredClone(disk.get(key)),
    keys: () => [...disk.keys()],
    async save(key, value) {
      store.writes++;
      if (store.delay > 0) await sleep(store.clock, store.delay);
      if (store.error) throw store.error;
      disk.set(key, structuredClone(value));
    },
  };
  return store;
}

async function start(store, site = devices, values = {}) {
  const running = await computedSite(site, { store, values });
  store.clock = running.clock;
  return running;
}

t.test("an integral adds nothing across a gap, and has no value during it", async (t) => {
  const site = await computedSite(devices);
  await site.pass(35);
  site.replies.m = "dead";
  await site.pass(10);
  t.equal(await site.get("calc/Energy"), "m/Power has no value: no reply.");
  site.replies.m = 0;
  await site.pass(30);
  t.same(site.series("calc/Energy"), [0, 1, 2, 3, 3, 4, 5]);
  site.replies.m = 600_000;
  await site.pass(10);
  site.replies.m = 0;
  await site.pass(600);
  t.equal(site.series("calc/Energy").at(-1), 5, "nor across a silence with no failed poll");
  t.match(site.heard.findLast(({ topic }) => topic === "devices/calc/all").message[1].Energy, {
    units: "kWh",
    counter: {},
  });
});

t.test("it follows every reading, however seldom it is published, and no step of the clock", async (t) => {
  const values = { "m/Power": (s) => (s % 3600 === 1800 ? 3600 : 0) };
  const site = await computedSite({ m, calc: calc({ Energy: ENERGY }, { interval: "1h" }) }, { values });
  await site.pass(1795);
  site.clock.step(3 * 3_600_000);
  await site.pass(1810);
  t.equal(site.series("calc/Energy").at(-1), 10);
});

t.test("flows, run hours, other units, and a sum of many devices", async (t) => {
  const many = Object.fromEntries(
    Array.from({ length: 30 }, (_, n) => [`t/${n}`, meter({ P: { value: 100, units: "W" } })]),
  );
  const site = await computedSite({
    ...many,
    m: meter({
      Flow: { value: 2, units: "gpm" },
      Fan: { type: "boolean", value: true },
      Net: { value: -5, units: "kW" },
    }),
    calc: calc({
      Water: "integral({m/Flow})",
      Hours: "integral({m/Fan})",
      Net: { expr: "integral({m/Net})", units: "Wh" },
      Imported: { expr: "integral({m/Net})", counter: true },
      Constant: "integral(2)",
      All: { expr: "integral(sum({t/*/P}))", units: "kWh" },
    }),
  });
  await site.pass(3605);
  const values = await site.call("scrape_all", "calc");
  for (const [name, truth] of Object.entries({ Water: 120, Hours: 1, Net: -5000, Imported: 0, Constant: 2, All: 3 }))
    t.ok(Math.abs(values[name] - truth) <= Math.abs(truth) / 300, `${name} is ${values[name]}`);
});

t.test("it goes on through a reload, an edit, and a change of units", async (t) => {
  const site = await computedSite(devices);
  await site.pass(25);
  await site.reload({ m, calc: calc({ Energy: ENERGY, Other: "1" }) });
  await site.pass(20);
  t.equal(await site.get("calc/Energy"), 4, "nothing is lost");
  await site.reload({ m });
  await site.pass(100);
  await site.reload({ m: meter({ Power: { value: 360_000, units: "W" } }), calc: calc({ Energy: ENERGY }) });
  await site.pass(16);
  t.ok(Math.abs((await site.get("calc/Energy")) - 5500) < 10, "4 kWh have become 4,000 Wh");
});

t.test("an edit that moves a scale in or out of it keeps the point's value", async (t) => {
  const watts = meter({ Power: { value: 360_000, units: "W" } });
  const siteWith = (expr) => ({ m: watts, calc: calc({ Energy: { expr, units: "kWh" } }) });
  const site = await computedSite(siteWith("integral({m/Power})"));
  await site.pass(25);
  for (const expr of [
    "integral({m/Power} / 1000)",
    "round(integral({m/Power}) / 1000, 2)",
    "integral(0.001 * {m/Power})",
  ]) {
    const before = await site.get("calc/Energy");
    await site.reload(siteWith(expr));
    await site.pass(20);
    t.ok(Math.abs((await site.get("calc/Energy")) - before - 1.5) <= 0.51, expr);
  }
});

t.test("a point that is taken out and soon put back adds nothing for the time between", async (t) => {
  const site = await computedSite(devices);
  await site.pass(25);
  await site.reload({ m, calc: calc({ Other: "1" }) });
  await site.pass(20);
  await site.reload(devices);
  await site.pass(20);
  t.equal(await site.get("calc/Energy"), 4, "from the readings of 0 to 20 s, and of 40 to 60");
  t.same(site.heard.findLast(({ topic }) => topic === "devices/calc/all").message[1].Energy.counter, {
    stops_in_gaps: true,
  });
});

for (const delay of [0, 3000, 25_000])
  t.test(`with writes of ${delay} ms, no poll waits, and a power cut takes nothing back`, async (t) => {
    let [disk, shown] = [new Map(), 0];
    for (const seconds of [60.1, 72, 95, 61]) {
      const store = Object.assign(card(disk), { delay });
      const site = await start(store);
      await site.pass(seconds);
      const series = [shown, ...site.series("calc/Energy"), await site.get("calc/Energy")];
      t.same(
        series,
        series.toSorted((a, b) => a - b),
      );
      t.ok(series.at(-1) >= shown + 3);
      t.match(await site.call("device_status", "calc"), { missed_polls: 0, warning: null });
      const stamps = site.heard.filter(({ topic }) => topic === "devices/calc/all").map(({ headers }) => headers.Date);
      t.ok(
        stamps.every((stamp) => /0\.[0-2]\d+(\+00:00)?$/.test(stamp)),
        stamps[1],
      );
      [disk, shown] = [structuredClone(disk), series.at(-1)];
    }
  });

t.test("on a card that fails or hangs it goes on, and says that it is not saved", async (t) => {
  for (const fault of [{ error: new Error("the disk is full") }, { delay: 1e9 }]) {
    const store = card();
    const site = await start(store);
    await site.pass(25);
    Object.assign(store, fault);
    await site.pass(80);
    t.equal(site.series("calc/Energy").at(-1), 10);
    t.match((await site.call("device_status", "calc")).warning, /Energy: its total is not being saved/);
    if (!fault.error) continue;
    store.error = undefined;
    await site.pass(20);
    t.equal((await site.call("device_status", "calc")).warning, null);
  }
});

t.test("a total that cannot be read is not given as 0, or written over", async (t) => {
  const empty = Object.assign(card(), { error: new Error("the disk does not give it") });
  const unreadable = Object.assign(card(), {
    get() {
      throw new Error("the disk does not give it");
    },
  });
  for (const store of [empty, unreadable]) {
    const site = await start(store);
    await site.pass(25);
    t.same(site.series("calc/Energy"), []);
    t.equal(await site.get("calc/Energy"), "its total cannot be read or saved: the disk does not give it.");
  }
  t.equal(unreadable.writes, 0);
});

t.test("a total that stands still is not written again, and an absurd reading does not get into it", async (t) => {
  const store = card();
  const site = await start(store, devices, { "m/Power": (s) => (s === 50 ? 3.4028235e38 : 0) });
  await site.pass(100);
  t.equal(store.writes, 1);
  t.same(site.series("calc/Energy"), Array(9).fill(0));
});

t.test("a stop saves what has been added since the last poll", async (t) => {
  const [store, hourly] = [card(), { m, calc: calc({ Energy: ENERGY }, { interval: "1h" }) }];
  const site = await start(store, hourly);
  await site.pass(705);
  t.equal(
    await (await start(card(structuredClone(store.disk)), hourly)).get("calc/Energy"),
    61,
    "saved at 310 s and at 610 s, so a kill loses little",
  );
  await site.settle(site.supervisor.stop("platform.driver"));
  t.equal(await (await start(card(store.disk), hourly)).get("calc/Energy"), 70);
});

t.test("a total follows its point through renames, also across restarts, and back when they are undone", async (t) => {
  let [disk, total] = [new Map(), 0];
  const history = new History(":memory:");
  for (const computed of [
    { calc: calc({ Energy: ENERGY }) },
    { calc: calc({ kWh: { ...ENERGY, renamed_from: "Energy" } }) },
    { sums: calc({ kWh: { ...ENERGY, renamed_from: "Energy" } }, { renamed_from: "calc" }) },
    { "a/b": calc({ E: { ...ENERGY, renamed_from: "/calc/Energy" } }) },
    { calc: calc({ Energy: ENERGY }) },
  ]) {
    const site = await computedSite({ m, ...computed }, { store: card(disk), history, now: (total + 1) * 86_400_000 });
    await site.pass(25);
    const [[path, { points }]] = Object.entries(computed);
    total += 2;
    t.same(site.series(`${path}/${Object.keys(points)[0]}`), [total - 2, total - 1, total], path);
    disk = structuredClone(disk);
  }
});
