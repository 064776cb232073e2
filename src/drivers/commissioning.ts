// A scan or a probe, as a driver supplies it. The command line and the console both run it, and neither knows the protocol.

import type { Reporter } from "../common/reporter.ts";
import type { RpcSender } from "../kernel/client.ts";
import type { Clock } from "../kernel/clock.ts";
import type { Frame } from "./device.ts";
import type { Sections } from "./section.ts";
import type { DeviceSettings, DriverConfig } from "./settings.ts";

/** The console's input for an option. */
export interface FormField {
  label: string;
  example: string;
}

export interface TaskOption<Value = unknown> {
  /** Like `--stop-bits <n>`, for the option `stopBits`. */
  flags: string;
  help: string;
  /** It throws a `UsageError` for text that is wrong. */
  parse(text: string): Value;
  /** It names a file, so only the command line offers it. */
  isLocal?: true;
  field?: FormField;
}

export type TaskOptions<Options> = { [Name in keyof Options]-?: TaskOption<NonNullable<Options[Name]>> };

/** What a task needs of the site. It is empty where there is no site file. */
export interface SiteView {
  devices: ReadonlyMap<string, DriverConfig>;
  sections: Sections;
}

export interface TaskContext extends Reporter {
  site: SiteView;
  /** The running gateway, if there is one. A wire that it holds can be reached only through it. */
  gateway: RpcSender | undefined;
  clock: Clock;
  /** The user wants the task to end early. */
  signal: AbortSignal;
  /** Is set if the user wants to see the frames. */
  onFrame?: ((frame: Frame) => void) | undefined;
}

/** What `--json` prints, and the API gives. The console shows the keys that are named here, and a task may add others. */
export interface TaskResult {
  /** Sections to add to the site file. */
  yaml?: string | null | undefined;
  /** The text of the registry that `yaml` names. */
  registry?: string;
  /** A point to add to the device that was probed. */
  point?: string | null;
  lines?: string[];
  /** Each can be scanned for its points: by its address, or by its number if it is behind a router. */
  devices?: {
    device_id: number;
    address: string;
    router?: string | undefined;
    name: string;
    vendor: string;
    model: string;
  }[];
  properties?: Record<string, unknown>;
  priority_array?: unknown[] | null;
  [other: string]: unknown;
}

export interface TaskReport {
  /** False makes the command fail. */
  isFound: boolean;
  result: TaskResult;
  /** The result as text, for a terminal. */
  lines: string[];
  /** What was found, or else what to check. */
  summary?: string | undefined;
  /** What to do next at a terminal. */
  nextStep?: string | undefined;
}

/** It only reads. */
export interface CommissioningTask<Options extends object = object> {
  /** The protocol's name as people write it. */
  title: string;
  description: string;
  target: { name: string; help: string; field?: FormField };
  options: TaskOptions<Options>;
  /** When it is ended early, it still reports what it has found. Other tasks reject. */
  reportsWhenEnded?: true;
  /** For a probe: whether the target or the options show that it is meant. Else the target's own driver decides. */
  claims?(target: string | undefined, options: Options): boolean;
  run(target: string | undefined, options: Options, context: TaskContext): Promise<TaskReport>;
}

/** For a target that is `DEVICE/POINT`. */
export function sitePoint(
  target: string | undefined,
  { devices }: SiteView,
): { path: string; name: string } | undefined {
  for (const [path, { points }] of devices) {
    const name = target?.startsWith(`${path}/`) ? target.slice(path.length + 1) : "";
    if (Object.hasOwn(points, name)) return { path, name };
  }
  return undefined;
}

/** The settings of the site's device at `path`, if it has this driver. */
export function siteDevice<Settings extends DeviceSettings>(
  { devices }: SiteView,
  path: string,
  driver: string,
): Settings | undefined {
  const device: DeviceSettings | undefined = devices.get(path)?.driver === driver ? devices.get(path) : undefined;
  return device as Settings | undefined;
}
