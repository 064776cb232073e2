import { runInSlices } from "../../config/slices.ts";
import type { DriverInstance, LinkedDevices } from "../driver.ts";
import { defineDriverPlugin } from "../driver.ts";
import type { LoadContext } from "../load-context.ts";
import type { WrittenDevice } from "./link.ts";
import { COMPUTED_POINTS, computedDeviceSchema } from "./schema.ts";
import type { ComputedSettings } from "./settings.ts";

/** In a plan, in what is compiled from it, and in their copies during a reload. */
const BYTES_A_TERM = 900;

/** For each load of a site: its computed devices. */
const written = new WeakMap<LoadContext, Map<string, WrittenDevice>>();

/** It is loaded with the first site that has a computed device, and so before any is opened. */
let runtime: typeof import("./computed-devices.ts") | undefined;

export const computed = defineDriverPlugin({
  name: "computed",
  schema: computedDeviceSchema,
  typicalKeys: ["stale_after"],
  async read(path, keys, context) {
    const { points, table } = await context.readPoints(path, keys, COMPUTED_POINTS);
    written.getOrInsert(context, new Map()).set(path, { points, staleAfter: keys.stale_after });
    const { stale_after: staleAfter, interval } = keys;
    const settings: ComputedSettings = {
      points: table,
      plans: {},
      sources: [],
      staleAfter,
      terms: 0,
      interval,
    };
    return { settings, points };
  },
  async link(devices: LinkedDevices, context) {
    runtime ??= await import("./computed-devices.ts");
    return (await import("./link.ts")).linkDevices(written.get(context) ?? new Map(), devices, context);
  },
  async checkRenames(renames, context) {
    const devices = written.get(context);
    if (devices)
      await runInSlices((await import("./renamed-inputs.ts")).warnOfRenamedInputs(devices, renames, context));
  },
  memoryOf: ({ terms }) => BYTES_A_TERM * terms,
  typeOf: (point) => point.type,
  start({ clock }) {
    let devices: DriverInstance<ComputedSettings> | undefined;
    return {
      open(path, settings, hooks) {
        devices ??= new (runtime as NonNullable<typeof runtime>).ComputedDevices(clock);
        return devices.open(path, settings, hooks);
      },
    };
  },
  writes: { whyReadOnly: "It is computed from other points." },
});
