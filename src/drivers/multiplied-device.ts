// Multiplies what a device of any driver reads by its points' ratios. A point with a ratio is never writable.
import type { Device, DeviceHooks, Poll } from "./device.ts";
import { multiply, type Ratio } from "./points/ratio.ts";
import type { DeviceSettings } from "./settings.ts";

type Multiplied = readonly (readonly [name: string, ratio: Ratio])[];

const UNUSED = 'the device has none of the points that its "ct_ratio" or "pt_ratio" multiplies';

const known = new WeakMap<object, Multiplied>();

const multipliedAmong = (points: DeviceSettings["points"]): Multiplied =>
  known.getOrInsertComputed(points, () =>
    Object.entries(points).flatMap(([name, { ratio }]) => (ratio ? [[name, ratio] as const] : [])),
  );

function withRatios(poll: Poll, multiplied: Multiplied): Poll {
  // A driver may keep what it has given, so that is left as it is.
  const [values, errors, doubts] = [{ ...poll.values }, new Map(poll.errors), new Map(poll.doubts)];
  const { lacking } = poll;
  for (const [name, ratio] of multiplied) {
    if (!Object.hasOwn(values, name)) continue;
    const value = values[name];
    const product = typeof value === "number" || typeof value === "bigint" ? multiply(value, ratio) : undefined;
    if (typeof product === "bigint" || (product !== undefined && Number.isFinite(product))) {
      values[name] = product;
      continue;
    }
    delete values[name];
    doubts.delete(name);
    errors.set(
      name,
      product === undefined ? "it is no number, so its ratio cannot multiply it" : "its multiplied value is too large",
    );
  }
  // Where only the device can tell which points it has, `check` could not see this.
  if (lacking && multiplied.every(([name]) => lacking.has(name)))
    for (const name of Object.keys(values)) doubts.set(name, doubts.get(name) ?? UNUSED);
  return { ...poll, values, errors, doubts };
}

/** Opens a device with `open`. One that has no ratio is given as it is. */
export function openMultiplied(
  { points }: DeviceSettings,
  hooks: DeviceHooks,
  open: (hooks: DeviceHooks) => Device,
): Device {
  const multiplied = multipliedAmong(points);
  if (multiplied.length === 0) return open(hooks);
  const { onChange } = hooks;
  const device = open({ ...hooks, onChange: onChange && ((change) => onChange(withRatios(change, multiplied))) });
  const read = device.read.bind(device);
  device.read = async (...asked) => withRatios(await read(...asked), multiplied);
  return device;
}
