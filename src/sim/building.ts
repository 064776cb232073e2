import { DAY, HOUR, SECOND } from "../common/duration.ts";
import { rounded } from "../common/numbers.ts";
import type { Value } from "../drivers/device.ts";
import { SimulatedUnit } from "./modbus-unit.ts";
import { Rooftop } from "./rooftop.ts";
import { complete, type PointKeys, show, valuesOf } from "./unit-points.ts";

const MODES = ["idle", "cooling", "heating"];
const temperature = { table: "input", type: "int16", scale: 0.1, units: "degF" } as const;
const setPoint = { type: "float32", order: "CDAB", units: "degF", writable: true } as const;
const measured = { table: "input", type: "float32" } as const;

export const ROOFTOP_POINTS = {
  ZoneTemp: { address: 0, ...temperature },
  SupplyTemp: { address: 1, ...temperature },
  OutdoorTemp: { address: 2, ...temperature },
  Mode: { address: 3, table: "input", states: Object.fromEntries(MODES.entries()) },
  FanStatus: { address: 0, table: "discrete" },
  CoolSetPoint: { address: 0, ...setPoint, min: 60, max: 90 },
  HeatSetPoint: { address: 2, ...setPoint, min: 45, max: 80 },
  Enable: { address: 0, table: "coil", writable: true },
} satisfies Record<string, PointKeys>;

export const METER_POINTS = {
  Voltage: { address: 0, ...measured, units: "V" },
  Current: { address: 2, ...measured, units: "A" },
  Power: { address: 4, ...measured, units: "kW" },
  Frequency: { address: 6, ...measured, units: "Hz" },
  Energy: { address: 8, table: "input", type: "uint64", scale: 0.001, units: "kWh" },
} satisfies Record<string, PointKeys>;

/** Kilowatts of lights and sockets. */
const [OPEN_LOAD, CLOSED_LOAD] = [9.4, 3.2];
const HOTTEST_HOUR = 15;

/** The simulated building's physics, and the two Modbus units that show it. */
export class Building {
  readonly rooftopUnit = new SimulatedUnit();
  readonly meterUnit = new SimulatedUnit();
  private readonly rooftop = new Rooftop();
  /** °F. */
  outdoor = 0;
  private kilowattHours = 48_211;

  constructor() {
    show(this.rooftopUnit, ROOFTOP_POINTS, { CoolSetPoint: 74, HeatSetPoint: 68, Enable: true });
  }

  get rooftopValues(): Record<string, Value> {
    return valuesOf(this.rooftopUnit, ROOFTOP_POINTS);
  }

  get meterValues(): Record<string, Value> {
    return valuesOf(this.meterUnit, METER_POINTS);
  }

  /** Lets `ms` pass, up to the time `now`. */
  step(ms: number, now: number): void {
    const { rooftop, rooftopUnit } = this;
    const setting = (keys: PointKeys): number => Number(rooftopUnit.get(complete(keys)));
    const wave = (period: number): number => Math.sin((2 * Math.PI * (now % period)) / period);
    const clockTime = new Date(now);
    const hour = clockTime.getHours() + clockTime.getMinutes() / 60;
    const sun = Math.cos((2 * Math.PI * (hour - HOTTEST_HOUR)) / 24);
    const outdoor = 84 + 6 * sun + 2.5 * wave(4.3 * DAY) + 0.8 * wave(0.37 * DAY) + 0.4 * wave(47 * SECOND);
    const isOpen = clockTime.getDay() % 6 !== 0 && hour >= 7 && hour < 19;
    this.outdoor = outdoor;
    const { CoolSetPoint, HeatSetPoint, Enable } = ROOFTOP_POINTS;
    rooftop.step(ms / SECOND, outdoor, {
      cool: setting(CoolSetPoint),
      heat: setting(HeatSetPoint),
      isEnabled: setting(Enable) === 1,
    });
    show(rooftopUnit, ROOFTOP_POINTS, {
      ZoneTemp: rooftop.zone,
      SupplyTemp: rooftop.supply,
      OutdoorTemp: outdoor,
      Mode: MODES.indexOf(rooftop.mode),
      FanStatus: rooftop.isFanOn,
    });
    const power = (isOpen ? OPEN_LOAD : CLOSED_LOAD) + 0.3 * wave(13 * SECOND) + rooftop.power;
    const voltage = 230.5 + 0.8 * wave(7 * SECOND) - 0.05 * power;
    this.kilowattHours += (power * ms) / HOUR;
    show(this.meterUnit, METER_POINTS, {
      Voltage: rounded(voltage, 2),
      Current: rounded((1000 * power) / (3 * voltage), 2),
      Power: rounded(power, 2),
      Frequency: rounded(60 + 0.02 * wave(11 * SECOND), 2),
      Energy: this.kilowattHours,
    });
  }
}
