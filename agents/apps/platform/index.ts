import { loadavg } from "node:os";
import {
  type AgentClock,
  defineService,
  duration,
  formatVolttronTime,
  MINUTE,
  NO_METHODS,
  SECOND,
  servicesOf,
  z,
} from "../../../src/index.ts";
import { cpuTicks, memory, temperature } from "./system.ts";

const TOPIC = "datalogger/platform/status";
const MEGABYTE = 1e6;

/** Returns a function that gives the event loop's longest delay since its last call, in milliseconds. */
function watchDelay(clock: AgentClock, every: number): () => number {
  let longest = 0;
  const wait = (): void => {
    const due = clock.monotonic() + every;
    clock.after(every, () => {
      longest = Math.max(longest, clock.monotonic() - due);
      wait();
    });
  };
  wait();
  return () => {
    const found = longest;
    longest = 0;
    return found;
  };
}

export const platformAgent = defineService({
  name: "platform",
  contract: NO_METHODS,
  config: z.object({ interval: duration(100).default(MINUTE) }),
  start({ config, bus, rpc, clock }) {
    const longestDelay = watchDelay(clock, Math.min(SECOND, config.interval / 4));
    const sample = () => ({ at: clock.monotonic(), machine: cpuTicks(), own: process.cpuUsage() });
    const { historian, forwarder } = servicesOf(rpc);
    let last = sample();

    clock.every(config.interval, async () => {
      const [history, destinations] = await Promise.all([
        historian.status().catch(() => undefined),
        forwarder.status().catch(() => undefined),
      ]);
      const [before, now] = [last, sample()];
      last = now;
      const { total, available } = memory();
      const ownMicros = now.own.user + now.own.system - before.own.user - before.own.system;
      const worst = (key: "backlog" | "backlog_ms"): number =>
        destinations?.every(({ backlog_known }) => backlog_known)
          ? Math.max(0, ...destinations.map((status) => status[key]))
          : Number.NaN;
      const figures: Record<string, [value: number | undefined, units: string]> = {
        cpu_percent: [
          (100 * (now.machine.busy - before.machine.busy)) / (now.machine.all - before.machine.all),
          "percent",
        ],
        load: [loadavg()[0], ""],
        memory_percent: [100 * (1 - available / total), "percent"],
        disk_free: [(history?.free_bytes ?? Number.NaN) / MEGABYTE, "MB"],
        temperature: [temperature(), "degC"],
        gateway_cpu_percent: [ownMicros / 10 / (now.at - before.at), "percent"],
        gateway_memory: [process.memoryUsage.rss() / MEGABYTE, "MB"],
        event_loop_delay: [longestDelay(), "ms"],
        history_size: [history?.readable ? history.size_bytes / MEGABYTE : undefined, "MB"],
        backlog: [worst("backlog"), "readings"],
        backlog_age: [worst("backlog_ms") / SECOND, "s"],
      };
      const points = Object.entries(figures).flatMap(([name, [value = Number.NaN, Units]]) =>
        Number.isFinite(value) ? [[name, { Readings: Math.round(10 * value) / 10, Units, data_type: "float" }]] : [],
      );
      bus.publish(TOPIC, Object.fromEntries(points), { Date: formatVolttronTime(clock.now() * 1000) });
    });
    return {};
  },
});
