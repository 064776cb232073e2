import type { Problems } from "../../config/problems.ts";
import type { ValueType } from "../device.ts";
import type { PointOptions } from "../device-keys.ts";
import type { CheckedPoint } from "./points.ts";

export function whyNoQuantity({ states, write_only }: PointOptions, type: ValueType): string | undefined {
  if (type === "string") return "it is text";
  if (type === "boolean") return "it is true or false";
  if (states) return 'it has "states"';
  return write_only ? "it is never read" : undefined;
}

/** Refuses `counter` and `multiplied_by` on points that measure no quantity. */
export function checkNumberKeys<Point extends PointOptions>(
  points: readonly CheckedPoint<Point>[],
  typeOf: (point: Point) => ValueType,
  problems: Problems,
): void {
  for (const { name, point, entry } of points) {
    const key = point.counter ? "counter" : (point.multiplied_by ?? "none") !== "none" && "multiplied_by";
    const reason = key && whyNoQuantity(point, typeOf(point));
    // A registry may have had a column of that name before Plenum read it.
    if (reason)
      problems[key === "counter" && entry.keyName ? "warn" : "error"](
        entry.locate([key]),
        `"${entry.keyName?.(key) ?? key}" of point ${name} cannot apply, since ${reason}. Remove it.`,
      );
  }
}
