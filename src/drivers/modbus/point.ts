import type { Value, ValueType } from "../device.ts";
import type { PointOptions } from "../device-keys.ts";

export const TABLES = ["holding", "input", "coil", "discrete"] as const;
export type Table = (typeof TABLES)[number];

/** Where the bytes of a big-endian value, A first, stand on the wire. */
export const ORDERS = ["ABCD", "CDAB", "BADC", "DCBA"] as const;
export type ByteOrder = (typeof ORDERS)[number];

/** Registers taken by each type, unless the point gives a `length`. */
const WIDTHS = {
  uint16: 1,
  int16: 1,
  uint32: 2,
  int32: 2,
  uint64: 4,
  int64: 4,
  float32: 2,
  float64: 4,
  string: 1,
  bool: 1,
  mod10k: 2,
  signmag16: 1,
} as const;
export type PointType = keyof typeof WIDTHS;
export const POINT_TYPES = Object.keys(WIDTHS) as [PointType, ...PointType[]];

export const ADDRESS_SPACE = 0x10000;

/** A checked point. Its keys are those of the site file. */
export interface ModbusPoint extends PointOptions {
  address: number;
  table: Table;
  type: PointType;
  order: ByteOrder;
  /** Registers, for `string` and `mod10k`. */
  length?: number | undefined;
  bit?: number | undefined;
  scale: number;
  offset: number;
  /** The point that holds a power of ten to multiply by. */
  scale_exponent?: string | undefined;
  /** A number to divide by, or the point that holds one. */
  scale_divisor?: number | string | undefined;
  truncate?: boolean | undefined;
  invalid?: (number | bigint)[] | undefined;
  /** What a revert writes. */
  default?: Value | undefined;
}

export const holdsBits = (table: Table): boolean => table === "coil" || table === "discrete";

export const isFloat = (type: PointType): boolean => type === "float32" || type === "float64";

/** Registers, or 1 for a coil or discrete input. */
export function widthOf(point: Pick<ModbusPoint, "type" | "length">): number {
  return point.length ?? WIDTHS[point.type];
}

export function valueTypeOf(point: ModbusPoint): ValueType {
  if (point.type === "bool" || point.bit !== undefined) return "boolean";
  if (point.type === "string") return "string";
  if (point.truncate) return "integer";
  const isWhole = !isFloat(point.type) && Number.isInteger(point.scale) && Number.isInteger(point.offset);
  return isWhole && point.scale_exponent === undefined && point.scale_divisor === undefined ? "integer" : "float";
}

/** The other points whose values scale this one. */
export function scalePointsOf(point: ModbusPoint): string[] {
  return [point.scale_exponent, point.scale_divisor].filter((name) => typeof name === "string");
}
