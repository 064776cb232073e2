import type { CheckedPoint } from "../../points/points.ts";
import { type ModbusPoint, scalePointsOf } from "../point.ts";
import { hasAddress, type SunspecPoint } from "../settings.ts";

type Checked = CheckedPoint<ModbusPoint | SunspecPoint>;

/** Gives each of the `kept` points those of its scale registers that have been left out of `all`. */
export function withOmittedScales(kept: Checked[], all: Checked[]): Checked[] {
  if (kept.length === all.length) return kept;
  const omitted = new Map(all.map(({ name, point }) => [name, point]));
  for (const { name } of kept) omitted.delete(name);
  return kept.map((checked) => {
    const { point } = checked;
    const needed = hasAddress(point) ? scalePointsOf(point).filter((name) => omitted.has(name)) : [];
    if (needed.length === 0) return checked;
    const omittedScales = Object.fromEntries(needed.map((name) => [name, omitted.get(name) as ModbusPoint]));
    return { ...checked, point: { ...point, omittedScales } };
  });
}
