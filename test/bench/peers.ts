// The compiled binary, the bare poller and collectd each poll a libmodbus farm, side by side.
// Arguments: devices, and interval and duration in seconds. The usual duration takes in one sealing of the history.
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { installation } from "../support/binary.ts";
import { launch } from "../support/processes.ts";
import { scratch } from "../support/scratch.ts";
import { FIRST_PORT, farm, farmAt, RIG } from "./farm.ts";
import { bench, figuresOf, measurePolling, report, runAsService, usageOver } from "./measure.ts";

const [count = 100, interval = 2, seconds = 500] = process.argv.slice(2).map(Number);
const WARM_UP = 60;
const COLLECTD = "/usr/sbin/collectd";
const expected = (100 * count * seconds) / interval;

async function startBarePoller(port) {
  await farmAt(port, count);
  const cwd = scratch(bench);
  execFileSync(process.execPath, [
    "build",
    "--compile",
    "--external",
    "serialport",
    join(RIG, "bare-poller.ts"),
    "--outfile",
    join(cwd, "bare"),
  ]);
  return launch(bench, "./bare", [port, count, 1000 * interval, "bare.db"].map(String), { cwd });
}

/** The farm's points, as [first register, last, type]. collectd makes a request for each. */
const RUNS = [
  [0, 39, "Int16"],
  [40, 49, "Uint16"],
  [50, 58, "Uint32"],
  [60, 78, "Float"],
  [80, 114, "Int16"],
];

async function startCollectd(port) {
  await farmAt(port, count);
  const points = RUNS.flatMap(([first, last, type]) => {
    const width = /16/.test(type) ? 1 : 2;
    return Array.from({ length: (last - first) / width + 1 }, (_, n) => ({ at: first + n * width, type }));
  });
  const data = points.map(
    ({ at, type }) =>
      `<Data "p${at}">\nRegisterBase ${at}\nRegisterType ${type}\nRegisterCmd ReadInput\nType gauge\nInstance "p${at}"\n</Data>`,
  );
  const collect = points.map(({ at }) => `Collect "p${at}"`).join("\n");
  const hosts = Array.from(
    { length: count },
    (_, n) =>
      `<Host "d${n}">\nAddress "127.0.0.1"\nPort "${port + n}"\nInterval ${interval}\n<Slave 1>\n${collect}\n</Slave>\n</Host>`,
  );
  const conf = [
    'Hostname "farm"\nFQDNLookup false\nBaseDir "."\nLoadPlugin modbus\nLoadPlugin csv\n<Plugin csv>\nDataDir "csv"\n</Plugin>\n<Plugin modbus>',
    ...data,
    ...hosts,
    "</Plugin>\n",
  ];
  const cwd = scratch(bench, { "collectd.conf": conf.join("\n") });
  const running = launch(bench, COLLECTD, ["-f", "-C", "collectd.conf"], { cwd });
  const files = () => readdirSync(join(cwd, "csv"), { recursive: true }).filter((name) => /gauge-/.test(name));
  return {
    ...running,
    readings: () =>
      files().reduce((sum, name) => sum + readFileSync(join(cwd, "csv", name), "utf8").split("\n").length - 2, 0),
  };
}

const afterWarmUp = ({ pid }) => Bun.sleep(1000 * WARM_UP).then(() => usageOver(pid, seconds));

const plenum = installation(bench, { devices: await farm(count, interval) });
const bare = await startBarePoller(FIRST_PORT + count);
const collectd = existsSync(COLLECTD) ? await startCollectd(FIRST_PORT + 2 * count) : undefined;
const gateway = await runAsService(plenum);
const [ours, bareUsage, collectdUsage] = await Promise.all([
  measurePolling(plenum, gateway, WARM_UP, seconds),
  afterWarmUp(bare),
  collectd && afterWarmUp(collectd),
]);

function compare(title, usage, share) {
  const theirs = figuresOf(usage, expected * share);
  const [cpu, , memory] = Object.keys(theirs);
  report(title, {
    "share of the readings that it took": share,
    ...theirs,
    "Plenum's CPU, as a multiple of this": ours[cpu] / theirs[cpu],
    "Plenum's memory less this, MiB": ours[memory] - theirs[memory],
  });
}
const shareOf = (readings) => Math.min(1, readings / ((expected * (seconds + WARM_UP)) / seconds));

report(`Plenum: ${count} Modbus TCP devices of 100 points every ${interval} s`, ours);
await bare.stop("SIGTERM");
compare("The bare poller, which has no bus, checks, retries or compression", bareUsage, shareOf(Number(bare.stdout)));
await collectd?.stop("SIGTERM");
if (collectd) compare("collectd, to CSV", collectdUsage, shareOf(collectd.readings()));
else console.log('\nTo compare with collectd too, run "apt install collectd-core".');
await bench.end();
