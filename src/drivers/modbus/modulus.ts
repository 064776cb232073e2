import { bitFieldOf, type ModbusPoint, scalePointsOf } from "./point.ts";
import { integerRange } from "./registers.ts";
import { scalerFor } from "./scaling.ts";

/**
 * How many values the point's registers can hold, times its scale. A signed counter falls by as much when it passes from
 * its greatest value to its least. Undefined where the type does not tell, or where the scale is read from the device.
 */
export function modulusOf(point: ModbusPoint): number | undefined {
  if (!/^(u?int|bcd)/.test(point.type) || scalePointsOf(point).length > 0) return undefined;
  const [least, greatest] = integerRange(point);
  const field = bitFieldOf(point);
  const count = field ? 2n ** BigInt(field.size) : greatest - least + 1n;
  const scaling = { scale: point.scale, offset: 0, divisor: point.scale_divisor as number | undefined };
  return Math.abs(Number(scalerFor(scaling, false)(count)));
}
