// A driver of the site's own: change notifications and shared lines. The gauge is the one of its README.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { driverAgent } from "../../agents/core/driver/index.ts";
import { Watched } from "../../src/common/watched.ts";
import { findCode } from "../../src/gateway/agent-catalog.ts";
import { startDrivers } from "../../src/gateway/start-drivers.ts";
import { loadSite } from "../../src/site/load-site.ts";
import { testKernel } from "../support/kernel.ts";

const README = readFileSync(join(import.meta.dir, "../../src/drivers/custom/README.md"), "utf8");
const GAUGE = [...README.matchAll(/```js\n(.*?)```/gs)].at(-1)[1];
const SERIAL = { rs485: { path: "/dev/serial0" } };

const tank = (unit, more = {}) => ({
  driver: "custom",
  use: "./driver.js",
  serial: "rs485",
  options: { unit },
  timeout: "500ms",
  interval: "2s",
  points: { Level: { address: "L" } },
  ...more,
});

async function loaded(t, code, keys) {
  const folder = t.testdir();
  writeFileSync(join(folder, "driver.js"), code);
  writeFileSync(join(folder, "site.yaml"), JSON.stringify(keys));
  return loadSite(join(folder, "site.yaml"), findCode);
}

/** `delays` gives each unit's time to answer, in milliseconds. A unit that it lacks is silent. */
async function running(t, code, keys, delays = {}, { echoes = false } = {}) {
  const { site, problems } = await loaded(t, code, keys);
  t.same(problems, []);
  const parts = testKernel();
  const wire = { opened: 0, closed: 0, requests: [], overlaps: 0 };
  let awaited = 0;
  const openByteStream = async (_endpoint, events) => {
    wire.opened++;
    return {
      write(bytes) {
        const [, unit, address] = /^#(\d)(\w)\r$/.exec(bytes);
        wire.requests.push(Number(unit));
        wire.overlaps += awaited;
        if (echoes) events.data(bytes);
        if (delays[unit] === undefined) return;
        awaited++;
        parts.clock.after(delays[unit], () => {
          awaited--;
          for (const piece of [`${unit}${address}`, `=${unit}0.5\r`]) events.data(Buffer.from(piece));
        });
      },
      close: () => wire.closed++,
    };
  };
  const watched = new Watched(site);
  const definition = driverAgent(watched, startDrivers(parts.clock, { openByteStream }));
  // The code is loaded from the disk, which the manual clock does not wait for.
  await findCode.driver("driver.js", join(site.file, ".."));
  parts.supervisor.start({ identity: "platform.driver", definition, config: {} });
  const heard = [];
  const user = parts.start("user", ({ bus }) =>
    bus.subscribe("devices/", ({ topic, message }) => heard.push([topic, message[0]])),
  );
  const valuesOf = (path) => heard.filter(([topic]) => topic === `devices/${path}/all`).map(([, values]) => values);
  const statusOf = (path) => parts.settle(user.rpc.call("platform.driver", "device_status", path));
  return { ...parts, wire, watched, valuesOf, statusOf };
}

const distinct = (values) => [...new Set(values.map(({ Level }) => Level))];

t.test("devices on one line share one open port, take turns, and let go of it with the last of them", async (t) => {
  const devices = { a: tank(1), b: tank(2), c: tank(3) };
  const { clock, wire, valuesOf, watched } = await running(
    t,
    GAUGE,
    { serial: SERIAL, devices },
    { 1: 300, 2: 300, 3: 300 },
  );
  await clock.advance(20_000);
  t.same(
    ["a", "b", "c"].map((path) => distinct(valuesOf(path))),
    [[10.5], [20.5], [30.5]],
  );
  t.ok(valuesOf("c").length >= 10, "the wait for the line does not count towards a timeout");
  t.match(wire, { opened: 1, closed: 0, overlaps: 0 });
  watched.set({ ...watched.current, devices: new Map() });
  t.equal(wire.closed, 1);
});

t.test("a silent device is polled less often, and its neighbour keeps its polls", async (t) => {
  const { clock, wire, valuesOf, statusOf } = await running(
    t,
    GAUGE,
    { serial: SERIAL, devices: { a: tank(1), b: tank(2) } },
    { 2: 20 },
  );
  await clock.advance(120_000);
  t.ok(valuesOf("b").length >= 60);
  t.ok(wire.requests.filter((unit) => unit === 1).length < 15);
  t.match(await statusOf("a"), { state: "failing", last_error: /no answer in 500ms/ });
});

t.test("a reply that comes just after its timeout reaches no other device", async (t) => {
  const { clock, valuesOf, statusOf } = await running(
    t,
    GAUGE,
    { serial: SERIAL, devices: { a: tank(1), b: tank(2) } },
    { 1: 600, 2: 200 },
  );
  await clock.advance(20_000);
  t.same([valuesOf("a"), distinct(valuesOf("b"))], [[], [20.5]]);
  t.match(await statusOf("b"), { failed_polls: 0 });
});

t.test("with echo, the request is removed from the reply", async (t) => {
  const keys = { serial: { rs485: { ...SERIAL.rs485, echo: true } }, devices: { a: tank(1) } };
  const { clock, valuesOf } = await running(t, GAUGE, keys, { 1: 20 }, { echoes: true });
  await clock.advance(5000);
  t.same(distinct(valuesOf("a")), [10.5]);
});

t.test("a notification is published at once, by address, and only while its connection is open", async (t) => {
  const code = `export default (_, { notify }) => {
    globalThis.notifiers.push(notify);
    return { read: () => (globalThis.isBroken ? Promise.reject(new Error("broken")) : { Door: false, Count: 1 }) };
  };`;
  Object.assign(globalThis, { notifiers: [], isBroken: false });
  const points = { Door: { address: "d1", type: "boolean" }, Count: { type: "integer" } };
  const devices = { a: { driver: "custom", use: "./driver.js", interval: "1m", points } };
  const { clock, valuesOf, statusOf } = await running(t, code, { devices });
  await clock.advance(1000);
  const [notify] = globalThis.notifiers;
  notify({ d1: true, Count: "many", other: 3 });
  await clock.advance(10);
  t.same(valuesOf("a").slice(1), [{ Door: true }]);
  t.match((await statusOf("a")).values, {
    Door: { value: true },
    Count: { value: null, error: "its driver gave no integer" },
  });
  globalThis.isBroken = true;
  await clock.advance(60_000);
  notify({ d1: false });
  await clock.advance(10);
  t.equal(valuesOf("a").length, 2);
});

t.test("a wrong wire is an error in the site file", async (t) => {
  const devices = {
    meter: { driver: "modbus", serial: "rs485", points: { P: { address: 0 } } },
    mixed: tank(1),
    lost: tank(2, { serial: "rs48" }),
    half: tank(3, { serial: undefined, host: "192.0.2.1" }),
  };
  const { problems } = await loaded(t, GAUGE, { serial: SERIAL, devices });
  t.match(
    problems.map(({ message }) => message),
    [
      /meter and mixed are both on the line "rs485", with different drivers/,
      /device lost is on the line "rs48".*Did you mean "rs485"/,
      /device half needs both "host" and "port"/,
    ],
  );
  t.equal(problems.length, 3);
});
