import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { parse } from "yaml";
import { pairOf } from "../../src/common/curve.ts";
import { DEMAND_RESPONSE_KEYS, ECONOMIZER_POINTS, EconomizerDevice } from "../../src/sim/economizer-device.ts";
import { serveModbus } from "../../src/sim/modbus-server.ts";
import { valuesOf } from "../../src/sim/unit-points.ts";
import { installation } from "../support/binary.ts";
import { addUser, onEachScreen, PASSWORD, servedSite } from "../support/browser.ts";
import { fleet } from "../support/fleet.ts";
import { needs } from "../support/needs.ts";
import { eventually, freePort } from "../support/scratch.ts";
import { zmqPeer } from "../support/vip.ts";
import { mockVtn } from "../support/vtn.ts";
import { webService } from "../support/web-service.ts";

const inSeconds = (seconds) => new Date(Date.now() + 1000 * seconds).toISOString();

async function unitSite(t) {
  const unit = new EconomizerDevice(undefined);
  unit.step(1000, new Date(2026, 6, 15, 12).getTime());
  const { port, close } = await serveModbus(new Map([[1, unit.modbus]]));
  t.teardown(close);
  return {
    setPoint: (value) =>
      eventually(`the set point is ${value}`, () => valuesOf(unit.modbus, ECONOMIZER_POINTS).CoolSetPoint === value),
    devices: {
      rtu: { driver: "modbus", host: "127.0.0.1", port, unit: 1, interval: "200ms", points: ECONOMIZER_POINTS },
    },
    peaks: { use: "demand-response", device: "rtu", ...DEMAND_RESPONSE_KEYS },
  };
}

t.test(
  "afdd reads a trend with no gateway, says what it assumed, and writes a page in which names stay text",
  async (t) => {
    const rows = [0, 20, 40].map((minute) => `6/7/2026 12:${String(minute).padStart(2, "0")},35,24,29,0.5,On,On`);
    const plenum = installation(t, undefined, {
      "<b>.csv": `When,<i>x</i>,RAT,MAT,OA Damper,Compressor,Fan\n${rows.join("\r\n")}`,
    });
    const afdd = (...more) => plenum.plenum("afdd", "<b>.csv", "--oat", "<i>x</i>", ...more);
    t.match(await afdd(), { status: 2, stdout: /^$/, stderr: /month or the day first/ });
    const { status, stdout, stderr } = await afdd(
      "--date-order",
      "mdy",
      "--tonnage",
      10,
      "--set",
      "Sunday=[0,0]",
      "--report",
      "r.html",
    );
    t.same(
      [status, stdout],
      [
        0,
        "Timestamp,OAE1,OAE2,OAE3,OAE4,OAE5,OAE6,Energy_Impact,OAF\n2026-06-07 13:00:00,20,31,41,53,60,71,2.27,0.455\n",
      ],
    );
    t.match(stderr, /Temperatures are in °C[\s\S]*The damper runs from 0 to 1\./);
    const page = readFileSync(join(plenum.folder, "r.html"), "utf8");
    t.match(
      page,
      /2 faults showed[\s\S]*about 2 kWh[\s\S]*The damper is open when it is warm[\s\S]*<svg[\s\S]*What to check[\s\S]*runs out of hours/,
    );
    t.notMatch(page, /<b>|<i>/);
    plenum.write({ "bare.csv": "Time,OAT,RAT,MAT,Damper,Fan\n2026-06-21 12:00,95,75,85,50,1\n" });
    await plenum.output("afdd", "bare.csv", "--report", "r.html");
    t.match(
      readFileSync(join(plenum.folder, "r.html"), "utf8"),
      /"verdict">Most checks could not be made, since there are no readings of cooling/,
    );
    t.match(await afdd("--set", "tonage=3"), { status: 1, stderr: /Did you mean "tonnage"/ });
  },
);

t.test("after a kill in an event it resumes, and after one that outlasts the event it restores", async (t) => {
  const { devices, peaks, setPoint } = await unitSite(t);
  const plenum = installation(t, {
    devices,
    agents: { peaks: { ...peaks, timestep_length: 1, building_thermal_constant: 7200 } },
  });
  const start = inSeconds(0);
  const status = () => plenum.json("rpc", "peaks", "status");
  // `pub` returns when the message is in the agent's inbox, which a kill empties.
  async function planUntil(end) {
    await plenum.output("pub", "openadr/event", JSON.stringify({ id: "e", start_at: start, end_at: end }));
    return eventually("the agent has the event", async () => {
      const { events, units } = await status();
      return events[0].end === Date.parse(end) && units[0].plan;
    });
  }
  // A kill in the middle of a write makes the restart release that point first.
  const heldUntil = (test) =>
    eventually(`the points are held until ${test}`, async () => {
      const holds = await plenum.json("holds");
      const isSettled = holds.length === 6 && holds.every(({ state }) => state === "held");
      if (!isSettled) throw new Error(JSON.stringify(holds));
      return holds.every(({ until }) => test(Date.parse(until)));
    });
  let gateway = await plenum.run();
  await planUntil(inSeconds(3600));
  await heldUntil((until) => until > Date.now() + 60_000);
  await setPoint(78);
  await gateway.stop("SIGKILL");
  gateway = await plenum.run();
  await eventually("it sheds", async () => (await status()).units[0].state === "event");
  await setPoint(78);
  const plan = await planUntil(inSeconds(10));
  await heldUntil((until) => until < Date.now() + 1_800_000);
  await gateway.stop("SIGKILL");
  await Bun.sleep(new Date(plan.at(-1).at));
  await setPoint(78);
  await plenum.run();
  await setPoint(74);
  await eventually("nothing is held", async () => (await plenum.json("holds")).length === 0);
  t.same((await plenum.json("query", "datalogger/peaks/rtu/Demand Response Event")).values.at(-1)[1], 2);
});

