// What Linux says of the machine. A figure that it will not give is left out.
import { readdirSync } from "node:fs";
import { attempt, textOrNothing } from "../../../src/index.ts";

const THERMAL = "/sys/class/thermal";

/** Ticks since the boot, of all cores together. */
export function cpuTicks(): { busy: number; all: number } {
  const ticks = (/^cpu +(.*)/.exec(textOrNothing("/proc/stat"))?.[1] ?? "").split(" ").slice(0, 8).map(Number);
  const [, , , idle = 0, waiting = 0] = ticks;
  const all = ticks.reduce((sum, count) => sum + count, 0);
  return { busy: all - idle - waiting, all };
}

/** Bytes. */
export function memory(): { total: number; available: number } {
  const text = textOrNothing("/proc/meminfo");
  const bytes = (name: string): number => 1024 * Number(new RegExp(`^${name}: +(\\d+)`, "m").exec(text)?.[1]);
  return { total: bytes("MemTotal"), available: bytes("MemAvailable") };
}

/** Degrees Celsius, of the hottest sensor. */
export function temperature(): number | undefined {
  const zones = (attempt(() => readdirSync(THERMAL)) ?? []).filter((name) => name.startsWith("thermal_zone"));
  const degrees = zones
    .map((zone) => Number.parseInt(textOrNothing(`${THERMAL}/${zone}/temp`), 10) / 1000)
    .filter(Number.isFinite);
  return degrees.length > 0 ? Math.max(...degrees) : undefined;
}
