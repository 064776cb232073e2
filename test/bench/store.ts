// What the store costs: room for the farm's readings, the event loop while sealing, and a read from a large store.

import { statSync } from "node:fs";
import { join } from "node:path";
import { Sqlite } from "../../src/host/sqlite.ts";
import { installation } from "../support/binary.ts";
import { FIRST_PORT, farm, farmAt, fillHome } from "./farm.ts";
import { bench, median, millisecondsOf, pollTotal, report, runAsService, usageOf } from "./measure.ts";

/** Takes a turn of the event loop after every other, and so sees how long the longest of them is. */
const WATCHER = `import { defineAgent } from "plenum";
export default defineAgent({
  name: "watcher",
  start({ rpc }) {
    rpc.export("watch", async (...call) => {
      let [isDone, longest] = [false, 0];
      rpc.request({ peer: call[0], method: call[1], args: call.slice(2), timeout: 600000 }).finally(() => { isDone = true; });
      for (let last = performance.now(); !isDone; last = performance.now()) {
        await new Promise(setImmediate);
        longest = Math.max(longest, performance.now() - last);
      }
      return longest;
    });
    rpc.export("time", async (...call) => {
      const start = performance.now();
      const { values } = await rpc.call(...call);
      return [performance.now() - start, values.length];
    });
  },
});`;
const agents = { watcher: { use: "./watcher.ts" } };
const ask = (plenum, method, ...call) =>
  plenum.json("rpc", "watcher", method, "platform.historian", ...call, "--timeout", "10m");

async function room() {
  const devices = await farm(100, "100ms");
  const plenum = installation(bench, { devices, agents }, { "watcher.ts": WATCHER });
  const gateway = await runAsService(plenum);
  await Bun.sleep(200_000);
  const missed = pollTotal(await plenum.json("status"), "missed_polls");
  plenum.writeSite({ agents });
  await plenum.output("reload");
  await plenum.output("rpc", "platform.historian", "flush");
  const longest = await ask(plenum, "watch", "seal");
  const { readings, size_bytes } = (await plenum.json("status")).history;
  await gateway.stop("SIGTERM");
  using store = new Sqlite(join(plenum.home, "history.db"));
  const pagesInUse = () => store.pragma("page_count") - store.pragma("freelist_count");
  const before = pagesInUse();
  store.script("DELETE FROM columns");
  const topicBytes = (before - pagesInUse()) * store.pragma("page_size");
  report("Store: the farm's 100 devices, every 100 ms for 200 s", {
    readings,
    "missed polls": missed,
    "bytes kept a reading, with topics and indexes": size_bytes / readings,
    "of which for the topics' names and metadata": topicBytes / readings,
    "longest hold of the event loop while sealing, ms": longest,
  });
}

async function large() {
  const site = {
    devices: (await farmAt(FIRST_PORT + 100, 10, "1m")).devices,
    agents: { ...agents, ear: { use: "listener", prefix: "devices/" } },
    http: { listen: "127.0.0.1:0" },
  };
  const [plenum, empty] = [0, 1].map(() => installation(bench, site, { "watcher.ts": WATCHER }));
  let longestStep = 0;
  const readings = fillHome(plenum.home, 24, 43_200, (ms) => (longestStep = Math.max(longestStep, ms)));
  const startUp = async (chosen) => {
    const times = [];
    for (let run = 0; run < 5; run++) {
      const start = Date.now();
      const gateway = await chosen.run();
      times.push(Date.parse((await gateway.says(/^(\S+) .* ear: devices\//m))[1]) - start);
      await gateway.stop("SIGTERM");
    }
    return median(times);
  };
  const [emptyStart, fullStart] = [await startUp(empty), await startUp(plenum)];
  const gateway = await runAsService(plenum);
  const months = [];
  for (let n = 0; n < 24; n++)
    months.push(await ask(plenum, "time", "query", `"old/device${n}/Point${(n * 29) % 100}"`));
  const longest = await ask(plenum, "watch", "query", '"old/device0/Point60"');
  await gateway.stop("SIGTERM");
  const exporting = plenum.spawn(["export", "--topic", "old/device1*", "--output", "out.csv", "--to", "-27d"]);
  let memory = 0;
  const watching = setInterval(() => {
    try {
      memory = Math.max(memory, usageOf(exporting.pid).memory);
    } catch {}
  }, 100);
  const exportTime = await millisecondsOf(() => exporting.exited);
  clearInterval(watching);
  report("Store: 24 devices that move as the farm's do, each minute for 30 days", {
    readings,
    "bytes of file a reading": statSync(join(plenum.home, "history.db")).size / readings,
    "longest step of sealing, ms": longestStep,
    "launch to first reading, ms: empty store, and this": `${emptyStart}, ${fullStart}`,
    [`query of one point's ${months[0][1]} readings, ms: first`]: months[0][0],
    "median of 24 points": median(months.map(([ms]) => ms)),
    "slowest of those after the first": Math.max(...months.slice(1).map(([ms]) => ms)),
    "longest hold of the event loop by one, ms": longest,
    "export to CSV, MB a second": statSync(join(plenum.folder, "out.csv")).size / exportTime / 1000,
    "its most memory, MiB": memory,
  });
}

const [part] = process.argv.slice(2);
if (part !== "large") await room();
if (part !== "room") await large();
await bench.end();
