// Gateways poll 10 devices of the farm side by side: one with no computed points, and the others with 1,000. Arguments: the
// seconds that they are measured, and then for each gateway its count of computed devices and their kinds, like 10:mean,rate.
import { installation } from "../support/binary.ts";
import { FIRST_PORT, farmAt } from "./farm.ts";
import { bench, measurePolling, report, runAsService } from "./measure.ts";

const [COUNT, INTERVAL, WARM_UP, POINTS] = [10, 1, 90, 1000];

/** Each gets a device's path and the point's number. */
const KINDS = {
  difference: (device, n) => `{${device}/Temp${n % 40}} - {${device}/SetPoint${n % 35}}`,
  conversion: (device, n) => `round(convert({${device}/Temp${n % 40}}, "degC"), 1)`,
  logic: (device, n) => `{${device}/Status${n % 10}} != 0 && {${device}/Temp${n % 40}} > 75 ? 1 : 0`,
  mean: (_, n) => `mean({farm/*/Voltage${n % 10}})`,
  rate: (device, n) => `rate({${device}/Energy${n % 5}}, "${10 + (n % 50)}s")`,
  integral: (device, n) => `integral({${device}/Voltage${n % 10}} * {${device}/Status${n % 10}} * 0.016 + 0.1)`,
};
const [seconds = 200, ...named] = process.argv.slice(2);
const ALL = Object.keys(KINDS).join();
const layouts = (named.length > 0 ? named : ["1:difference", "10:difference", `1:${ALL}`, `10:${ALL}`]).map(
  (layout) => {
    const [count, kinds] = layout.split(":");
    return { count: Number(count), kinds: kinds.split(",") };
  },
);

const running = [];
for (const [at, { count, kinds }] of [{ count: 0 }, ...layouts].entries()) {
  const { devices } = await farmAt(FIRST_PORT + at * COUNT, COUNT, INTERVAL);
  const paths = Object.keys(devices);
  for (let n = 0; count > 0 && n < POINTS; n++) {
    const group = Math.floor((n * count) / POINTS);
    devices[`calc/${group}`] ??= { driver: "computed", points: {} };
    devices[`calc/${group}`].points[`Result${n}`] = {
      expr: KINDS[kinds[n % kinds.length]](paths[Math.floor((n * COUNT) / POINTS)], n),
    };
  }
  const plenum = installation(bench, { devices });
  running.push([plenum, await runAsService(plenum)]);
}
const [without, ...others] = await Promise.all(
  running.map(([plenum, gateway]) => measurePolling(plenum, gateway, WARM_UP, Number(seconds))),
);
const cpuOf = (figures) => (figures["per cent of a core"] * Number(seconds)) / 100;
report(`${COUNT} Modbus TCP devices of 100 points every ${INTERVAL} s`, without);
for (const [at, figures] of others.entries()) {
  const results = figures.readings - without.readings;
  const added = (1e6 * (cpuOf(figures) - cpuOf(without))) / results;
  report(`With ${POINTS} computed points on ${layouts[at].count} of their own: ${layouts[at].kinds.join(", ")}`, {
    ...figures,
    results,
    "added CPU seconds a million results (aim: under 5)": added,
  });
  if (!(added < 5)) process.exitCode = 1;
}
await bench.end();
