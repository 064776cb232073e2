import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import t from "tap";
import { fromJson } from "../../src/common/json.ts";
import { fakeDevice, installation } from "../support/binary.ts";
import { exportedLines, line } from "../support/deliveries.ts";
import { needs } from "../support/needs.ts";
import { eventually } from "../support/scratch.ts";

const DEVICE = 'north/a "1"';

async function served(t) {
  const plenum = installation(t, {
    devices: { [DEVICE]: fakeDevice() },
    historian: { commit_interval: "200ms" },
    forward: { copy: { type: "sqlite", path: "copy.db" } },
    http: { listen: "127.0.0.1:0" },
  });
  const token = (await plenum.output("token", "create", "hq", "--role", "reader")).trim();
  const gateway = await plenum.run();
  const [, url] = await gateway.says(/Serving (\S+)\./);
  const ask = (path, { as = token, ...init } = {}) =>
    fetch(`${url}${path}`, { ...init, headers: as ? { Authorization: `Bearer ${as}` } : {} });
  const json = async (path) => fromJson(await (await ask(`/api/v1/${path}`)).text());
  await eventually("it has readings", async () => (await json("readings")).readings.length > 30);
  return { plenum, gateway, token, ask, json };
}

t.test("guessing at tokens is slowed, and they are kept only as hashes", async (t) => {
  const { plenum, ask, json, token } = await served(t);
  const isOpen = (methods) => Object.values(methods).some(({ security }) => security?.length === 0);
  const paths = Object.entries((await json("openapi.json")).paths).filter(([, methods]) => !isOpen(methods));
  t.ok(paths.length >= 10);
  const statuses = [];
  for (const [path, methods] of [...paths, ["/other", { get: {} }]])
    statuses.push(
      (await ask(path, { as: statuses.length % 2 ? `${token}x` : "", method: Object.keys(methods)[0] })).status,
    );
  t.same(
    statuses,
    statuses.map((_, at) => (at < 10 ? 401 : 429)),
    "after ten failures a client is told to wait",
  );
  t.equal((await ask("/healthz", { as: "" })).status, 200);

  const replay = "/api/v1/replay?destination=copy&from=-1h";
  const admin = (await plenum.output("token", "create", "boss", "--role", "admin")).trim();
  t.equal((await ask(replay, { method: "POST" })).status, 403);
  t.equal((await ask(replay, { method: "POST", as: admin })).status, 200);
  t.equal((await ask(replay, { method: "POST", as: admin, body: Buffer.alloc(2 << 20) })).status, 413);
  for (const file of readdirSync(plenum.home).filter((name) => name.startsWith("state.db")))
    t.notOk(readFileSync(join(plenum.home, file)).includes(token), file);
  t.match(await plenum.json("token", "list"), [
    { name: "boss", role: "admin" },
    { name: "hq", role: "reader" },
  ]);
});

t.test("status, devices, topics and history answer, and a bad question gets a plain error", async (t) => {
  const { ask, json } = await served(t);
  t.match(await json("status"), { devices: [{ path: DEVICE, state: "ok" }], history: { outage_days: Number } });
  t.match(await json("devices"), [{ path: DEVICE }]);
  t.match((await json(`devices/${encodeURI(DEVICE)}`)).values, { Temp: { value: 71.5, units: "degF" } });
  t.same(await json("topics?match=*/T*"), [`${DEVICE}/Temp`, `${DEVICE}/Total`]);
  const history = (name, more) => json(`history?${new URLSearchParams({ topic: `${DEVICE}/${name}`, ...more })}`);
  const two = await history("Total", { limit: 2, order: "desc", from: "-1h" });
  t.same([two.values.map(([, value]) => value), two.more], [[2n ** 64n - 1n, 2n ** 64n - 1n], true]);
  t.match(await history("Temp", { bucket: "1d" }), {
    metadata: { units: "degF" },
    buckets: [{ min: 71.5, max: 71.5, mean: 71.5 }],
  });
  for (const [path, status, message] of [
    ["history", 400, /topic is missing/],
    ["history?topic=none", 404, /no topic "none"/],
    ["history?topic=x&from=soon", 400, /soon/],
    ["history?topic=x&limit=20001", 400, /limit .*20,?000/],
    ["history?topic=x&form=-1h", 400, /form/],
    ["readings?after=nonsense", 400, /cursor/],
    ["devices/none", 404, /none/],
  ]) {
    const response = await ask(`/api/v1/${path}`);
    t.match([response.status, (await response.json()).error.message], [status, message], path);
  }
});

