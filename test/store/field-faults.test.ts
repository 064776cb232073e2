// The real historian, forwarder and driver on a manual clock, over files.

import { closeSync, existsSync, openSync, readFileSync, statfsSync, statSync, truncateSync, writeSync } from "node:fs";
import t from "tap";
import { driverAgent } from "../../agents/core/driver/index.ts";
import { forwarderAgent } from "../../agents/core/forwarder/index.ts";
import { historianAgent } from "../../agents/core/historian/index.ts";
import { DAY, HOUR, MINUTE, SECOND } from "../../src/common/duration.ts";
import { Watched } from "../../src/common/watched.ts";
import { startDrivers } from "../../src/gateway/start-drivers.ts";
import { openStores } from "../../src/gateway/stores.ts";
import { Refused } from "../../src/index.ts";
import { History } from "../../src/store/history.ts";
import { Home } from "../../src/store/home.ts";
import { recordsOf } from "../../src/store/records.ts";
import { repairHistory } from "../../src/store/repair.ts";
import { siteOf } from "../support/gateway.ts";
import { all, manyValues, record, sealAll } from "../support/history.ts";
import { testKernel } from "../support/kernel.ts";
import { scratch } from "../support/scratch.ts";

const DEVICES = { d: { driver: "fake", interval: "10s", points: { Temp: { value: 70 } } } };

/** `uplink` is a destination: its `got` has what arrived, and its `behave` may throw or wait. */
async function gateway(t, keys = {}, { home = new Home(scratch(t)), isClockTrusted = true, clock } = {}) {
  const parts = testKernel(clock);
  const held = new DisposableStack();
  const { history, alarms: storeAlarms } = openStores(home, held);
  const uplink = { got: [], behave: () => {} };
  const open = () => ({
    async send(readings) {
      await uplink.behave(readings);
      for (const reading of readings) uplink.got.push(reading);
    },
  });
  const siteWith = async ({ hq, ...rest }) => {
    const forward = hq && { type: "custom", open, exclude: [], prefix: "", timeout: MINUTE, ...hq };
    return { ...(await siteOf(rest)), forward: new Map(hq ? [["hq", forward]] : []) };
  };
  const site = new Watched(await siteWith(keys));
  const definitions = {
    forwarder: forwarderAgent(site, history),
    historian: historianAgent(site, history, isClockTrusted),
    driver: driverAgent(site, startDrivers(parts.clock)),
  };
  for (const [name, definition] of Object.entries(definitions))
    parts.supervisor.start({ identity: `platform.${name}`, definition, config: {}, lossless: true });
  const user = parts.start("user");
  const call = (name, ...args) => parts.settle(user.rpc.call(`platform.${name}`, ...args));
  let polls = 0;
  const stop = async () => {
    for (const name of Object.keys(definitions).reverse())
      await parts.settle(parts.supervisor.stop(`platform.${name}`));
    held.dispose();
  };
  t.teardown(stop);
  return {
    ...parts,
    home,
    history,
    storeAlarms,
    uplink,
    user,
    call,
    stop,
    reload: async (changed) => site.set(await siteWith({ ...keys, ...changed })),
    alarms: () => parts.supervisor.statuses.flatMap(({ alarms }) => alarms.map(({ text }) => text)).join("\n"),
    onDisk: () => statSync(home.history).size + statSync(`${home.history}-wal`).size,
    /** Polls of 100 values that do not compress, `p0` counting them, 100 to a commit. */
    async pour(count, pause = 5 * SECOND) {
      for (const end = polls + count; polls < end; await parts.clock.advance(pause)) {
        for (const last = Math.min(end, polls + 100); polls < last; polls++)
          user.bus.publish("devices/noise/all", [manyValues(100, (n) => (n === 0 ? polls : Math.sin(polls * n)))]);
      }
    },
  };
}

const counters = (readings) => readings.filter(({ topic }) => topic === "noise/p0").map(({ value }) => value);
const range = (from, to) => Array.from({ length: to - from }, (_, n) => from + n);
const down = () => Promise.reject(new Error("down"));

t.test("two readings of one topic and time, which the database rejects, do not block the queue", async (t) => {
  const { user, uplink, clock, call } = await gateway(t, { hq: {} });
  const key = ({ topic, time }) => `${topic} ${time}`;
  uplink.behave = (readings) => {
    const keys = [...uplink.got, ...readings].map(key);
    if (new Set(keys).size < keys.length) throw new Refused("duplicate key");
  };
  for (const [n, second] of [1, 1, 2].entries())
    user.bus.publish("devices/d/all", [{ n }], { Date: `2026-01-01T00:00:0${second}Z` });
  await clock.advance(10 * SECOND);
  t.same(
    uplink.got.map(({ value }) => value),
    [0, 2],
  );
  t.match(await call("forwarder", "status"), [{ state: "ok", backlog: 0, rejected: 1 }]);
});