/** Calls the HTTP API as one of `servedSite`'s users. */
async function apiAs(url, name) {
  const headers = { "Content-Type": "application/json", "X-Requested-With": "test" };
  const send = (path, body) =>
    fetch(`${url}/api/v1/${path}`, { method: body ? "POST" : "GET", headers, body: JSON.stringify(body) });
  [headers.Cookie] = (await send("session", { name, password: PASSWORD })).headers.get("set-cookie").split(";");
  return async (path, body) => (await send(path, body)).json();
}

t.test("check, a reload and the editor find what a child's keys name, and the site runs all the same", async (t) => {
  const files = {
    "own.ts": `import { defineAgent, z } from "plenum";
export default defineAgent({
  name: "own",
  config: z.object({ point: z.string(), ca: z.string() }),
  references: ({ point, ca }) => [
    { key: "use", device: "rtu", points: [{ key: "point", point }] },
    { key: "ca", certificate: ca },
  ],
  start() {},
});`,
  };
  const site = `agents:
  own: { use: ./own.ts, isolation: process, point: Tmep, ca: own.ts }
devices: { rtu: { driver: fake, points: { Temp: {} } } }
http: { listen: "127.0.0.1:0" }
`;
  const { plenum, url } = await servedSite(t, site, { files });
  const stderr =
    /site.yaml:2:52 {2}warning: .*Did you mean "Temp"\?\n.*:2:62 {2}warning: .*own.ts holds no certificate/;
  for (const command of ["check", "reload"]) t.match(await plenum.plenum(command), { status: 0, stderr }, command);
  const api = await apiAs(url, "admin");
  const { version: base } = await api("config");
  t.match(await api("config/check", { base, files: { "site.yaml": site.replace("Tmep", "Temp") } }), {
    ok: true,
    problems: { length: 1, 0: { line: 2, column: 62, severity: "warning" } },
  });
});