t.test("readings?after= gives each reading once, from blocks and from the journal", async (t) => {
  const { plenum, json } = await served(t);
  await plenum.output("rpc", "platform.historian", "seal");
  await plenum.output("pub", "record/last", "1");
  plenum.writeSite({ http: { listen: "127.0.0.1:0" } });
  await plenum.output("reload");
  const exported = await exportedLines(plenum);
  const lines = [];
  for (let page = { cursor: "", remaining: 1 }; page.remaining > 0; ) {
    page = await json(`readings?limit=12&after=${page.cursor}`);
    lines.push(...page.readings.map(({ timestamp, topic, value }) => line(timestamp, topic, value)));
  }
  t.same(lines.sort(), exported);
});

t.test("the live stream carries the bus until its token is revoked", async (t) => {
  const { plenum, ask } = await served(t);
  const response = await ask("/api/v1/events?prefix=devices/north");
  t.match(response.headers.get("Content-Type"), "text/event-stream");
  let [text, isRevoked] = ["", false];
  for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) {
    text += chunk;
    if (!isRevoked && text.includes("data: ")) isRevoked = (await plenum.plenum("token", "revoke", "hq")).status === 0;
  }
  t.match(fromJson(/^data: (.*)/m.exec(text)[1]), { topic: `devices/${DEVICE}/all`, message: [{ Temp: 71.5 }] });
  t.equal((await ask("/api/v1/status")).status, 401);
});

t.test("promtool accepts /metrics", needs("prometheus"), async (t) => {
  const input = await (await (await served(t)).ask("/metrics")).text();
  t.match(input, 'plenum_device_up{device="north/a \\"1\\""} 1');
  t.match(spawnSync("promtool", ["check", "metrics"], { input, encoding: "utf8" }), { status: 0, stderr: /^$/ });
});

t.test("a long result comes whole through the control socket, HTTP and VIP", async (t) => {
  const expected = { list: Array.from({ length: 60_000 }, (_, n) => `é${n}`), big: 2n ** 64n - 1n };
  const agent = `import { defineAgent } from "plenum";
export default defineAgent({
  name: "long",
  start({ rpc }) {
    rpc.export("get_long", () => ({ list: Array.from({ length: 60000 }, (_, n) => "é" + n), big: 2n ** 64n - 1n }));
  },
});`;
  const agents = { inside: { use: "./long.ts" }, child: { use: "./long.ts", isolation: "process" } };
  const plenum = installation(t, { agents, http: { listen: "127.0.0.1:0" } }, { "long.ts": agent });
  const token = (await plenum.output("token", "create", "hq")).trim();
  const [, url] = await (await plenum.run()).says(/Serving (\S+)\./);
  for (const peer of Object.keys(agents))
    t.ok(isDeepStrictEqual(await eventually("it answers", () => plenum.json("rpc", peer, "get_long")), expected), peer);
  for (const encoding of ["gzip", "identity"]) {
    const response = await fetch(`${url}/api/v1/rpc`, {
      method: "POST",
      headers: { Authorization: `Bearer ${token}`, "Content-Type": "application/json", "Accept-Encoding": encoding },
      body: JSON.stringify({ peer: "inside", method: "get_long" }),
    });
    t.ok(isDeepStrictEqual(fromJson(await response.text()), { result: expected }), encoding);
  }
});
