// The scans and probes of all drivers.

import { UsageError } from "../common/errors.ts";
import { suggest } from "../common/suggest.ts";
import { type CommissioningTask, type SiteView, sitePoint, type TaskOption } from "./commissioning.ts";
import { DRIVERS } from "./list.ts";

async function loadTasks(kind: "scan" | "probe"): Promise<Map<string, CommissioningTask>> {
  const tasks = new Map<string, CommissioningTask>();
  for (const driver of DRIVERS) {
    const task = await driver[kind]?.();
    if (task) tasks.set(driver.name, task);
  }
  return tasks;
}

/** By the driver's name. */
export const loadScans = (): Promise<Map<string, CommissioningTask>> => loadTasks("scan");

export const optionsOf = ({ options }: CommissioningTask): [name: string, option: TaskOption][] =>
  Object.entries(options);

/** The driver of the site's device that `target` names, alone or with one of its points. */
function driverNamedBy(target: string | undefined, site: SiteView): string | undefined {
  const device = site.devices.get(sitePoint(target, site)?.path ?? target ?? "");
  const owner = [...site.devices].find(([path]) => target?.startsWith(`${path}/`));
  if (device || !owner || !target) return device?.driver;
  const [path, { points }] = owner;
  const name = target.slice(path.length + 1);
  throw new UsageError(`${path} has no point "${name}". ${suggest(name, Object.keys(points))}`);
}

/** One task with the options of all drivers' probes. It runs the probe that its target calls for, or else the first. */
export async function loadProbe(): Promise<CommissioningTask> {
  const byDriver = await loadTasks("probe");
  const probes = [...byDriver.values()];
  const options = new Map<string, TaskOption>();
  for (const [name, option] of probes.flatMap(optionsOf)) options.getOrInsert(name, option);
  return {
    title: "Probe",
    description: `show ${probes.map(({ description }) => description).join(", or ")}`,
    target: {
      name: "target",
      help: `${probes.map(({ target }) => target.help).join(", ")}, or DEVICE or DEVICE/POINT of the site file`,
      field: { label: "Device, point or host", example: "store/meter" },
    },
    options: Object.fromEntries(options),
    async run(target, given, context) {
      const ofDevice = byDriver.get(driverNamedBy(target, context.site) ?? "");
      const claimed = probes.find((probe) => probe.claims?.(target, given));
      return ((claimed ?? ofDevice ?? probes[0]) as CommissioningTask).run(target, given, context);
    },
  };
}
