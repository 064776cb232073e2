import { randomBytes } from "node:crypto";
import t from "tap";
import { Delivery } from "../../../agents/core/forwarder/delivery.ts";
import { MINUTE, SECOND } from "../../../src/common/duration.ts";
import { withFlatMeta } from "../../../src/vip/volttron-meta.ts";
import { DEVICES, modbus, POINTS, plant } from "../../support/actuator.ts";
import { builtIns, siteOf } from "../../support/gateway.ts";
import { load } from "../../support/sites.ts";

const meter = (tags, lights = { use: "lighting" }) => ({
  driver: "fake",
  interval: "1s",
  tags,
  points: { Power: { value: 1, units: "kW" }, "Lights/Power": { value: 2, units: "kW", tags: lights } },
});
const tenants = (a, b) => ({ devices: { a: meter(a && { tenant: a }), b: meter(b && { tenant: b }) } });
const PLAIN = { units: "kW", type: "float", tz: "America/Chicago" };

t.test("metadata has a point's tags over its device's and the site's, and no key for none", async (t) => {
  const { clock, heard, reload } = await builtIns(tenants("Acme"));
  const metaOf = (path) => heard.findLast(({ topic }) => topic === `devices/${path}/all`).message[1];
  await clock.advance(SECOND);
  t.strictSame(metaOf("a").Power, { ...PLAIN, tags: { tenant: "Acme" } });
  t.strictSame(metaOf("b"), { Power: PLAIN, "Lights/Power": { ...PLAIN, tags: { use: "lighting" } } });
  await reload({ tags: { tenant: "House", use: "general" }, ...tenants("Acme") });
  await clock.advance(SECOND);
  t.strictSame(metaOf("a")["Lights/Power"].tags, { tenant: "Acme", use: "lighting" });
  t.strictSame(metaOf("b").Power.tags, { tenant: "House", use: "general" });
});

t.test("a reload that changes only the site's tags is not answered from the cache", async (t) => {
  const first = await load({ tags: { region: "west" }, ...tenants() });
  const { site } = await load({ tags: { region: "east" }, ...tenants() }, {}, { running: first.cache });
  t.same(site.devices.get("a").tags, { region: "east" });
});

t.test("the driver's methods choose devices and points by tags", async (t) => {
  const { clock, user, settle } = await builtIns({ devices: { ...tenants("Acme", "Bolt").devices, c: meter({}, {}) } });
  await clock.advance(SECOND);
  const ask = (method, kwargs) => settle(user.rpc.request({ peer: "platform.driver", method, kwargs }));
  const paths = async (tag) => (await ask("status", { tag })).map(({ path }) => path);
  t.same(
    [await paths(), await paths("use"), await paths(["tenant=Bolt", "use"]), await paths("x")],
    [["a", "b", "c"], ["a", "b"], ["b"], []],
  );
  t.same(Object.keys((await ask("device_status", { path: "a", tag: "use=lighting" })).values), ["Lights/Power"]);
  t.has(await ask("get_points_page", { tag: "tenant=Acme", offset: 1 }), {
    total: 2,
    points: [{ topic: "a/Lights/Power", tags: { tenant: "Acme", use: "lighting" } }],
  });
  t.same(await ask("get_tags", {}), [
    { key: "tenant", values: ["Acme", "Bolt"], more: false },
    { key: "use", values: ["lighting"], more: false },
  ]);
  await t.rejects(ask("status", { tag: "tenant=" }), /must be KEY=VALUE or KEY/);
});

t.test("an edit of tags ends no hold, and starts no device anew", async (t) => {
  const { call, callDriver, reload, clock, register, writes } = await plant();
  const [path] = Object.keys(DEVICES);
  await call("control.connection", "hold", `${path}/SetPoint`, 60, "10m");
  await clock.advance(MINUTE);
  const polls = async () => (await callDriver("x", "device_status", path)).polls;
  const before = await polls();
  const points = { ...POINTS, SetPoint: { ...POINTS.SetPoint, tags: { sp: true } } };
  await reload({
    tags: { region: "west" },
    devices: { ...DEVICES, [path]: modbus(1, { points, tags: { floor: 3 } }) },
  });
  t.same([await polls(), register(1), writes().length], [before, 600, 1]);
  t.has(await callDriver("x", "device_status", path), {
    tags: { floor: "3", region: "west" },
    values: { SetPoint: { tags: { sp: "true" } } },
  });
  await clock.advance(9 * MINUTE);
  t.equal(register(1), 720);
  await reload({ devices: { [path]: modbus(1, { points: { ...points, Temp: { address: 4 } } }) } });
  t.equal(await polls(), 1, "any other change does start it anew");
});

