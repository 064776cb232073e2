import type { Value, ValueType } from "../device.ts";
import type { PointOptions } from "../device-keys.ts";

export const TABLES = ["holding", "input", "coil", "discrete"] as const;
export type Table = (typeof TABLES)[number];

/** Where the bytes of a big-endian value, A first, stand on the wire. */
export const ORDERS = ["ABCD", "CDAB", "BADC", "DCBA"] as const;
export type ByteOrder = (typeof ORDERS)[number];

/** Registers taken by each type, unless the point gives a `length`. */
const WIDTHS = {
  uint8: 1,
  int8: 1,
  uint16: 1,
  int16: 1,
  uint32: 2,
  int32: 2,
  uint48: 3,
  int48: 3,
  uint64: 4,
  int64: 4,
  float32: 2,
  float64: 4,
  string: 1,
  bool: 1,
  mod10k: 2,
  signmag16: 1,
  signmag32: 2,
  signmag48: 3,
  signmag64: 4,
  bcd16: 1,
  bcd32: 2,
  bcd48: 3,
  bcd64: 4,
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
  bits?: [lowest: number, highest: number] | undefined;
  /** Which half of its register a `uint8` or an `int8` is. */
  byte?: "high" | "low" | undefined;
  /** 32 where each address holds two registers' worth of data, as in Enron Modbus. */
  register_bits?: 16 | 32 | undefined;
  scale: number;
  offset: number;
  /** The point that holds a power of ten to multiply by. */
  scale_exponent?: string | undefined;
  /** A number to divide by, or the point that holds one. */
  scale_divisor?: number | string | undefined;
  truncate?: boolean | undefined;
  invalid?: (number | bigint)[] | undefined;
  /** It is normal for the device to say that it has no value for this point. */
  optional?: boolean | undefined;
  /** What a revert writes. */
  default?: Value | undefined;
  /** Its scale registers that `only` or `omit` left out. They are read with it, and are no points of the device. */
  omittedScales?: Readonly<Record<string, ModbusPoint>> | undefined;
}

export const holdsBits = (table: Table): boolean => table === "coil" || table === "discrete";

export const isFloat = (type: PointType): boolean => type === "float32" || type === "float64";

/** Registers of 16 bits, or 1 for a coil or discrete input. */
export function widthOf(point: Pick<ModbusPoint, "type" | "length">): number {
  return point.length ?? WIDTHS[point.type];
}

/** How many addresses the point takes. */
export function addressCountOf(point: ModbusPoint): number {
  return point.register_bits === 32 ? widthOf(point) / 2 : widthOf(point);
}

/** The part of its registers that a point is. Bit 0 is the lowest. */
export interface BitField {
  lowest: bigint;
  size: number;
}

/** Undefined for a point that has its registers to itself. */
export function bitFieldOf({ bit, bits, byte }: ModbusPoint): BitField | undefined {
  if (bit !== undefined) return { lowest: BigInt(bit), size: 1 };
  if (bits) return { lowest: BigInt(bits[0]), size: bits[1] - bits[0] + 1 };
  return byte && { lowest: byte === "high" ? 8n : 0n, size: 8 };
}

export const maskOf = ({ lowest, size }: BitField): bigint => ((1n << BigInt(size)) - 1n) << lowest;

/** Whether two points are different bits of the very same registers. */
export function areOtherBits(a: ModbusPoint, b: ModbusPoint): boolean {
  const [ofA, ofB] = [bitFieldOf(a), bitFieldOf(b)];
  const layoutOf = (point: ModbusPoint): string => `${point.address} ${widthOf(point)} ${point.order}`;
  return Boolean(ofA && ofB && (maskOf(ofA) & maskOf(ofB)) === 0n && layoutOf(a) === layoutOf(b));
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
