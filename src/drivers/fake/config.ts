import { z } from "zod";
import { boolean, choice, pointValue } from "../../config/scalars.ts";
import { deviceKeys, limitKeys, type PointsInPlace, pointKeys } from "../device-keys.ts";
import { asValueOf, type PointKind } from "../points/points.ts";
import type { FakePoint } from "./fake-device.ts";

const pointSchema = z.strictObject({
  type: choice(["float", "integer", "boolean", "string"], { int: "integer", bool: "boolean" }).default("float"),
  value: pointValue.optional().describe("Its value until it is written."),
  wave: boolean.optional().describe("Swing once a minute, with the value as amplitude."),
  ...pointKeys,
  ...limitKeys,
});

export const fakeDeviceSchema = (inPlace: PointsInPlace) =>
  z.strictObject({ driver: z.literal("fake"), ...deviceKeys(inPlace(pointSchema)) });

export const FAKE_POINTS: PointKind<typeof pointSchema, FakePoint> = {
  schema: pointSchema,
  columns: { startingvalue: "value", pointname: "reference" },
  numericKeys: ["value"],
  fromRow({ reference = "", ...cells }, { headers }) {
    if (!headers.has("startingvalue")) return cells;
    if (!reference.startsWith("EKG")) return { type: "string", ...cells };
    // VOLTTRON's own samples name the function here.
    return { ...cells, type: "float", wave: "true", value: cells.value === "sin" ? "1" : (cells.value ?? "1") };
  },
  finish({ value, notes: _notes, ...point }, fault) {
    if (point.wave && point.type !== "float") fault("wave", 'needs "type: float"');
    return {
      ...point,
      ...(point.wave && { verify: false }),
      value: asValueOf(point.type, value, (text) => fault("value", text)),
    };
  },
};
