import { commonPointKeys } from "../../device-keys.ts";
import { asValueOf, type PointKind } from "../../points/points.ts";
import { modulusOf } from "../modulus.ts";
import { ADDRESS_SPACE, addressCountOf, holdsBits, isFloat, type ModbusPoint, valueTypeOf, widthOf } from "../point.ts";
import { integerRange } from "../registers.ts";
import { hasAddress, type SunspecPoint } from "../settings.ts";
import { type Addressing, withWireAddress } from "./addressing.ts";
import { MODBUS_COLUMNS, modbusKeysOf } from "./row.ts";
import { checkRowSet } from "./row-set.ts";
import { pointSchema } from "./schema.ts";
import { MODBUS_SYNONYMS } from "./vendor-columns.ts";

type Fault = (key: string, text: string) => void;

function checkShape(point: ModbusPoint, fault: Fault): void {
  const { table, type, length } = point;
  if (holdsBits(table) && type !== "bool") fault("type", `must be bool in the ${table} table, not ${type}`);
  if (point.writable && (table === "input" || table === "discrete")) {
    fault("writable", `cannot be true in the ${table} table, which Modbus only reads`);
  }
  if (type === "string" && length === undefined) fault("length", "is missing. Give the string's size in registers");
  else if (type === "mod10k" && (widthOf(point) < 2 || widthOf(point) > 4))
    fault("length", "must be 2, 3 or 4 for mod10k");
  else if (type !== "string" && type !== "mod10k" && length !== undefined && length !== widthOf({ type })) {
    fault("length", `does not fit ${type}. Remove it, or choose a type of that size`);
  }
  if (point.address + addressCountOf(point) > ADDRESS_SPACE)
    fault("address", `is too high for ${type}: it would end beyond 65535`);
  const misfit = registerBitsFault(point);
  if (misfit) fault("register_bits", misfit);
}

/** Why a point cannot be in registers of its `register_bits`, if it cannot. */
export function registerBitsFault(point: ModbusPoint): string | undefined {
  if (point.register_bits !== 32 || widthOf(point) % 2 === 0) return undefined;
  return `is 32, which ${point.type} does not fill. Give the point a type of 32 or 64 bits, or "register_bits: 16"`;
}

function checkBitField(point: ModbusPoint, fault: Fault): void {
  const { table, type, bit, bits, byte } = point;
  const [key, other] = (["byte", "bits", "bit"] as const).filter((name) => point[name] !== undefined);
  const isByte = type === "uint8" || type === "int8";
  if (isByte && byte === undefined)
    fault("byte", `is missing. Say which half of its register the ${type} is: high or low`);
  else if (key === undefined) return;
  else if (other) fault(other, `cannot go with "${key}". Count its bits in the whole register, from 0 for the lowest`);
  else if (byte && !isByte) fault("byte", `is only for uint8 and int8, not ${type}`);
  else if (holdsBits(table) || !(bits ? /^u?int/ : /^(u?int|bool)/).test(type))
    fault(key, "is only for integers in registers");
  else if ((bit ?? bits?.[1] ?? 0) >= 16 * widthOf(point))
    fault(key, `must be from 0 to ${16 * widthOf(point) - 1} for ${type}, not ${bit ?? bits?.join("-")}`);
  else if (point.write_only)
    fault("write_only", `cannot go with "${key}", since a write must first read the other bits`);
}

function canMatch(point: ModbusPoint, marker: number | bigint): boolean {
  if (isFloat(point.type)) return true;
  if (typeof marker === "number" && !Number.isInteger(marker)) return false;
  const [least, greatest] = integerRange(point);
  return marker >= least && (marker <= greatest || marker < 1n << BigInt(16 * widthOf(point)));
}

function checkMeaning(point: ModbusPoint, fault: Fault): void {
  const valueType = valueTypeOf(point);
  const isScaled = {
    scale: point.scale !== 1,
    offset: point.offset !== 0,
    scale_exponent: point.scale_exponent,
    scale_divisor: point.scale_divisor,
  };
  const scalingKey = Object.entries(isScaled).find(([, isSet]) => isSet)?.[0];
  if (scalingKey && (valueType === "boolean" || valueType === "string"))
    fault(scalingKey, `cannot apply to a ${valueType}. Remove it`);
  if (point.min !== undefined && point.max !== undefined && point.min > point.max) fault("min", "is above its max");
  const impossible = point.invalid?.find((marker) => holdsBits(point.table) || !canMatch(point, marker));
  if (impossible !== undefined) {
    fault("invalid", `has ${impossible}, which ${point.type} never holds. Give the raw value, before scaling`);
  }
  const rollover = typeof point.counter === "object" ? point.counter.rollover : undefined;
  const modulus = rollover && modulusOf(point);
  if (rollover && modulus && rollover > modulus)
    fault(
      "counter",
      `has a rollover of ${rollover}, but its ${point.type} wraps at ${modulus}. Give it after the scale and before any ratio`,
    );
}

export const MODBUS_POINTS: PointKind<typeof pointSchema, ModbusPoint> = {
  schema: pointSchema,
  addressKey: "address",
  columns: MODBUS_COLUMNS,
  synonyms: MODBUS_SYNONYMS,
  numericKeys: ["address", "scale", "offset", "scale_divisor", "default", "invalid"],
  checkRows: checkRowSet,
  fromRow: modbusKeysOf,
  finish(keys, fault) {
    const { table, byte, order = "ABCD" } = keys;
    const point: ModbusPoint = {
      ...keys,
      order,
      type: keys.type ?? (holdsBits(table) ? "bool" : byte ? "uint8" : "uint16"),
    };
    checkShape(point, fault);
    checkBitField(point, fault);
    checkMeaning(point, fault);
    if (point.default !== undefined)
      point.default = asValueOf(valueTypeOf(point), point.default, (text) => fault("default", text));
    return point;
  },
};

/** For the points that a site writes itself, whose addresses are numbered as their device says. */
export const modbusPointsFor = (addressing: Addressing | undefined): typeof MODBUS_POINTS => ({
  ...MODBUS_POINTS,
  fromRow: (cells, context) => modbusKeysOf(cells, context, addressing),
  prepare: (entry, report) => withWireAddress(entry, addressing, report),
});

/** What an amendment cannot change of a point that only the device's chain of SunSpec models can place. */
const SUNSPEC_FIXED_KEYS = Object.keys(pointSchema.shape).filter(
  (key) => !Object.hasOwn(commonPointKeys, key) || ["writable", "write_only", "min", "max", "verify"].includes(key),
);

/** For a device's own `points`, which may amend those of a SunSpec template. */
export function devicePointsFor(
  addressing: Addressing | undefined,
): PointKind<typeof pointSchema, ModbusPoint | SunspecPoint> {
  return {
    ...modbusPointsFor(addressing),
    finish: (keys, fault) => ("source" in keys ? (keys as unknown as SunspecPoint) : MODBUS_POINTS.finish(keys, fault)),
    whyFixed: (point, key) =>
      !hasAddress(point) && SUNSPEC_FIXED_KEYS.includes(key)
        ? 'the device\'s SunSpec models decide it. Give the point an "address" to replace it whole'
        : undefined,
  };
}