for (const isolation of ["none", "process"])
  t.test(
    `a stand-down is audited with its user by every way in (isolation: ${isolation})`,
    needs("python3-zmq"),
    async (t) => {
      const { devices, peaks, setPoint } = await unitSite(t);
      const hq = await fleet(t);
      const [address, keys] = [`tcp://127.0.0.1:${await freePort()}`, pairOf()];
      const shop = await hq.member("shop", {
        devices,
        agents: { peaks: { ...peaks, isolation, ...(isolation === "process" && { vip_role: "writer" }) } },
        http: { listen: "127.0.0.1:0" },
        vip: { listen: address, allow: [{ key: keys.public, identity: "bms", role: "writer" }] },
      });
      await addUser(shop, "ann", "writer");
      const api = await apiAs((await shop.process.says(/Serving (\S+)\./))[1], "ann");
      const bms = zmqPeer(t, { address, serverkey: (await shop.output("serverkey")).trim(), keys, identity: "bms" });
      const call = { peer: "peaks", method: "stand_down" };
      await eventually("the agent runs", () => shop.json("rpc", "peaks", "status"));
      await shop.output(
        "pub",
        "openadr/event",
        JSON.stringify({ id: "e", start_at: inSeconds(0), end_at: inSeconds(3600) }),
      );
      const ways = [
        ["control.connection", () => shop.output("rpc", "peaks", "stand_down")],
        ["user:ann", () => api("rpc", call)],
        ["bms", () => bms.call("peaks", "stand_down", [])],
        ["token:a-admin via Central", () => hq.api("POST", "fleet/gateways/shop/api/v1/rpc", call)],
        ["control.connection", () => shop.output("release", "rtu/CoolSetPoint")],
      ];
      for (const [, standDown] of ways) {
        await shop.output("rpc", "peaks", "stand_by");
        await setPoint(78);
        await standDown();
        await eventually("nothing is held", async () => (await shop.json("holds")).length === 0);
      }
      const forged = { who: "user:ann", action: "stand down", what: "rtu" };
      await t.rejects(bms.call("platform.actuator", "audit_request", forged), /Only the gateway and the site's agents/);
      const records = await eventually("all are recorded", async () => {
        const { values } = await shop.json("query", "record/audit");
        const found = values.map(([, record]) => record).filter(({ action }) => action === "stand down");
        return found.length >= ways.length && found;
      });
      t.same(
        records.map(({ who, what, via, result }) => [who, what, via, result]),
        ways.map(([who]) => [who, "rtu", "peaks", "ok"]),
      );
    },
  );

t.test("import volttron carries the applications' settings over", async (t) => {
  const unit = { agentid: "x", campus: "c", building: "b", unit: "u" };
  const files = {
    "old/w.config": {
      agentid: "w",
      poll_time: 1800,
      minute_threshold: 5,
      daily_threshold: 400,
      zip: "02134",
      key: "retired",
      on_request_only: false,
    },
    "old/a.json": {
      ...unit,
      matemp_missing: 0,
      csv_input: 1,
      dat_point_name: "None",
      damper_minimum: 20,
      Sunday: [0, 0],
      smap_path: "datalogger/x",
    },
    "old/d.agent": { ...unit, csp_pre: 65.5, cooling_stpt: "Cool", Schedule: [1, 1, 1, 1, 1, 0, 0], cpp_end_hour: 18 },
  };
  const plenum = installation(
    t,
    undefined,
    Object.fromEntries(Object.entries(files).map(([name, keys]) => [name, JSON.stringify(keys)])),
  );
  await plenum.output("import", "volttron", "old", "-c", "site.yaml");
  const text = readFileSync(join(plenum.folder, "site.yaml"), "utf8");
  const { agentid: _, ...path } = unit;
  t.same(parse(text).agents, {
    weather: {
      use: "weather",
      provider: "nws",
      zip: "02134",
      poll_time: 1800,
      minute_threshold: 5,
      daily_threshold: 400,
      on_request_only: false,
    },
    afdd: { use: "afdd", ...path, matemp_missing: 0, damper_minimum: 20, Sunday: [0, 0] },
    "demand-response": {
      use: "demand-response",
      ...path,
      csp_pre: 65.5,
      cooling_stpt: "Cool",
      Schedule: [1, 1, 1, 1, 1, 0, 0],
    },
  });
  t.match(text, /is retired[\s\S]*now watches its unit[\s\S]*not carried over: cpp_end_hour/);
  t.equal((await plenum.plenum("check")).status, 0);
});

onEachScreen("the console shows a utility's event with its plan, and opts out of it", async (t, visit) => {
  const { devices, peaks, setPoint } = await unitSite(t);
  const vtn = mockVtn(t);
  vtn.distribute({ id: "&lt;b>peak", start: inSeconds(-60), status: "active" });
  const sky = webService(t, () => ({
    current: { time: Math.floor(Date.now() / 1000), temperature_2m: 35, weather_code: 0 },
  }));
  const agents = {
    peaks,
    ven: { use: "openadr", vtn_url: vtn.url, ven_name: "shop" },
    sky: { use: "weather", provider: "open-meteo", url: sky.url, latitude: 1, longitude: 2 },
  };
  const { plenum, url } = await servedSite(t, { devices, agents }, { roles: ["writer"] });
  const user = await visit(url, "writer");
  await user.go("Apps");
  await user.sees(
    /Event <b>peak[\s\S]*shedding[\s\S]*cooling 78°[\s\S]*Return[\s\S]*Normal running/,
    user.card("Demand response: peaks"),
  );
  await user.sees(/95 F \(35 C\)[\s\S]*Open-Meteo/);
  await setPoint(78);
  await user.picture("apps");
  await user.press("Opt out");
  await user.press("Opt out", user.dialog);
  const card = user.card("Demand response: peaks");
  await user.sees(/opted out[\s\S]*returning[\s\S]*Return[\s\S]*Normal running/, card);
  await eventually("the VTN is told", () => vtn.answers().some((answer) => answer.endsWith("optOut")));
  await plenum.output("release", "rtu/CoolSetPoint");
  await user.sees(/Stood down by control.connection until .*\s+overridden\s+Stand by\s*$/, card);
  await user.picture("apps-stood-down");
  await setPoint(74);
});

onEachScreen("the demo's injected fault is found in its history, and shown with its evidence", async (t, visit) => {
  const plenum = installation(t);
  const demo = plenum.spawn(["demo", "--fault", "stuck-open"], { stopSignal: "SIGTERM" });
  const [link] = await demo.says(/http:\S+#\/setup\/\S+/);
  const user = await visit(link);
  await user.fill({ Name: "ann", Password: PASSWORD });
  await user.page.keyboard.press("Enter");
  await user.go("Apps");
  await user.sees(
    /The estimated waste is about \d+ kWh[\s\S]*Too much outdoor air comes in[\s\S]*What to check/,
    user.card("Faults: faults"),
  );
  t.ok(
    await eventually("the chart is drawn", () =>
      user.page
        .locator(".diagnosis img")
        .first()
        .evaluate((image) => image.naturalWidth),
    ),
  );
  await user.picture("faults");
  t.match(await plenum.output("afdd", "--agent", "faults", "--from", "-3d"), /\n[^,]+,20,31,40,51,60,70,\d/);
});