t.test("at the size cap only the oldest excess goes, delivered first, and the files level off", async (t) => {
  const { pour, uplink, history, onDisk, call, alarms, clock, reload } = await gateway(t, {
    historian: { max_size: "6MB" },
    hq: {},
  });
  const sizes = [];
  for (let round = 0; round < 12; round++) sizes.push(await pour(1000).then(onDisk));
  t.ok(Math.max(...sizes) <= 6.3e6 && sizes.at(-1) > 4e6, `on disk: ${sizes}`);
  t.same(counters(all(history, { topics: ["noise/p0"] })), range(history.tail / 100, 12_000));
  t.same([counters(uplink.got), alarms()], [range(0, 12_000), ""]);

  uplink.behave = down;
  await pour(3000);
  t.equal((await call("forwarder", "status"))[0].dropped, 0, "an outage first uses the room of what is delivered");
  await pour(6000);
  uplink.behave = () => {};
  await clock.advance(MINUTE);
  const [{ dropped, delivered }] = await call("forwarder", "status");
  t.same([dropped > 0, dropped + delivered], [true, 2_100_000]);
  t.match(alarms(), `hq will never get ${dropped.toLocaleString("en")} readings`);

  await reload({ historian: { max_size: "3MB" } });
  await pour(500);
  t.ok(onDisk() <= 3.3e6, `a lower limit shrinks it to ${onDisk()}`);
});

t.test("max_age removes old readings, but none that a destination is still owed", async (t) => {
  const { pour, uplink, history, clock, call, user } = await gateway(t, {
    historian: { max_age: "1d", commit_interval: "1h" },
    hq: {},
  });
  const kept = () => counters(all(history, { topics: ["noise/p0"] }));
  await pour(300, HOUR);
  await call("historian", "seal");
  uplink.behave = down;
  await pour(300, HOUR);
  await call("historian", "seal");
  for (let hours = 0; hours < 72; hours += 6) {
    clock.step(5 * HOUR);
    user.bus.publish("record/tick", hours);
    await clock.advance(HOUR);
  }
  await pour(100, HOUR);
  t.same([kept().includes(300), kept().includes(0)], [true, false]);
  uplink.behave = () => {};
  await pour(100, HOUR);
  t.same([counters(uplink.got), kept().includes(300), kept().includes(600)], [range(0, 800), false, true]);
});

t.test("a clock that jumps years ahead does not make max_age erase the history", async (t) => {
  const { pour, history, clock, call } = await gateway(t, { historian: { max_age: "1d", commit_interval: "1h" } });
  await pour(300, HOUR);
  await call("historian", "seal");
  for (const step of [9000 * DAY, -9000 * DAY]) {
    clock.step(step);
    await clock.advance(HOUR);
    await pour(200, HOUR);
    await call("historian", "seal");
    t.equal(history.tail, 0);
  }
  await pour(2400, HOUR);
  t.equal(history.tail, 30_000, "readings age as before once it is put right");
});

t.test(
  "below the floor of free disk the store stops growing, with an alarm, and goes on taking readings",
  async (t) => {
    const home = new Home(scratch(t));
    const { bavail, bsize } = statfsSync(home.folder);
    const { pour, history, onDisk, alarms } = await gateway(
      t,
      { historian: { min_free: `${Math.ceil((2 * bavail * bsize) / 1e6)}MB` } },
      { home },
    );
    await pour(8000);
    t.match(alarms(), /less free than "min_free"/);
    t.ok(onDisk() < 3.5e6, `${onDisk()} on disk`);
    t.equal(counters(all(history, { topics: ["noise/p0"] })).at(-1), 7999);
  },
);

t.test("status says how long an outage the store can ride out, and that falls as a backlog grows", async (t) => {
  const { call, uplink, pour } = await gateway(t, { devices: DEVICES, historian: { max_size: "100MB" }, hq: {} });
  const days = async () => (await call("historian", "status")).outage_days;
  const [fresh, perDay] = [await days(), DAY / (10 * SECOND)];
  t.ok(Math.abs(fresh - 99e6 / 0.6 / perDay) < 50, `${fresh} days`);
  uplink.behave = down;
  await pour(100);
  t.ok((await days()) < fresh - 1);
});

t.test("a resend after a slow acknowledgement is identical", async (t) => {
  const { uplink, clock } = await gateway(t, { devices: DEVICES, hq: { timeout: SECOND } });
  const sent = [];
  uplink.behave = (readings) =>
    readings.length > 0 && sent.push(structuredClone(readings)) === 1 && new Promise(() => {});
  await clock.advance(9 * SECOND);
  t.same([sent.length, sent[1]], [2, sent[0]]);
});

t.test("an uplink that flaps while the config is reloaded leaves no gap", async (t) => {
  const { uplink, pour, reload, clock } = await gateway(t, { hq: {} });
  for (let round = 0; round < 20; round++) {
    uplink.behave = round % 3 === 0 ? down : () => new Promise((resolve) => clock.after(700, resolve));
    await pour(30);
    await reload({ hq: { timeout: MINUTE + round } });
  }
  await clock.advance(5 * MINUTE);
  t.same(
    [...new Set(counters(uplink.got))].sort((a, b) => a - b),
    range(0, 600),
  );
});

