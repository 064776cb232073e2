// The economizer unit on Modbus, with the agents that watch and command it.
import { DAY, MINUTE, SECOND } from "../common/duration.ts";
import type { Value } from "../drivers/device.ts";
import {
  EconomizerUnit,
  isOpenAt,
  OPEN_HOURS,
  type UnitFault,
  type UnitSettings,
  USUAL_SETTINGS,
} from "./economizer-unit.ts";
import { SimulatedUnit } from "./modbus-unit.ts";
import { type PointKeys, show, valuesOf } from "./unit-points.ts";

const measured = (address: number, units: string) => ({ address, table: "input", type: "float32", units }) as const;
const setting = (address: number, units: string, min: number, max: number) =>
  ({ address, type: "float32", units, writable: true, min, max }) as const;

export const ECONOMIZER_POINTS = {
  OutsideAirTemp: measured(0, "degF"),
  ReturnAirTemp: measured(2, "degF"),
  MixedAirTemp: measured(4, "degF"),
  SpaceTemp: measured(6, "degF"),
  Damper: measured(8, "percent"),
  Power: measured(10, "kW"),
  DischargeAirTemp: measured(12, "degF"),
  CompressorStatus: { address: 0, table: "discrete" },
  Heating: { address: 1, table: "discrete" },
  FanStatus: { address: 2, table: "discrete" },
  Occupied: { address: 3, table: "discrete" },
  CoolSetPoint: setting(0, "degF", 60, 90),
  HeatSetPoint: setting(2, "degF", 45, 80),
  MinDamper: setting(4, "percent", 0, 100),
  StageDifferential: setting(6, "degF", 0, 10),
  FanSpeed1: setting(8, "percent", 40, 100),
  FanSpeed2: setting(10, "percent", 40, 100),
  Override: { address: 0, table: "coil", writable: true },
} satisfies Record<string, PointKeys>;

/** The keys of `afdd` and `demand-response` that suit it. */
export const AFDD_KEYS = {
  tonnage: 10,
  ...Object.fromEntries(
    ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"].map((day) => [day, [...OPEN_HOURS]]),
  ),
  Sunday: [0, 0],
};
export const DEMAND_RESPONSE_KEYS = {
  cooling_stpt: "CoolSetPoint",
  heating_stpt: "HeatSetPoint",
  min_damper_stpt: "MinDamper",
  cooling_stage_diff: "StageDifferential",
  cooling_fan_sp1: "FanSpeed1",
  cooling_fan_sp2: "FanSpeed2",
  space_temp: "SpaceTemp",
  occupied_status: "Occupied",
  override_command: "Override",
  csp_pre: 70,
  csp_cpp: 78,
  normal_damper_stpt: 15,
  damper_cpp: 8,
  cooling_stage_differential: 2,
};

const POLL = 2 * MINUTE;

/** Serves a simulated economizer unit's points as Modbus registers. */
export class EconomizerDevice {
  readonly modbus = new SimulatedUnit();
  private readonly unit: EconomizerUnit;

  constructor(fault: UnitFault | undefined) {
    this.unit = new EconomizerUnit(Math.random, fault);
    show(this.modbus, ECONOMIZER_POINTS, { ...USUAL_SETTINGS, Override: false });
  }

  /** Its mornings are cool and its afternoons hot, so that each diagnostic gets its turn. */
  step(ms: number, now: number): Record<string, Value> {
    const clockTime = new Date(now);
    const hour = clockTime.getHours() + clockTime.getMinutes() / 60;
    const outdoor =
      74 + 13 * Math.cos((2 * Math.PI * (hour - 16)) / 24) + 3 * Math.sin((2 * Math.PI * now) / (4.3 * DAY));
    const values = valuesOf(this.modbus, ECONOMIZER_POINTS);
    this.unit.step(ms / SECOND, outdoor, isOpenAt(clockTime.getDay() || 7, hour), values as UnitSettings);
    const { readings } = this.unit;
    show(this.modbus, ECONOMIZER_POINTS, readings);
    return { ...values, ...readings };
  }

  *past(from: number, to: number): Generator<{ time: number; values: Record<string, Value> }> {
    for (let time = POLL * Math.ceil(from / POLL); time < to; time += POLL)
      yield { time, values: this.step(POLL, time) };
  }
}
