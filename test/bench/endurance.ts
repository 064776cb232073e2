// The compiled binary under one fault after another. It fails unless memory, descriptors and disk level off. Argument: minutes.
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { installation } from "../support/binary.ts";
import { FIRST_PORT, farmAt } from "./farm.ts";
import { bench, median, report, runAsService, usageOf } from "./measure.ts";

const [minutes = 30] = process.argv.slice(2).map(Number);
const [PERIODS, FAULT_SECONDS, MOST_GROWTH] = [6, 10, 1.1];

let answer = () => new Response(null, { status: 204 });
const sink = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: (request) => request.bytes().then(() => answer()) });
const steady = await farmAt(FIRST_PORT, 75, 2);
const startShaky = () => farmAt(FIRST_PORT + 75, 25, 2);
let shaky = await startShaky();
const site = {
  devices: {
    ...steady.devices,
    ...shaky.devices,
    unit: { driver: "fake", points: { SetPoint: { value: 70, writable: true } } },
  },
  historian: { max_size: "3MB" },
  forward: { hq: { type: "influxdb", database: "x", url: sink.url.origin, timeout: "3s" } },
  http: { listen: "127.0.0.1:0" },
};
const plenum = installation(bench, site);
const token = (await plenum.output("token", "create", "bench", "--role", "reader")).trim();
const gateway = await runAsService(plenum);
const [, url] = await gateway.says(/Serving (\S+)\./);
const lasts = () => Bun.sleep(1000 * FAULT_SECONDS);

async function answering(reply) {
  const usual = answer;
  answer = reply;
  await lasts();
  answer = usual;
}

async function editing(edited) {
  for (const keys of [edited, site]) {
    plenum.writeSite(keys);
    await plenum.plenum("reload");
    if (keys === edited) await lasts();
  }
}

/** Reads the start of a reply, and hangs up. */
async function abandon(path) {
  const leaving = new AbortController();
  const headers = { Authorization: `Bearer ${token}` };
  const response = await fetch(`${url}/api/v1/${path}`, { headers, signal: leaving.signal });
  if (!response.ok) throw new Error(await response.text());
  await response.body.getReader().read();
  leaving.abort();
}

const FAULTS = [
  async () => {
    shaky.processes[0].signal("SIGSTOP");
    await lasts();
    shaky.processes[0].signal("SIGCONT");
  },
  () => answering(() => new Response("busy", { status: 503 })),
  () => editing({ ...site, historain: {} }),
  async () => {
    await shaky.processes[0].stop();
    await lasts();
    shaky = await startShaky();
  },
  () => answering(() => Bun.sleep(5000).then(() => new Response(null, { status: 204 }))),
  () => editing({ ...site, devices: steady.devices, agents: { system: { use: "platform" } } }),
  async () => {
    await plenum.output("set", "unit/SetPoint", 72, "--for", "3s");
    for (const path of ["events", "readings", "devices"]) await abandon(path);
    const subscriber = plenum.spawn(["sub", "devices/farm/device1/"]);
    await lasts();
    await subscriber.stop();
  },
];

const files = () => readdirSync(plenum.home, { recursive: true }).map((name) => join(plenum.home, name));
const GAUGES = {
  "MiB of memory (PSS), median": [() => usageOf(gateway.pid).memory, median],
  "descriptors, median": [() => readdirSync(`/proc/${gateway.pid}/fd`).length, median],
  "MB in the home, at most": [
    () => files().reduce((sum, path) => sum + (statSync(path, { throwIfNoEntry: false })?.size ?? 0), 0) / 1e6,
    (samples) => Math.max(...samples),
  ],
};
const samples = [];
const sampler = setInterval(() => samples.push(Object.values(GAUGES).map(([read]) => read())), 1000);
let faults = 0;
for (const end = performance.now() + 60_000 * minutes; performance.now() < end; await Bun.sleep(5000))
  await FAULTS[faults++ % FAULTS.length]();
clearInterval(sampler);

await lasts();
const { devices, destinations } = await plenum.json("status");
const figures = {
  faults,
  "devices failing at the end": devices.filter(({ state }) => state !== "ok").length,
  "polls missed by the steady devices": devices
    .filter(({ path }) => path in steady.devices)
    .reduce((sum, device) => sum + device.missed_polls + device.failed_polls, 0),
  "readings dropped": destinations[0].dropped,
};
if (Object.values(figures).slice(1).some(Boolean)) process.exitCode = 1;
figures["readings delivered"] = destinations[0].delivered;
for (const [column, [name, [, sumUp]]] of Object.entries(GAUGES).entries()) {
  const periodOf = (n) => samples.slice((n * samples.length) / PERIODS, ((n + 1) * samples.length) / PERIODS);
  const levels = Array.from({ length: PERIODS }, (_, n) => sumUp(periodOf(n).map((sample) => sample[column])));
  figures[name] = levels.map((level) => level.toFixed(1)).join(", ");
  if (levels.at(-1) > MOST_GROWTH * Math.max(...levels.slice(1, PERIODS / 2 + 1))) process.exitCode = 1;
}
report(`${minutes} minutes of faults, in ${PERIODS} periods: ${process.exitCode ? "FAILED" : "level"}`, figures);
await bench.end();