function overwrite(path, at, length) {
  const fd = openSync(path, "r+");
  writeSync(fd, Buffer.alloc(length, 0x55), 0, length, at);
  closeSync(fd);
}

for (const [where, damage, least] of [
  ["its header", (path) => overwrite(path, 0, 4096), 1],
  ["its middle", (path) => overwrite(path, 4096 * Math.floor(statSync(path).size / 8192), 8192), 0.5],
  ["all of it", (path) => overwrite(path, 0, statSync(path).size), 0],
]) {
  t.test(`a store damaged in ${where} is set aside and salvaged, with an alarm, while polling goes on`, async (t) => {
    const first = await gateway(t);
    await first.pour(1650);
    await first.stop();
    damage(first.home.history);
    const { clock, history, alarms, home, uplink } = await gateway(t, { devices: DEVICES, hq: {} }, first);
    await clock.advance(2 * MINUTE);
    const saved = all(history).filter(({ topic }) => topic === "noise/p7" || topic === "noise/p0");
    const polls = counters(saved);
    t.ok(polls.length >= least * 1650 && new Set(polls).size === polls.length, `${polls.length} of 1650`);
    t.same(
      saved.filter(({ topic }) => topic === "noise/p7").map(({ value }) => value),
      polls.map((n) => Math.sin(7 * n)),
    );
    t.same(new Set(counters(uplink.got)), new Set(polls));
    t.match(alarms(), /history was damaged.*could be salvaged/);
    t.ok(existsSync(`${home.history}.damaged`));
    t.ok(all(history, { topics: ["d/Temp"] }).length >= 12);
  });
}

t.test("from a store whose end is cut off, nearly all that lies before the cut is salvaged", async (t) => {
  const { history: path } = new Home(scratch(t));
  const history = new History(path);
  for (let poll = 0; poll < 20_000; poll++) {
    history.append(record(poll, { a: poll, b: Math.sin(poll) }));
    if (poll % 100 < 99) continue;
    history.commit();
    sealAll(history);
  }
  history.close();
  truncateSync(path, Math.floor(0.7 * statSync(path).size));
  repairHistory(path, []);
  using repaired = new History(path);
  const saved = recordsOf(all(repaired)).map(({ values }) => values);
  t.ok(saved.length > 10_000, `${saved.length} of 20000`);
  t.same(
    saved.filter(({ a, b }) => b !== Math.sin(a)),
    [],
  );
});

t.test("a damaged state file is set aside, with an alarm", async (t) => {
  const first = await gateway(t);
  await first.stop();
  overwrite(first.home.state, 0, 200);
  t.match([...(await gateway(t, {}, first)).storeAlarms.current.values()], [/state was damaged.*state.db.damaged/]);
});

t.test("readings reach the disk in groups, and an idle gateway writes nothing", async (t) => {
  const { clock, history, home, reload } = await gateway(t, { devices: { d: { ...DEVICES.d, interval: "100ms" } } });
  let commits = 0;
  history.onCommit(() => commits++);
  await clock.advance(MINUTE);
  t.equal(commits, 12);
  await reload({ devices: {} });
  await clock.advance(MINUTE);
  const log = readFileSync(`${home.history}-wal`);
  await clock.advance(10 * MINUTE);
  t.ok(log.equals(readFileSync(`${home.history}-wal`)));
});

for (const step of [HOUR, -HOUR]) {
  t.test(`a clock step of ${step} ms brings no burst and no stall, and forwarding skips nothing`, async (t) => {
    const { clock, uplink, history, call } = await gateway(t, { devices: DEVICES, hq: {} });
    await clock.advance(63 * SECOND);
    clock.step(step);
    await call("historian", "seal");
    await clock.advance(63 * SECOND);
    t.ok(history.head === 13 || history.head === 14, `${history.head} polls`);
    t.same(
      uplink.got.map(({ time }) => time).sort(),
      all(history).map(({ time }) => time),
    );
    t.equal(uplink.got.at(-1).time % 10e6, 0, "polls are aligned again");
  });
}

t.test("on a board that boots six hours behind, readings of this boot that have not left are restamped", async (t) => {
  const before = await gateway(t, { devices: DEVICES });
  const { clock } = before;
  await clock.advance(25 * SECOND);
  await before.stop();
  const { uplink, history, call } = await gateway(
    t,
    { devices: DEVICES, hq: {} },
    { ...before, isClockTrusted: false },
  );
  uplink.behave = down;
  await clock.advance(30 * SECOND);
  await call("historian", "seal");
  await clock.advance(31 * SECOND);
  clock.step(6 * HOUR);
  await clock.advance(20 * SECOND);
  uplink.behave = () => {};
  await clock.advance(20 * SECOND);
  const seconds = (readings) => readings.map(({ time }) => Math.floor(time / 1e6 - Date.UTC(2026, 0, 1) / 1000));
  const ofThisBoot = [25, 40, 50, 60, 70, 80, 90, 100, 110, 120].map((second) => second + 6 * 3600);
  t.same(seconds(all(history)), [0, 10, 20, ...ofThisBoot]);
  t.same(seconds(uplink.got), seconds(all(history)));
});
