// The compiled binary as Central, and simulated gateways that run the real link over CURVE. Arguments: gateways and seconds.
// It runs in a network namespace of its own, whose loopback counts every byte, TCP's and IP's included.
import { readFileSync } from "node:fs";
import { CentralConnection } from "../../agents/core/fleet-link/central-connection.ts";
import { pairOf } from "../../src/common/curve.ts";
import { systemClock } from "../../src/kernel/clock.ts";
import { USUAL_HEARTBEAT } from "../../src/vip/fleet-protocol.ts";
import { installation } from "../support/binary.ts";
import { launch } from "../support/processes.ts";
import { eventually } from "../support/scratch.ts";
import { bench, median, millisecondsOf, report, runAsService, usageOf } from "./measure.ts";

const IN_A_PROCESS = 125;
const MONTH = 31 * 86_400;

function simulate(token, first, count) {
  const nothing = { count: 0, first: [] };
  const summary = {
    version: "0.1.0",
    role: "admin",
    devices: 12,
    failing: nothing,
    alarms: nothing,
    holds: 0,
    backlog: 0,
  };
  const quiet = { alert() {}, clear() {}, info() {}, warn() {} };
  for (let number = first; number < first + count; number++) {
    const { secret } = pairOf();
    const parts = {
      clock: systemClock,
      health: quiet,
      log: quiet,
      site: { name: `shop-${number}` },
      signal: new AbortController().signal,
    };
    new CentralConnection(
      { token, role: "admin", heartbeat: USUAL_HEARTBEAT },
      { ...parts, secretKey: () => secret, summary: async () => summary },
    ).run();
  }
}

async function measure(count = 1000, seconds = (2 * USUAL_HEARTBEAT) / 1000) {
  const plenum = installation(bench, {
    http: { listen: "127.0.0.1:8080" },
    agents: { central: { use: "central", listen: "tcp://127.0.0.1:22917" } },
  });
  const headers = {
    Authorization: `Bearer ${(await plenum.output("token", "create", "a", "--role", "reader")).trim()}`,
    Connection: "close",
  };
  const page = async (query = "") => (await fetch(`http://127.0.0.1:8080/api/v1/fleet?${query}`, { headers })).json();
  const allOnline = () =>
    millisecondsOf(async () => {
      while ((await page().catch(() => ({}))).counts?.ok !== count) await Bun.sleep(250);
    });
  let central = await runAsService(plenum);
  const token = await eventually("it invites", () =>
    plenum.output("central", "invite", "--uses", count, "--label", "shops"),
  );
  const empty = usageOf(central.pid).memory;
  for (let first = 0; first < count; first += IN_A_PROCESS)
    launch(
      bench,
      process.execPath,
      [import.meta.path, "simulate", token.trim(), first, Math.min(IN_A_PROCESS, count - first)].map(String),
    );
  const joining = await allOnline();
  await Bun.sleep(2000);
  const traffic = () => Number(/lo:\s*(\d+)/.exec(readFileSync("/proc/self/net/dev", "utf8"))[1]);
  const [bytes, before] = [traffic(), usageOf(central.pid)];
  await Bun.sleep(1000 * seconds);
  const [idle, after] = [traffic() - bytes, usageOf(central.pid)];
  const times = [];
  for (let round = 0; round < 50; round++)
    times.push(await millisecondsOf(() => page(round % 2 ? "search=shop-9" : "")));
  const figures = {
    "gateways online after the idle time": (await page()).counts.ok,
    "MiB of memory (PSS), with no gateway": empty,
    "with all of them": Math.max(after.memory, usageOf(central.pid).memory),
    "per cent of a core, idle": (100 * (after.cpu - before.cpu)) / seconds,
    "fleet page, ms: median of 50": median(times),
    slowest: Math.max(...times),
    "idle traffic, MB in 31 days for each, both ways": (idle / count / seconds / 1e6) * MONTH,
    "seconds for all to join": joining / 1000,
  };
  await central.stop("SIGKILL");
  central = await plenum.run();
  report(`Fleet: ${count} gateways, idle for ${seconds} s`, {
    ...figures,
    "seconds for all to return after a kill": (await allOnline()) / 1000,
  });
  await bench.end();
}

const [mode, ...args] = process.argv.slice(2);
if (mode === "simulate") simulate(args[0], Number(args[1]), Number(args[2]));
else if (mode === "inside") await measure(...args.map(Number));
else {
  const command = [
    "sh",
    "-c",
    'ip link set lo up && exec "$@"',
    "sh",
    process.execPath,
    import.meta.path,
    "inside",
    ...process.argv.slice(2),
  ];
  process.exit(
    await Bun.spawn(["unshare", "--map-root-user", "--net", ...command], { stdio: ["ignore", "inherit", "inherit"] })
      .exited,
  );
}
