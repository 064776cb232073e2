import type { PointKind } from "../../points/points.ts";
import { PROPERTY } from "../codec/names.ts";
import { type BacnetPoint, referenceOf } from "../point.ts";
import { pointSchema } from "./schema.ts";

const SETS_OF_PROPERTIES: readonly number[] = [PROPERTY.all, PROPERTY.required, PROPERTY.optional];

export const BACNET_POINTS: PointKind<typeof pointSchema, BacnetPoint> = {
  schema: pointSchema,
  addressKey: "object",
  // In VOLTTRON's registries, Index is the object's instance.
  columns: {
    bacnetobjecttype: "objectType",
    objecttype: "objectType",
    index: "instance",
    instance: "instance",
    writepriority: "priority",
    covflag: "cov",
  },
  synonyms: [{ header: /^(objectinstance|instancenumber)$/, key: "instance" }],
  numericKeys: ["instance"],
  fromRow({ objectType, instance, ...cells }, { fault }) {
    if (objectType === undefined && instance === undefined) return cells;
    if (cells.object !== undefined)
      fault(
        instance === undefined ? "objectType" : "instance",
        'and "object" both name its object. For an element of an array, use "array_index"',
      );
    else if (objectType === undefined) fault("objectType", "is missing. Write one like analogInput");
    else if (!/^\d+(\.0*)?$/.test(instance ?? ""))
      fault(
        "instance",
        instance === undefined
          ? "is missing. It is the object's instance"
          : `must be a whole number, not "${instance}"`,
      );
    return { ...cells, object: `${objectType}:${Number(instance)}` };
  },
  finish(point, fault) {
    const { property, index } = referenceOf(point);
    if (SETS_OF_PROPERTIES.includes(property)) fault("property", "must be one property");
    if (point.cov && (property !== PROPERTY.presentValue || index !== undefined))
      fault("cov", "is only for presentValue");
    if (point.cov && point.write_only) fault("cov", 'cannot go with "write_only", since such a point is never read');
    if (point.min !== undefined && point.max !== undefined && point.min > point.max) fault("min", "is above its max");
    return point;
  },
};
