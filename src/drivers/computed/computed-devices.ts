import type { AgentStore } from "../../kernel/agent.ts";
import type { Cancel, Clock } from "../../kernel/clock.ts";
import type { RenameLog } from "../../store/renames/rename-log.ts";
import type { Device, DeviceHooks } from "../device.ts";
import type { DriverInstance } from "../driver.ts";
import { Computation } from "./computation.ts";
import { ComputedDevice } from "./computed-device.ts";
import { followRenames } from "./renamed-totals.ts";
import type { ComputedSettings } from "./settings.ts";
import { Totals } from "./totals.ts";

/** A gateway's computed devices. They share one computation, which is made anew when any of them changes. */
export class ComputedDevices implements DriverInstance<ComputedSettings> {
  private readonly devices = new Map<string, ComputedDevice>();
  private readonly totals = new Map<string, Totals>();
  private site: DeviceHooks["site"];
  /** What the totals were last brought in step with. */
  private renames: RenameLog | undefined;
  private current: Computation | undefined;
  private isOutdated = true;
  private watches: Cancel[] = [];

  constructor(private readonly clock: Clock) {}

  open(path: string, settings: ComputedSettings, { site, onChange }: DeviceHooks): Device {
    // Only polling opens one: the actuator refuses a write before it comes to that.
    this.site = site as NonNullable<DeviceHooks["site"]>;
    const device: ComputedDevice = new ComputedDevice(path, settings, {
      clock: this.clock,
      readings: this.site.readings,
      computation: () => this.computation(),
      totals: () => this.totalsOf(path),
      onChange: (change) => onChange?.(change),
      onClose: () => {
        if (this.devices.get(path) === device) this.devices.delete(path);
        this.outdate();
      },
    });
    this.devices.set(path, device);
    this.outdate();
    return device;
  }

  /** A reload closes and opens all its devices in one turn, after which they fit together again. */
  private outdate(): void {
    this.isOutdated = true;
    queueMicrotask(() => this.computation());
  }

  private totalsOf(path: string): Totals {
    const { state } = this.site as { state: AgentStore };
    return this.totals.getOrInsertComputed(path, () => new Totals(path, state, this.clock));
  }

  private computation(): Computation {
    const { readings, state, renameLog } = this.site as NonNullable<DeviceHooks["site"]>;
    // The history takes a rename late if it could not be read at the reload.
    const renames = renameLog();
    if (this.current && !this.isOutdated && renames === this.renames) return this.current;
    this.renames = renames;
    for (const cancel of this.watches) cancel();
    followRenames(renames.steps, this.devices, state, (path) => this.totalsOf(path));
    for (const [path, totals] of this.totals) totals.pauseAllBut(this.devices.get(path)?.withIntegrals);
    const computation = new Computation({
      devices: new Map([...this.devices].map(([path, { settings }]) => [path, settings])),
      readings,
      clock: this.clock,
      totalsOf: (path) => this.totalsOf(path),
      rates: this.current?.rates ?? new Map(),
    });
    const dependents = new Map<string, ComputedDevice[]>();
    for (const device of this.devices.values())
      for (const source of device.settings.sources) dependents.getOrInsert(source.device, []).push(device);
    this.watches = [...dependents].map(([source, devices]) =>
      readings.watch(source, () => {
        const hasFailed = computation.update(source);
        for (const device of devices) device.notePoll(source, hasFailed);
      }),
    );
    [this.current, this.isOutdated] = [computation, false];
    return computation;
  }
}
