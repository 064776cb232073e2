// The Bun binary and the Node build poll a libmodbus farm side by side: first a small site, and then a busy one.
// The argument is the seconds that each site is measured.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { BUILDS, installation } from "../support/binary.ts";
import { FIRST_PORT, farmAt, RIG } from "./farm.ts";
import { bench, measurePolling, median, millisecondsOf, report, runAsService } from "./measure.ts";

const [seconds = 200] = process.argv.slice(2).map(Number);
const WARM_UP = 60;
const SITES = [
  { count: 20, points: 50, interval: 10 },
  { count: 100, points: 100, interval: 2 },
];
const CPU = "CPU seconds a million readings";

const registryLines = readFileSync(join(RIG, "farm-registry.csv"), "utf8").split("\n");
let nextPort = FIRST_PORT;

async function start(build, { count, points, interval }) {
  nextPort += count;
  const { devices } = await farmAt(nextPort - count, count, interval);
  for (const device of Object.values(devices)) device.registry = "points.csv";
  const plenum = installation(bench, { devices }, { "points.csv": registryLines.slice(0, 1 + points).join("\n") });
  const starts = [];
  let gateway;
  for (let run = 0; run < 3; run++) {
    await gateway?.stop();
    starts.push(
      await millisecondsOf(async () => {
        gateway = await runAsService(plenum, {}, build);
      }),
    );
  }
  return { plenum, gateway, start: median(starts) };
}

for (const site of SITES) {
  const running = [await start(BUILDS.bun, site), await start(BUILDS.node, site)];
  const [bun, node] = await Promise.all(
    running.map(async ({ plenum, gateway, start }) => ({
      "ms from launch until it runs, median of 3": start,
      ...(await measurePolling(plenum, gateway, WARM_UP, seconds)),
    })),
  );
  const load = `${site.count} Modbus TCP devices of ${site.points} points every ${site.interval} s`;
  report(`Bun: ${load}`, bun);
  report(`Node: ${load}`, { ...node, "CPU a reading, as a multiple of Bun's": node[CPU] / bun[CPU] });
  for (const { gateway } of running) await gateway.stop();
}
await bench.end();
