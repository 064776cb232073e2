import { z } from "zod";
import { boolean, section, text } from "../../../config/scalars.ts";
import type { PointSet } from "../../points/points.ts";
import type { ModbusPoint } from "../point.ts";
import type { SunspecPoint } from "../settings.ts";
import { pointSchema, readKeys } from "./schema.ts";

const { address, table, type, order, length } = pointSchema.shape;

/** Registers that hold one of some values, or the device's answer to function 43. In a text, `*` matches anything. */
const identitySchema = z.union([
  z.strictObject({ address, table, type, order, length, is: z.array(text).min(1) }),
  z.strictObject({ vendor: text, product: text }),
]);

export const templateSchema = z.strictObject({
  description: text,
  /** The maker's published register map. */
  map: text,
  checked_against: z.array(text).min(1),
  tried_on_hardware: boolean,
  notes: text.optional(),
  /** For a meter: whether it applies its transformers' ratios itself, so that `ct_ratio` would multiply twice. */
  ratios: text.optional(),
  settings: section(z.strictObject(readKeys)),
  /** Any one of these shows that a device is of this kind. */
  identify: z.array(identitySchema).default([]),
  points: z.record(z.string(), z.unknown()),
});

export type Identity = z.output<typeof identitySchema>;

/** What a device takes from its template. */
export interface DeviceTemplate extends PointSet<ModbusPoint | SunspecPoint> {
  settings: z.output<typeof templateSchema>["settings"];
}

/** Whether a device's `template` names a file of the site's, and no built-in one. */
export const isTemplateFile = (written: string): boolean => /[/\\]|\.(ya?ml|json|csv|xlsx)$/i.test(written);
