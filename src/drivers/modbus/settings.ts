import type { ValueType } from "../device.ts";
import type { PointOptions } from "../device-keys.ts";
import type { ModbusPoint } from "./point.ts";
import type { ReadLimits } from "./read-plan.ts";
import type { ModbusUnitSettings } from "./unit.ts";

/** A point of `template: sunspec`. The device itself says whether it has the point, and where. */
export interface SunspecPoint extends PointOptions {
  source: "sunspec";
  type: ValueType;
}

export interface ModbusSettings extends ModbusUnitSettings, ReadLimits {
  /** For a value of one register. Wider ones always go in one request of function 16. */
  writeFunction: 6 | 16;
  points: Readonly<Record<string, ModbusPoint | SunspecPoint>>;
}

export const hasAddress = (point: ModbusPoint | SunspecPoint): point is ModbusPoint => !("source" in point);

const known = new WeakMap<object, Readonly<Record<string, ModbusPoint>>>();

/** All that is read at an address that the site gives. It is the very same object if that is just the device's points. */
export function addressedPointsOf({ points }: Pick<ModbusSettings, "points">): Readonly<Record<string, ModbusPoint>> {
  return known.getOrInsertComputed(points, () => {
    if (Object.values(points).every((point) => hasAddress(point) && !point.omittedScales))
      return points as Record<string, ModbusPoint>;
    return Object.fromEntries(
      Object.entries(points).flatMap(([name, point]) =>
        hasAddress(point) ? [[name, point], ...Object.entries(point.omittedScales ?? {})] : [],
      ),
    );
  });
}
