import { z } from "zod";
import { boolean, pointValue } from "../../config/scalars.ts";
import type { Value } from "../device.ts";
import { commonPointKeys, deviceKeys, valueTypeKey } from "../device-keys.ts";
import { defineDriverPlugin } from "../driver.ts";
import { asValueOf, type PointKind } from "../points/points.ts";
import { FakeDevice, type FakePoint } from "./fake-device.ts";

const pointSchema = z.strictObject({
  type: valueTypeKey,
  value: pointValue.optional().describe("Its value until it is written."),
  wave: boolean.optional().describe("Swing once a minute, with the value as amplitude."),
  ...commonPointKeys,
});

const FAKE_POINTS: PointKind<typeof pointSchema, FakePoint> = {
  schema: pointSchema,
  columns: { startingvalue: "value", pointname: "reference" },
  numericKeys: ["value"],
  fromRow({ reference = "", ...cells }, { headers }) {
    if (!headers.has("startingvalue")) return cells;
    if (!reference.startsWith("EKG")) return { type: "string", ...cells };
    // VOLTTRON's own samples name the function here.
    return { ...cells, type: "float", wave: "true", value: cells.value === "sin" ? "1" : (cells.value ?? "1") };
  },
  finish({ value, ...point }, fault) {
    if (point.wave && point.type !== "float") fault("wave", 'needs "type: float"');
    return {
      ...point,
      ...(point.wave && { verify: false }),
      value: asValueOf(point.type, value, (text) => fault("value", text)),
    };
  },
};

export const fake = defineDriverPlugin({
  name: "fake",
  schema: (inPlace) => z.strictObject({ driver: z.literal("fake"), ...deviceKeys(inPlace(pointSchema)) }),
  async read(path, keys, context) {
    const { points, table } = await context.readPoints(path, keys, FAKE_POINTS);
    return { settings: { points: table }, points };
  },
  typeOf: (point) => point.type,
  start({ clock }) {
    /** By the device's path: the values that have been written. They outlast a reload. */
    const written = new Map<string, Map<string, Value>>();
    return { open: (path, { points }) => new FakeDevice(points, clock, written.getOrInsert(path, new Map())) };
  },
});
