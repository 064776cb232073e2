import { z } from "zod";
import { DAY, MINUTE } from "../../common/duration.ts";
import { duration } from "../../config/scalars.ts";
import { commonPointKeys, deviceKeys, type PointsInPlace } from "../device-keys.ts";
import type { PointKind } from "../points/points.ts";
import type { ComputedPoint } from "./settings.ts";

const pointSchema = z.strictObject({
  expr: z
    .string({ error: 'must be an expression in quotes, like "{store/meter/Power} * 2"' })
    .meta({ takes: "text" })
    .describe("How it is computed, like {store/rtu1/ReturnTemp} - {store/rtu1/SupplyTemp}."),
  ...commonPointKeys,
});

export const computedDeviceSchema = (inPlace: PointsInPlace) =>
  z.strictObject({
    driver: z.literal("computed"),
    stale_after: duration(50, 366 * DAY)
      .optional()
      .describe("An input whose last reading is older has no value. Default: three of its intervals plus 2s."),
    ...deviceKeys(inPlace(pointSchema)),
    interval: duration(50, DAY).default(MINUTE).describe("Time between results. Default: that of its quickest input."),
  });

export const COMPUTED_POINTS: PointKind<typeof pointSchema, ComputedPoint> = {
  schema: pointSchema,
  columns: { expression: "expr", formula: "expr" },
  finish(point, fault) {
    if (point.writable) fault("writable", "cannot be true, since the point is computed");
    for (const key of ["min", "max"] as const)
      if (point[key] !== undefined)
        fault(key, "limits writes, and the point is computed. Use min() and max() in its expression");
    if (point.multiplied_by !== undefined)
      fault("multiplied_by", "does not apply to a computed point, whose inputs already have their ratios");
    return { ...point, type: "float" };
  },
};
