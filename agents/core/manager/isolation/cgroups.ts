// Control groups, version 2, where systemd has delegated the service's own to us.
import { mkdirSync, rmdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { attempt } from "../../../../src/common/errors.ts";
import { textOrNothing } from "../../../../src/common/files.ts";
import type { ResourceLimits } from "./usage.ts";

/** Microseconds. The kernel takes no quota under a thousand. */
const [PERIOD, LEAST_QUOTA] = [100_000, 1000];

/** Undefined unless this process is a service's main one, and that service's user owns its group. */
export function delegatedGroup(): string | undefined {
  const folder = join("/sys/fs/cgroup", /^0::(.+\.service)/m.exec(textOrNothing("/proc/self/cgroup"))?.[1] ?? "none");
  const uid = process.getuid?.();
  const isOurs =
    process.env.SYSTEMD_EXEC_PID === String(process.pid) && uid !== 0 && attempt(() => statSync(folder).uid) === uid;
  return isOurs ? folder : undefined;
}

export const ENABLE_MEMORY_CONTROLLER =
  'Add "cgroup_enable=memory" to cmdline.txt on the boot partition, as apply-board.sh does, and reboot.';

/** Of a cgroup's folder. Raspberry Pi kernels leave out "memory" unless they are told otherwise at boot. */
export const controllersOf = (group: string): string[] =>
  textOrNothing(join(group, "cgroup.controllers")).split(/\s/).filter(Boolean);

/**
 * Makes a group with these limits, for a child to join. `unkept` names those for which the kernel has no controller.
 * Throws if it has neither.
 */
export function limitedGroup(
  root: string,
  identity: string,
  { cores, memory }: ResourceLimits,
): { folder: string; unkept: string[]; remove(): void } {
  const controllers: string[] = controllersOf(root).filter((name) => name === "cpu" || name === "memory");
  if (controllers.length === 0) throw new Error("the kernel has no cpu or memory controller for it");
  // A group that hands controllers down may hold no process itself.
  mkdirSync(join(root, "gateway"), { recursive: true });
  writeFileSync(join(root, "gateway/cgroup.procs"), String(process.pid));
  writeFileSync(join(root, "cgroup.subtree_control"), controllers.map((name) => `+${name}`).join(" "));
  const folder = join(root, `agent-${identity}`);
  mkdirSync(folder, { recursive: true });
  if (controllers.includes("cpu"))
    writeFileSync(
      join(folder, "cpu.max"),
      `${cores > 0 ? Math.max(LEAST_QUOTA, Math.round(cores * PERIOD)) : "max"} ${PERIOD}`,
    );
  if (controllers.includes("memory")) writeFileSync(join(folder, "memory.max"), memory > 0 ? String(memory) : "max");
  const unkept = Object.entries({ cpu: cores, memory })
    .filter(([name, limit]) => limit > 0 && !controllers.includes(name))
    .map(([name]) => name);
  return { folder, unkept, remove: () => attempt(() => rmdirSync(folder)) };
}
