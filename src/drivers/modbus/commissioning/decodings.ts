// The ways to read some raw registers, and which of them best gives a value that the technician expects.

import type { Steps } from "../../../common/steps.ts";
import { flatMapInSteps } from "../../../common/steps.ts";
import type { Value } from "../../device.ts";
import { type ByteOrder, isFloat, ORDERS, type PointType, type Table, widthOf } from "../point.ts";
import { decodeRegisters } from "../registers.ts";
import { scalerFor } from "../scaling.ts";
import type { Words } from "./words.ts";

export interface Decoding {
  table: Table;
  address: number;
  type: PointType;
  order: ByteOrder;
  length?: number;
  value: Value;
}

export interface DecodingMatch extends Decoding {
  scale: number;
  /** Lower is better. One point is as bad as being 1% off. */
  doubt: number;
}

/** Commonest first. */
export const TYPES = ["uint16", "int16", "float32", "uint32", "int32", "float64", "uint64", "int64"] as const;
const SCALES = [1, 0.1, 0.01, 0.001, 0.0001, 10, 100, 1000];
/** The furthest that a match may be from the expected value, as a fraction of it. */
const TOLERANCE = 0.1;
const LONGEST_TEXT = 4;

// How rare each choice is in real register maps.
const ORDER_DOUBT: Record<ByteOrder, number> = { ABCD: 0, CDAB: 0.3, BADC: 1.2, DCBA: 1 };
const WIDTH_DOUBT: Record<number, number> = { 1: 0, 2: 0.4, 4: 1.2 };

function bytesAt({ words }: Words, address: number, count: number): Buffer | undefined {
  const bytes = Buffer.alloc(2 * count);
  for (let index = 0; index < count; index++) {
    const word = words.get(address + index);
    if (word === undefined) return undefined;
    bytes.writeUInt16BE(word, 2 * index);
  }
  return bytes;
}

function isPlausible(type: PointType, value: Value): boolean {
  const size = Math.abs(Number(value));
  if (type.startsWith("int") && Number(value) >= 0) return false;
  return isFloat(type) ? size === 0 || (size >= 1e-6 && size <= 1e12) : size <= 1e13;
}

/** Each reading of the registers from `address` on that could be a measurement. A signed type shows only if negative. */
export function decodingsAt(words: Words, address: number): Decoding[] {
  const { table } = words;
  const decodings: Decoding[] = [];
  for (const type of TYPES) {
    const bytes = bytesAt(words, address, widthOf({ type }));
    for (const order of bytes ? (bytes.length > 2 ? ORDERS : (["ABCD", "BADC"] as const)) : []) {
      const value = decodeRegisters({ type, order }, bytes as Buffer, 0);
      if (isPlausible(type, value)) decodings.push({ table, address, type, order, value });
    }
  }
  const text = bytesAt(words, address, LONGEST_TEXT)?.toString("latin1").replace(/\0+$/, "") ?? "";
  if (/^[\w .,:/-]{4,}$/.test(text))
    decodings.push({ table, address, type: "string", order: "ABCD", length: LONGEST_TEXT, value: text });
  return decodings;
}

function doubtOf({ address, type, order, value }: Decoding, scale: number): number {
  const width = widthOf({ type });
  if (!isFloat(type)) return ORDER_DOUBT[order] + (WIDTH_DOUBT[width] ?? 0) + (scale > 1 || scale < 0.01 ? 0.5 : 0.2);
  // One register off with its words swapped, a float keeps about its value, and gains the noise of its neighbour's digits.
  const hasNoise = Number(Number(value).toPrecision(5)) !== value;
  return ORDER_DOUBT[order] + (width > 2 ? 1 : 0) + (address % 2) * 0.5 + (hasNoise ? 0.8 : 0) + (scale === 1 ? 0 : 2);
}

/** Best first. `distanceOf` says how far an address is from where the technician looked. */
export function* rankMatches(
  decodings: readonly Decoding[],
  expected: number,
  distanceOf: (address: number) => number,
): Steps<DecodingMatch[]> {
  const digitsGiven = expected.toExponential().replace(/e.*|\D/g, "").length;
  const scalers = SCALES.map((scale) => [scale, scalerFor({ scale, offset: 0 }, false)] as const);
  const matches = yield* flatMapInSteps(decodings, (decoding) =>
    typeof decoding.value !== "number"
      ? []
      : scalers.flatMap(([scale, scaled]): DecodingMatch[] => {
          const value = Number(scaled(decoding.value as number));
          const off = Math.abs(value / expected - 1);
          // A match to more than three digits is unlikely to be chance.
          const agreement = Math.max(0, Math.min(digitsGiven, -Math.log10(off)) - 3);
          const doubt = 100 * off - agreement + doubtOf(decoding, scale) + 0.3 * distanceOf(decoding.address);
          return off <= TOLERANCE ? [{ ...decoding, value, scale, doubt }] : [];
        }),
  );
  return matches.sort((a, b) => a.doubt - b.doubt);
}
