// Gives a device's `ct_ratio` and `pt_ratio` to the points that are marked for them, and checks the marks.
import { plural } from "../../common/text.ts";
import { unitOf } from "../../common/units.ts";
import type { Location, Problems } from "../../config/problems.ts";
import type { PointOptions } from "../device-keys.ts";
import { type CheckedPoint, placeOf } from "./points.ts";
import { productOf, type Ratio } from "./ratio.ts";

export interface RatioKeys {
  ct_ratio?: Ratio | undefined;
  pt_ratio?: Ratio | undefined;
}

type Mark = NonNullable<PointOptions["multiplied_by"]>;

const USUAL_MARKS: Record<string, Mark> = { current: "ct", voltage: "pt", power: "ct*pt", energy: "ct*pt" };

/** The mark that a reading in these units has on an electricity meter, if it has one. */
export const usualMarkOf = (units: string): Mark | undefined =>
  USUAL_MARKS[unitOf(units)?.quantity.replace(/^(reactive|apparent) /, "") ?? ""];

const isMarkedFor = (key: string, mark: Mark | undefined): boolean => mark?.includes(key.slice(0, 2)) ?? false;

/** A point that is multiplied gets its `ratio`. */
export function applyRatios<Point extends PointOptions>(
  device: string,
  points: CheckedPoint<Point>[],
  { ct_ratio: ct, pt_ratio: pt }: RatioKeys,
  problems: Problems,
): CheckedPoint<Point>[] {
  if (!ct && !pt) return points;
  const ratios = { ct, pt, "ct*pt": ct && pt ? productOf(ct, pt) : (ct ?? pt), none: undefined };
  return points.map((checked) => {
    const { name, point, entry } = checked;
    const ratio = ratios[point.multiplied_by ?? "none"];
    if (!ratio) return checked;
    if (point.writable)
      problems.error(
        entry.locate(["writable"]),
        `point ${name} is writable, so the ratios of device ${device} cannot multiply it. Give it "multiplied_by: none", and read and write it as the device has it.`,
      );
    return ratio[0] === ratio[1] ? checked : { ...checked, point: { ...point, ratio } };
  });
}

/** Reports a ratio that multiplies nothing, and a point that it seems to have missed. `locate` finds a key of the device. */
export function checkRatioUse(
  device: string,
  points: readonly CheckedPoint<PointOptions>[],
  keys: RatioKeys,
  locate: (key: string) => Location,
  problems: Problems,
): void {
  const used = (["ct_ratio", "pt_ratio"] as const).filter((key) => {
    if (!keys[key]) return false;
    if (points.some(({ point }) => isMarkedFor(key, point.multiplied_by))) return true;
    problems.error(
      locate(key),
      `"${key}" of device ${device} multiplies none of its points. Remove it, or mark them with "multiplied_by": ct for a current, pt for a voltage, and ct*pt for power and energy.`,
    );
    return false;
  });
  if (used.length === 0) return;
  const missed = points.filter(
    ({ point: { multiplied_by, units, writable }, entry }) =>
      !multiplied_by && !writable && !entry.isBuiltIn && used.some((key) => isMarkedFor(key, usualMarkOf(units))),
  );
  const [first] = missed;
  if (!first) return;
  const { name, point, entry } = first;
  const others = missed.length > 1 ? ` The same goes for ${plural(missed.length - 1, "other point")}.` : "";
  problems.warn(
    placeOf(entry),
    `point ${name} is in ${point.units}, but the ratios of device ${device} do not multiply it. Give it "multiplied_by: ${usualMarkOf(point.units)}", or "none" if that is right.${others}`,
  );
}
