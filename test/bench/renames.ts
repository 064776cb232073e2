// `renames [DEVICES]`: every device of a site, with 50 points and a day of polls each minute, is renamed in one reload.
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { History } from "../../src/store/history.ts";
import { installation } from "../support/binary.ts";
import { destination } from "../support/deliveries.ts";
import { manyValues, record, sealAll } from "../support/history.ts";
import { bench, millisecondsOf, report, runAsService } from "./measure.ts";

const WATCHER = `import { defineAgent } from "plenum";
export default defineAgent({
  name: "watcher",
  start({ rpc, onStop }) {
    let [last, longest] = [performance.now(), 0];
    const timer = setInterval(() => {
      longest = Math.max(longest, performance.now() - last);
      last = performance.now();
    }, 1);
    onStop(() => clearInterval(timer));
    rpc.export("longest", () => [longest, (longest = 0)][0]);
    rpc.export("time", async (...call) => {
      const start = performance.now();
      await rpc.call("platform.historian", ...call);
      return performance.now() - start;
    });
  },
});`;
const count = Number(process.argv[2] ?? 200);
const numbers = [...Array(count).keys()];
const siteWith = (keysOf) => ({
  agents: { watcher: { use: "./watcher.ts" } },
  forward: {
    file: { type: "sqlite", path: "copy.db", replay_from: new Date().toISOString().slice(0, 13).concat(":00") },
  },
  devices: Object.fromEntries(
    numbers.map(keysOf).map(([path, keys]) => [path, { driver: "fake", registry: "r.csv", ...keys }]),
  ),
});
const registry = `name,value\n${Array.from({ length: 50 }, (_, n) => `p${n},1`).join("\n")}`;
const plenum = installation(
  bench,
  siteWith((n) => [`old/${n}`]),
  { "watcher.ts": WATCHER, "r.csv": registry },
);
mkdirSync(plenum.home, { recursive: true });
{
  using history = new History(join(plenum.home, "history.db"));
  for (let minute = 1440; minute > 0; minute--) {
    const values = manyValues(50, (n) => minute + n);
    for (const n of numbers) history.append(record(1000 * (Date.now() - 60_000 * minute), values, `old/${n}`));
    history.commit();
    if (minute % 400 === 0) sealAll(history);
  }
}
const gateway = await runAsService(plenum);
const caughtUp = () => destination(plenum, ({ backlog }) => backlog === 0);
const time = (...call) => plenum.json("rpc", "watcher", "time", ...call);
const longest = () => plenum.json("rpc", "watcher", "longest");
await Bun.sleep(15_000);
await caughtUp();

for (const [title, keysOf] of [
  ["A reload that changes each device, and renames none", (n) => [`old/${n}`, { interval: "2m" }]],
  ["Each is renamed", (n) => [`new/${n}`, { renamed_from: `old/${n}` }]],
  ["Each exchanges its name with another", (n) => [`new/${n}`, { renamed_from: `new/${n ^ 1}` }]],
]) {
  plenum.writeSite(siteWith(keysOf));
  await longest();
  const reload = await millisecondsOf(() => plenum.output("reload"));
  await plenum.output("rpc", "platform.historian", "flush");
  await caughtUp();
  report(title, {
    "reload, ms": reload,
    "longest turn, ms": await longest(),
    "list of topics, ms": await time("get_topic_list"),
    "one topic's day, ms": await time("query", `${keysOf(0)[0]}/p0`),
    "longest turn in those, ms": await longest(),
  });
}
await gateway.stop("SIGTERM");
await bench.end();
