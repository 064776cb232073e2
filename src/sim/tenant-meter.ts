// A tenant's meter, with the registers of the template eastron-sdm630. One counter runs through its past and its live polls.
import { HOUR } from "../common/duration.ts";
import { rounded } from "../common/numbers.ts";
import { SimulatedUnit } from "./modbus-unit.ts";
import type { PastPoll } from "./past.ts";
import { energyBetween, LOAD_STEP, loadAt } from "./tenant-load.ts";
import { ROLLOVER, TENANT_METERS, type TenantMeter } from "./tenants.ts";
import { type PointKeys, show } from "./unit-points.ts";

const POINTS = {
  Power: { address: 52, table: "input", type: "float32" },
  ImportEnergy: { address: 72, table: "input", type: "float32" },
} satisfies Record<string, PointKeys>;
/** The past starts this long before the month, so that the month's start lies between readings. */
const LEAD_IN = HOUR;

/** Readings are the meters' own, as a technician would copy them from their displays. */
export interface SimulatedSwap {
  topic: string;
  time: number;
  old: number;
  new: number;
}

export class SimulatedTenantMeter {
  readonly modbus = new SimulatedUnit().setWords("input", 0, Array(POINTS.ImportEnergy.address).fill(0));
  /** Those that have happened so far. */
  readonly swaps: SimulatedSwap[] = [];
  private time: number;
  /** Kilowatt-hours, before the ratio. */
  private reading: number;

  /** `monthStart` is that of the month with the faults. Times are milliseconds since 1970. */
  constructor(
    readonly meter: TenantMeter,
    private readonly monthStart: number,
  ) {
    this.time = monthStart - LEAD_IN;
    const rollover = meter.faults.find(({ kind }) => kind === "rollover");
    this.reading = rollover ? ROLLOVER - this.riseUpTo(monthStart + rollover.at) : 211 * meter.unit;
  }

  /** Its keys in a site file, but for its address. */
  get siteKeys(): object {
    const { ctRatio, tenant } = this.meter;
    return {
      template: "eastron-sdm630",
      ct_ratio: ctRatio,
      only: Object.keys(POINTS),
      tags: { tenant },
      points: { ImportEnergy: { counter: { rollover: ROLLOVER, max_per_hour: 100 } } },
    };
  }

  /** What a gateway would have stored up to `now`. It brings the counter that far. */
  *past(now: number): Generator<PastPoll> {
    const { path, ctRatio } = this.meter;
    for (let time = this.time; time < now; time += LOAD_STEP) {
      const before = this.reading;
      this.countUpTo(time);
      const reading = this.readingPolled(before);
      if (reading === undefined) continue;
      const values = {
        Power: rounded(this.watts * ctRatio, 1),
        ImportEnergy: rounded(rounded(reading, 3) * ctRatio, 3),
      };
      yield { path, time, values };
    }
  }

  step(now: number): void {
    this.countUpTo(Math.max(now, this.time));
    show(this.modbus, POINTS, { Power: this.watts, ImportEnergy: rounded(this.reading, 3) });
  }

  /** Before the ratio. */
  private get watts(): number {
    return rounded((1000 * loadAt(this.meter.load, this.time)) / this.meter.ctRatio, 1);
  }

  private riseUpTo(time: number): number {
    return energyBetween(this.meter.load, this.time, time) / this.meter.ctRatio;
  }

  private countUpTo(end: number): void {
    const count = (time: number): void => {
      this.reading = (this.reading + this.riseUpTo(time)) % ROLLOVER;
      this.time = time;
    };
    for (const fault of this.meter.faults) {
      const time = this.monthStart + fault.at;
      if (time <= this.time || time > end || (fault.kind !== "reset" && fault.kind !== "swap")) continue;
      count(time);
      const old = rounded(this.reading, 3);
      this.reading = fault.kind === "swap" ? fault.newReading : 0;
      if (fault.kind === "swap")
        this.swaps.push({ topic: `${this.meter.path}/ImportEnergy`, time, old, new: this.reading });
    }
    count(end);
  }

  /** These faults spoil a poll, and leave the counter as it is. Undefined: the meter does not answer. */
  private readingPolled(before: number): number | undefined {
    for (const fault of this.meter.faults) {
      const since = this.time - this.monthStart - fault.at;
      if (since < 0 || since >= ("lasts" in fault ? fault.lasts : LOAD_STEP)) continue;
      if (fault.kind === "gap") return undefined;
      if (fault.kind === "zeros") return 0;
      if (fault.kind === "absurd") return fault.reading;
      if (fault.kind === "step back") return before - fault.by;
    }
    return this.reading;
  }
}

/** `month`, like `2026-11`, is the one with the faults. It is in the machine's time zone, as the demo's site is. */
export const tenantMeters = (month: string): SimulatedTenantMeter[] =>
  TENANT_METERS.map((meter) => new SimulatedTenantMeter(meter, new Date(`${month}-01T00:00`).getTime()));
