// Between the bytes of registers and raw values, before any scaling.

import { PlenumError } from "../../common/errors.ts";
import { narrowInteger } from "../../common/json.ts";
import { shortestFloat32 } from "../../common/numbers.ts";
import type { Value } from "../device.ts";
import { type ByteOrder, isFloat, type ModbusPoint, type PointType, widthOf } from "./point.ts";

export type RegisterLayout = Pick<ModbusPoint, "type" | "order" | "length">;

const MOD10K = 10_000n;
const scratch = Buffer.alloc(256);

/** Copies `size` bytes between wire order and big-endian. The same move serves both ways. */
function reorder(from: Uint8Array, at: number, size: number, order: ByteOrder, to: Buffer): Buffer {
  const reverseWords = order === "CDAB" || order === "DCBA";
  const swap = order === "BADC" || order === "DCBA" ? 1 : 0;
  for (let i = 0; i < size; i += 2) {
    const word = at + (reverseWords ? size - 2 - i : i);
    to[i] = from[word + swap] ?? 0;
    to[i + 1] = from[word + 1 - swap] ?? 0;
  }
  return to;
}

function decodeText(bytes: Buffer): string {
  const end = bytes.indexOf(0);
  const used = end < 0 ? bytes : bytes.subarray(0, end);
  const text = used.toString("utf8");
  return (text.includes("\ufffd") ? used.toString("latin1") : text).replace(/ +$/, "");
}

/** Each register after the first is four decimal digits. If one is not, the result is NaN. */
function decodeMod10k(bytes: Buffer, size: number): number | bigint {
  let total = 0n;
  for (let i = 0; i < size; i += 2) {
    const word = BigInt(bytes.readUInt16BE(i));
    if (i > 0 && word >= MOD10K) return Number.NaN;
    total = total * MOD10K + word;
  }
  return narrowInteger(total);
}

export function decodeRegisters(layout: RegisterLayout, data: Uint8Array, at: number): Value {
  const size = 2 * widthOf(layout);
  const bytes = reorder(data, at, size, layout.order, scratch);
  switch (layout.type) {
    case "uint16":
      return bytes.readUInt16BE(0);
    case "int16":
      return bytes.readInt16BE(0);
    case "uint32":
      return bytes.readUInt32BE(0);
    case "int32":
      return bytes.readInt32BE(0);
    case "uint64":
      return narrowInteger(bytes.readBigUInt64BE(0));
    case "int64":
      return narrowInteger(bytes.readBigInt64BE(0));
    case "float32":
      return shortestFloat32(bytes.readFloatBE(0));
    case "float64":
      return bytes.readDoubleBE(0);
    case "bool":
      return bytes.readUInt16BE(0) !== 0;
    case "string":
      return decodeText(bytes.subarray(0, size));
    case "mod10k":
      return decodeMod10k(bytes, size);
    case "signmag16":
      return bytes.readInt16BE(0) < 0 ? 0x8000 - bytes.readUInt16BE(0) : bytes.readUInt16BE(0);
  }
}

/** The point's registers as one unsigned number, whatever their type. */
export function bitPattern(layout: RegisterLayout, data: Uint8Array, at: number): bigint {
  const size = 2 * widthOf(layout);
  return BigInt(`0x${reorder(data, at, size, layout.order, scratch).toString("hex", 0, size)}`);
}

/** The least and greatest raw value of an integer type. */
export function integerRange(layout: Pick<RegisterLayout, "type" | "length">): [bigint, bigint] {
  const bits = BigInt(16 * widthOf(layout));
  if (layout.type === "signmag16") return [-0x7fffn, 0x7fffn];
  if (layout.type === "mod10k") return [0n, 0x10000n * MOD10K ** BigInt(widthOf(layout) - 1) - 1n];
  return layout.type.startsWith("int") ? [-(1n << (bits - 1n)), (1n << (bits - 1n)) - 1n] : [0n, (1n << bits) - 1n];
}

const doesNotFit = (text: string): PlenumError => new PlenumError("ValueError", text);

function encodeInteger(layout: RegisterLayout, raw: bigint, bytes: Buffer): void {
  const [least, greatest] = integerRange(layout);
  if (raw < least || raw > greatest) throw doesNotFit(`${raw} does not fit ${layout.type} (${least} to ${greatest}).`);
  const base = layout.type === "mod10k" ? MOD10K : 0x10000n;
  let rest = layout.type === "mod10k" ? raw : BigInt.asUintN(8 * bytes.length, raw);
  if (layout.type === "signmag16" && raw < 0n) rest = 0x8000n - raw;
  for (let i = bytes.length - 2; i > 0; i -= 2, rest /= base) bytes.writeUInt16BE(Number(rest % base), i);
  bytes.writeUInt16BE(Number(rest), 0);
}

function encodeFloat(type: PointType, raw: number, bytes: Buffer): void {
  if (!Number.isFinite(type === "float32" ? Math.fround(raw) : raw)) throw doesNotFit(`${raw} does not fit ${type}.`);
  if (type === "float32") bytes.writeFloatBE(raw);
  else bytes.writeDoubleBE(raw);
}

/** The wire bytes of a raw value. It throws if the value does not fit. */
export function encodeRegisters(layout: RegisterLayout, raw: Value): Buffer {
  const bytes = Buffer.alloc(2 * widthOf(layout));
  if (typeof raw === "string") {
    const size = Buffer.byteLength(raw);
    if (size > bytes.length) throw doesNotFit(`The text takes ${size} bytes, and the point holds ${bytes.length}.`);
    bytes.write(raw);
  } else if (isFloat(layout.type)) encodeFloat(layout.type, Number(raw), bytes);
  else encodeInteger(layout, BigInt(raw as number), bytes);
  return reorder(bytes, 0, bytes.length, layout.order, Buffer.alloc(bytes.length));
}
