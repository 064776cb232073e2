// A simulated unit's registers, by the points that a site file would have for them.
import type { Value } from "../drivers/device.ts";
import type { ModbusPoint } from "../drivers/modbus/point.ts";
import type { SimulatedUnit } from "./modbus-unit.ts";

export type PointKeys = Partial<ModbusPoint> & { address: number };

const DEFAULTS = {
  table: "holding",
  type: "uint16",
  order: "ABCD",
  scale: 1,
  offset: 0,
  units: "",
  writable: false,
} as const;
const completed = new WeakMap<PointKeys, ModbusPoint>();
export const complete = (keys: PointKeys): ModbusPoint =>
  completed.getOrInsertComputed(keys, () => ({ ...DEFAULTS, ...keys }));

export function show<Name extends string>(
  unit: SimulatedUnit,
  points: Record<Name, PointKeys>,
  values: Partial<Record<Name, Value>>,
): void {
  for (const name in values) unit.set(complete(points[name]), values[name] as Value);
}

export const valuesOf = (unit: SimulatedUnit, points: Record<string, PointKeys>): Record<string, Value> =>
  Object.fromEntries(Object.entries(points).map(([name, keys]) => [name, unit.get(complete(keys)) as Value]));
