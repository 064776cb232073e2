import { execFileSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { shortestFloat32 } from "../../src/common/numbers.ts";
import { History } from "../../src/store/history.ts";
import { seal } from "../../src/store/sealer.ts";
import { launch } from "../support/processes.ts";
import { scratch } from "../support/scratch.ts";
import { bench } from "./measure.ts";

export const RIG = join(import.meta.dir, "rig");
/** Below the ports that the kernel hands out. */
export const FIRST_PORT = Number(process.env.FIRST_PORT ?? 21_000);

/** libmodbus waits with select(), which takes descriptors below 1,024 only. */
const DEVICES_A_PROCESS = 250;

/** Starts the libmodbus farm. Gives a site's `devices` for it, and its processes. */
export async function farmAt(firstPort, count, interval) {
  const program = join(scratch(bench), "farm");
  execFileSync("gcc", ["-O2", join(RIG, "modbus-farm.c"), "-o", program, "-I/usr/include/modbus", "-lmodbus"]);
  const processes = [];
  for (let first = 0; first < count; first += DEVICES_A_PROCESS)
    processes.push(
      launch(bench, program, [firstPort + first, Math.min(DEVICES_A_PROCESS, count - first), 86_400].map(String)),
    );
  await Bun.sleep(500);
  const device = (n) => ({
    driver: "modbus",
    host: "127.0.0.1",
    port: firstPort + n,
    interval,
    registry: join(RIG, "farm-registry.csv"),
  });
  return {
    processes,
    devices: Object.fromEntries(
      Array.from({ length: count }, (_, n) => [`farm/device${firstPort - FIRST_PORT + n}`, device(n)]),
    ),
  };
}

export const farm = async (count, interval) => (await farmAt(FIRST_PORT, count, interval)).devices;

const chance = (odds) => Math.floor(Math.random() * odds);
/** The farm's points: how many of each, and how each moves. */
const MOVES = [
  [40, (value = 70) => Math.round(10 * value + chance(3) - 1) / 10],
  [10, (value = 0) => (chance(200) === 0 ? 1 - value : value)],
  [5, (value = 0) => value + chance(5)],
  [10, () => shortestFloat32(Math.fround(230 + 5 * Math.random()))],
  [35, (value = 70) => value + (chance(1000) === 0 ? 1 : 0)],
].flatMap(([count, move]) => Array(count).fill(move));
const NAMES = MOVES.map((_, n) => `Point${n}`);
const META = Object.fromEntries(NAMES.map((name) => [name, { units: "degF", type: "float", tz: "UTC" }]));

/** Fills a home with polls a minute apart, up to now, that move as the farm's do. `onStep` gets the time of each step of sealing. */
export function fillHome(home, devices, polls, onStep = () => {}) {
  mkdirSync(home, { recursive: true });
  using history = new History(join(home, "history.db"));
  const lasts = Array.from({ length: devices }, () => []);
  const start = 60e6 * (Math.floor(Date.now() / 60e3) - polls);
  for (let poll = 1; poll <= polls; poll++) {
    for (const [n, last] of lasts.entries()) {
      const values = {};
      for (const [at, name] of NAMES.entries()) values[name] = last[at] = MOVES[at](last[at]);
      history.append({ source: `old/device${n}`, time: start + 60e6 * poll + 1000 * chance(5), values, meta: META });
    }
    if (poll % 32 === 0 || poll === polls) history.commit();
    // The historian seals after eight hours.
    if (poll % 480 !== 0) continue;
    let stepStart = performance.now();
    for (const _ of seal(history.tables, 2.5e6, Date.now() * 1000)) {
      onStep(performance.now() - stepStart);
      stepStart = performance.now();
    }
  }
  return history.head;
}
