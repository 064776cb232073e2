import { crc32 } from "node:zlib";

const MOST_FIELDS = 16;
const numbers = new Float64Array(MOST_FIELDS);

/**
 * CRC-32 of a row's fields: first a little-endian double for each, which is a number's value and otherwise -1, and then
 * the bytes of each text and blob, each followed by a zero byte.
 */
export function checksumOf(fields: readonly unknown[]): number {
  for (const [at, field] of fields.entries()) numbers[at] = typeof field === "number" ? field : -1;
  let crc = crc32(numbers.subarray(0, fields.length));
  for (const field of fields)
    if (typeof field === "string" || field instanceof Uint8Array) crc = crc32("\0", crc32(field, crc));
  return crc;
}
