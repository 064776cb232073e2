import type { Value } from "../device.ts";
import type { PointOptions } from "../device-keys.ts";
import { type ObjectId, PROPERTY, parseObject, parseProperty } from "./codec/names.ts";
import { Refusal } from "./codec/refusals.ts";
import type { Reference } from "./codec/services.ts";
import type { ReadAnswer } from "./property-reader.ts";
import { isBinary, plainValue } from "./property-value.ts";

/** What a device takes a write with no priority to have. */
export const LOWEST_PRIORITY = 16;

/** A checked point. Its keys are those of the site file. */
export interface BacnetPoint extends PointOptions {
  /** Like `analogInput:1`. */
  object: string;
  property: string;
  array_index?: number | undefined;
  priority?: number | undefined;
  cov: boolean;
}

export function referenceOf(point: Pick<BacnetPoint, "object" | "property" | "array_index">): Reference {
  return {
    object: parseObject(point.object) as ObjectId,
    property: parseProperty(point.property) as number,
    index: point.array_index,
  };
}

export type PointResult = { value: Value; doubt?: string } | { error: string };

const FAULT = 1;
const OUT_OF_SERVICE = 3;

/** A point's value, given what the device said of it and of its object's status flags. */
export function readingOf(reference: Reference, answer: ReadAnswer, flags: ReadAnswer | undefined): PointResult {
  if (!Array.isArray(answer)) return { error: answer instanceof Refusal ? answer.message : answer.reason };
  if (flags && !Array.isArray(flags) && !(flags instanceof Refusal))
    return { error: `its status flags could not be read: ${flags.reason}` };
  const bits = Array.isArray(flags) && reference.property === PROPERTY.presentValue ? String(flags[0]?.value) : "";
  if (bits[FAULT] === "1")
    return { error: `the device marks it as in fault${bits[OUT_OF_SERVICE] === "1" ? " and out of service" : ""}` };
  let value = plainValue(reference, answer);
  if (value === null) return { error: "it holds NULL" };
  if (typeof value === "number" && !Number.isFinite(value)) return { error: `the device sends ${value}` };
  if ((value === 0 || value === 1) && isBinary(reference)) value = value === 1;
  return bits[OUT_OF_SERVICE] === "1"
    ? { value, doubt: "it is out of service, so its value does not follow the equipment" }
    : { value };
}
