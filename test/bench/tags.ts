// Three gateways poll 100 devices of 100 points side by side: with no tags, with tags on the site and on each device,
// and with a tag of its own on each point too. The argument is the seconds that they are measured.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { installation } from "../support/binary.ts";
import { FIRST_PORT, farmAt, RIG } from "./farm.ts";
import { bench, measurePolling, report, runAsService } from "./measure.ts";

const [seconds = 200] = process.argv.slice(2).map(Number);
const [COUNT, INTERVAL, WARM_UP] = [100, 2, 60];
const plain = readFileSync(join(RIG, "farm-registry.csv"), "utf8").trim();
const withColumn = plain.replace(/$/gm, (_, at) => (at === plain.indexOf("\n") ? ",tags" : `,sensor; id=p${at}`));
const SITES = [
  ["No tags", false, plain],
  ["One tag on the site, and three on each device", true, plain],
  ["Those, and two on each point", true, withColumn],
];

const running = [];
for (const [at, [, isTagged, registry]] of SITES.entries()) {
  const { devices } = await farmAt(FIRST_PORT + COUNT * at, COUNT, INTERVAL);
  for (const [n, device] of Object.values(devices).entries()) {
    device.registry = "points.csv";
    if (isTagged) device.tags = { tenant: `Tenant number ${n}`, floor: n % 10, use: "retail" };
  }
  const site = { ...(isTagged && { tags: { region: "west" } }), devices };
  const plenum = installation(bench, site, { "points.csv": registry });
  running.push({ plenum, gateway: await runAsService(plenum) });
}
const figures = await Promise.all(
  running.map(async ({ plenum, gateway }) => ({
    ...(await measurePolling(plenum, gateway, WARM_UP, seconds)),
    "MiB of history": (await plenum.json("status")).history.size_bytes / 2 ** 20,
  })),
);
for (const [at, [title]] of SITES.entries()) report(title, figures[at]);
await bench.end();
