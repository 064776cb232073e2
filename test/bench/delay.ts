// How late a poll can be while the gateway does its heaviest work on a store of 20 million readings.
import { join } from "node:path";
import { installation } from "../support/binary.ts";
import { eventually } from "../support/scratch.ts";
import { farm, fillHome } from "./farm.ts";
import { bench, millisecondsOf, report, runAsService } from "./measure.ts";
import { WATCHER } from "./poll-watcher.ts";

const ASKER = `import { defineAgent } from "plenum";
export default defineAgent({
  name: "asker",
  start: ({ rpc }) => rpc.export("ask", async (topics) => void (await rpc.call("platform.historian", "query", topics))),
});`;

const site = {
  devices: await farm(1, "50ms"),
  agents: { watcher: { use: "./watcher.ts" }, asker: { use: "./asker.ts", isolation: "process" } },
  http: { listen: "127.0.0.1:0" },
};
const plenum = installation(bench, site, { "watcher.ts": WATCHER, "asker.ts": ASKER });
fillHome(plenum.home, 5, 40_320);
const headers = {
  "Content-Type": "application/json",
  Authorization: `Bearer ${(await plenum.output("token", "create", "bench", "--role", "reader")).trim()}`,
};
const gateway = await runAsService(plenum);
const [, url] = await gateway.says(/Serving (\S+)\./);
const topics = (count) => Array.from({ length: count }, (_, n) => `old/device${n % 5}/Point${(7 * n) % 100}`);

async function download(path, query, options = {}) {
  const response = await fetch(`${url}/api/v1/${path}?${new URLSearchParams(query)}`, { headers, ...options });
  if (!response.ok) throw new Error(await response.text());
  for await (const _ of response.body);
}

async function drain(destination) {
  plenum.writeSite({ ...site, forward: { [destination.type]: destination } });
  await plenum.output("reload");
  await eventually("2 million have gone", () =>
    Bun.sleep(1000).then(async () => (await plenum.json("status")).destinations[0].delivered > 2e6),
  );
}

const sink = Bun.serve({
  hostname: "127.0.0.1",
  port: 0,
  fetch: (request) => request.bytes().then(() => new Response(null, { status: 204 })),
});

const LOADS = {
  nothing: () => Bun.sleep(5000),
  "plenum export, of 4 million readings": () => plenum.output("export", "--topic", "old/device1/*", "-o", "out.csv"),
  "a CSV of 4 million over HTTP": () => download("history.csv", { topics: JSON.stringify(topics(100)) }),
  "a query of 480,000 by RPC": () => plenum.output("rpc", "platform.historian", "query", JSON.stringify(topics(12))),
  "the same over VIP": () => plenum.output("rpc", "asker", "ask", JSON.stringify(topics(12))),
  "the same over HTTP": () =>
    download(
      "rpc",
      {},
      { method: "POST", body: JSON.stringify({ peer: "platform.historian", method: "query", args: [topics(12)] }) },
    ),
  "20 charts of a month": async () => {
    for (const topic of topics(20)) await download("history", { topic, bucket: "30m" });
  },
  "20 pages for plenum pull": async () => {
    for (let page = 0; page < 20; page++) await download("readings", { limit: 20_000 });
  },
  "a backlog into SQLite": () => drain({ type: "sqlite", path: join(plenum.folder, "copy.db") }),
  "a reload that removes it mid-way": async () => {
    plenum.writeSite(site);
    await plenum.output("reload");
    await Bun.sleep(3000);
  },
  "a backlog into InfluxDB's protocol": () => drain({ type: "influxdb", database: "x", url: sink.url.origin }),
};
await Bun.sleep(5000);
const figures = {};
for (const [name, load] of Object.entries(LOADS)) {
  await plenum.json("rpc", "watcher", "take");
  const ms = await millisecondsOf(load);
  figures[`${name} (${(ms / 1000).toFixed(1)} s)`] = await Bun.sleep(200).then(() =>
    plenum.json("rpc", "watcher", "take"),
  );
}
report("The longest delay of a poll, in ms, during", figures);
await bench.end();
