// A month's energy report for 200 meters that are read every minute. The argument is the points of each meter.
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { shortestFloat32 } from "../../src/common/numbers.ts";
import { History } from "../../src/store/history.ts";
import { seal } from "../../src/store/sealer.ts";
import { BINARY, installation } from "../support/binary.ts";
import { DAY, HARMLESS_FAULTS, MINUTE, simulateMeter } from "../support/meters.ts";
import { seeded } from "../support/random.ts";
import { farm } from "./farm.ts";
import { bench, millisecondsOf, pollTotal, report, runAsService, usageOf } from "./measure.ts";
import { WATCHER } from "./poll-watcher.ts";

const METERS = 200;
const POINTS = Number(process.argv[2] ?? 5);
const MONTH = { name: "2026-10", from: Date.UTC(2026, 9, 1) * 1000, days: 31 };
/** The history has ten days on each side, all of which the report may read. */
const [START, POLLS] = [MONTH.from - 10 * DAY, (MONTH.days + 20) * 1440];

/** Each meter has four faults in the month, none of which loses anything. Returns each one's true consumption. */
function fill(home) {
  mkdirSync(home, { recursive: true });
  using history = new History(join(home, "history.db"));
  const random = seeded(1);
  const others = Array.from({ length: POINTS - 1 }, (_, n) => `Value${n}`);
  const meters = Array.from({ length: METERS }, (_, n) => {
    const kinds = HARMLESS_FAULTS.filter((kind) => kind !== "swap");
    const faults = [0, 1, 2, 3].map((at) => ({ kind: kinds[(n + at) % kinds.length], at: 1440 * (12 + 7 * at) + n }));
    const plan = {
      start: START,
      polls: POLLS,
      interval: MINUTE,
      load: "office",
      peak: 50,
      places: 2,
      modulus: 2 ** 32,
    };
    const { readings, truth } = simulateMeter({ random, faults, ...plan });
    const values = new Float64Array(POLLS).fill(Number.NaN);
    for (const [time, value] of readings) values[(time - START) / MINUTE] = value;
    const meta = Object.fromEntries(others.map((name) => [name, { units: "V", type: "float" }]));
    meta.ImportEnergy = {
      units: "kWh",
      type: "float",
      counter: { rollover: 2 ** 32 / 100 },
      tags: { tenant: `t${n >> 2}` },
    };
    return { source: `tenants/m${n}`, values, meta, total: truth[(10 + MONTH.days) * 1440] - truth[10 * 1440] };
  });
  for (let poll = 0; poll < POLLS; poll++) {
    for (const { source, values: counts, meta } of meters) {
      if (Number.isNaN(counts[poll])) continue;
      const values = { ImportEnergy: counts[poll] };
      for (const name of others) values[name] = shortestFloat32(Math.fround(225 + 10 * random()));
      history.append({ source, time: START + poll * MINUTE + Math.floor(5000 * random()), values, meta });
    }
    if (poll % 32 === 31) history.commit();
    // The historian seals after eight hours, and the last eight are left in the journal.
    if (poll % 480 === 479 && poll < POLLS - 1) Array.from(seal(history.tables, 2.5e6, Date.now() * 1000));
  }
  history.commitNow();
  return new Map(meters.map(({ source, total }) => [`${source}/ImportEnergy`, total]));
}

const site = {
  timezone: "UTC",
  devices: await farm(1, "50ms"),
  agents: { watcher: { use: "./watcher.ts" } },
  http: { listen: "127.0.0.1:0" },
  historian: { max_size: "8GB" },
};
const plenum = installation(bench, site, { "watcher.ts": WATCHER });
const truths = fill(plenum.home);
const headers = { Authorization: `Bearer ${(await plenum.output("token", "create", "bench")).trim()}` };
const gateway = await runAsService(plenum);
const [, url] = await gateway.says(/Serving (\S+)\./);
await Bun.sleep(15_000);

function check(rows) {
  const sums = new Map();
  for (const { topic, consumption } of rows) sums.set(topic, (sums.get(topic) ?? 0) + consumption);
  const wrong = [...truths].filter(([topic, total]) => !(Math.abs(sums.get(topic) - total) < 0.011));
  if (wrong.length > 0) throw new Error(`The totals of ${wrong.length} meters are wrong.`);
}

/** `work` gives the id of the process that makes the report, and a promise of its rows. */
async function measure(title, work) {
  await plenum.json("rpc", "watcher", "take");
  const missedBefore = pollTotal(await plenum.json("status"), "missed_polls");
  const most = { privateMemory: 0, resident: 0 };
  let rows;
  const ms = await millisecondsOf(async () => {
    const { pid, result } = work();
    const sampling = setInterval(() => {
      const status = readFileSync(`/proc/${pid}/status`, "utf8");
      const mebibytes = (name) => Number(new RegExp(`${name}:\\s+(\\d+)`).exec(status)?.[1] ?? 0) / 1024;
      most.privateMemory = Math.max(most.privateMemory, mebibytes("RssAnon"));
      most.resident = Math.max(most.resident, mebibytes("VmRSS"));
    }, 20);
    rows = await result.finally(() => clearInterval(sampling));
  });
  if (!rows[0].meters) check(rows);
  report(title, {
    seconds: ms / 1000,
    "MiB of private memory, at most": most.privateMemory,
    "MiB resident, with the binary's pages": most.resident,
    "longest delay of a poll, in ms": await plenum.json("rpc", "watcher", "take"),
    "missed polls": pollTotal(await plenum.json("status"), "missed_polls") - missedBefore,
  });
}

const byCommand =
  (...more) =>
  () => {
    const command = [BINARY, "report", "energy", "--topic", "tenants/*/ImportEnergy", "--month", MONTH.name, "--json"];
    const child = Bun.spawn([...command, ...more], { cwd: plenum.folder, env: plenum.env });
    return { pid: child.pid, result: child.stdout.json() };
  };
const byApi = () => ({
  pid: gateway.pid,
  result: fetch(`${url}/api/v1/energy?month=${MONTH.name}`, { headers }).then((reply) => reply.json()),
});

report(`${METERS} meters of ${POINTS} points`, {
  "the gateway's private MiB, before": usageOf(gateway.pid).privateMemory,
});
await measure("plenum report energy", byCommand());
await measure("the same, by day, with sliding demand", byCommand("--by", "day", "--sliding"));
await measure("the same, by tag", byCommand("--by", "tag:tenant"));
await measure("GET /api/v1/energy, in the gateway", byApi);
await bench.end();