async function forwarding(site) {
  const parts = await builtIns(site);
  const context = parts.start("forwarder");
  const link = { isDown: true };
  async function deliver(name, tags) {
    const { forward, devices } = await siteOf({ ...site, forward: { [name]: { type: "sqlite", path: "x", tags } } });
    const got = [];
    const send = async (readings) => (link.isDown ? Promise.reject(new Error("down")) : void got.push(...readings));
    const target = { name, keys: forward.get(name), open: () => ({ send }), redact: (text) => text };
    const delivery = new Delivery(target, parts.history, context);
    delivery.filter.followSite(devices);
    return { got, delivery };
  }
  return { ...parts, link, deliver };
}

t.test("a tag that is edited during an outage takes nothing out of a backlog", async (t) => {
  const { clock, history, reload, deliver, link } = await forwarding(tenants("Acme", "Amce"));
  const acme = await deliver("acme", { tenant: "Acme" });
  await clock.advance(10.5 * SECOND);
  const editedAt = 1000 * clock.now();
  await reload(tenants("Bolt", "Acme"));
  acme.delivery.filter.followSite((await siteOf(tenants("Bolt", "Acme"))).devices);
  link.isDown = false;
  await clock.advance(MINUTE);
  const stored = [...history.scan({})].flat();
  const expected = stored.filter(({ topic, time }) => topic.startsWith("b/") || time < editedAt);
  t.ok(expected.length < stored.length && expected.some(({ topic }) => topic === "a/Power"));
  t.same(acme.got, expected);
  t.has(acme.delivery.status, { backlog: 0, dropped: 0 });
});

t.test("only readings that have a destination's tags count as dropped", async (t) => {
  const { clock, history, deliver, link } = await forwarding({
    historian: { max_size: "3MB" },
    forward: { acme: { type: "sqlite", path: "x" } },
    devices: { a: { ...meter({ tenant: "Acme" }), publish_depth_first_all: false } },
  });
  const { got, delivery } = await deliver("acme", ["tenant=Acme"]);
  const meta = { Wanted: { tags: { tenant: "Acme" } }, Padding: { tags: { tenant: "Bolt" } } };
  for (let n = 0; n < 400; n++) {
    history.append({
      source: "gone",
      time: n,
      values: { Wanted: n, Padding: randomBytes(10_000).toString("base64") },
      meta,
    });
    history.append({ source: "a", stream: "untagged", time: n, values: { Power: n }, meta: {} });
  }
  await history.commit();
  await clock.advance(2 * MINUTE);
  link.isDown = false;
  await clock.advance(MINUTE);
  const { dropped } = delivery.status;
  t.ok(dropped > 0);
  t.equal(dropped + got.length, 800);
});

t.test("check refuses a destination's faulty filter, and warns of one that matches nothing", async (t) => {
  const linesFor = async (keys) =>
    (await load({ ...tenants("Acme", "Bolt"), forward: { hq: { type: "sqlite", path: "x", ...keys } } })).lines;
  for (const tags of [{ tenant: "Acme" }, { tenant: ["Acme", "Other"] }, "use", ["use=lighting", "tenant"]])
    t.same(await linesFor({ tags }), []);
  for (const [keys, said] of [
    [{ tags: { tenant: "acme" } }, /warning.*hq gets none .* has the tag tenant=acme\. Did you mean "Acme"\?/],
    [{ tags: "tenat" }, /Did you mean "tenant"\?/],
    [{ tags: { tenant: "Acme" }, topics: "b/*" }, /"topics" or "exclude" leaves out every point that has tenant=Acme/],
    [{ tags: {} }, /"tags" of destination hq must name 1 to 100 tags/],
    [{ tags: null }, /"tags" of destination hq is empty/],
    [{ tags: { tenant: null } }, /No tag can be "tenant="/],
    [{ tags: { tenant: [] } }, /No tag can be "tenant="/],
  ])
    t.match(await linesFor(keys), { length: 1, 0: said }, JSON.stringify(keys));
});

t.test("VOLTTRON's subscribers get tags and counters as text, and all else as it was", async (t) => {
  const meta = { units: "kWh", states: { 0: "off" }, counter: {}, tags: { tenant: "Acme" } };
  const flat = { ...meta, counter: "{}", tags: '{"tenant":"Acme"}' };
  t.strictSame(withFlatMeta([{ tags: 1 }, { tags: meta }]), [{ tags: 1 }, { tags: flat }]);
  t.strictSame(withFlatMeta([1, meta]), [1, flat]);
  const plain = [{ A: 1 }, { A: PLAIN }];
  t.equal(withFlatMeta(plain), plain);
});
