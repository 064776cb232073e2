import asn1 from "bacstack/lib/asn1.js";
import { PlenumError } from "../../../common/errors.ts";
import { toJson } from "../../../common/json.ts";
import { ANY, type Datum, FIRST_YEAR, TAG } from "./datum.ts";
import { instanceOf, type ObjectId, parseObject, typeOf } from "./names.ts";

const TYPE_NAMES: Record<number, string> = {
  [TAG.boolean]: "true or false",
  [TAG.unsigned]: "a whole number from 0",
  [TAG.signed]: "a whole number",
  [TAG.real]: "a number that fits 32 bits",
  [TAG.double]: "a number",
  [TAG.octetString]: "hexadecimal text",
  [TAG.characterString]: "text",
  [TAG.bitString]: 'bits, like "0100"',
  [TAG.enumerated]: "a whole number from 0",
  [TAG.date]: 'a date, like "2026-03-01"',
  [TAG.time]: 'a time, like "14:30:00"',
  [TAG.objectId]: 'an object, like "analogInput:1"',
};
/** Room for any one tag's header and fixed-size content. */
const MARGIN = 32;

function integerBytes(value: unknown, isSigned: boolean): Buffer | undefined {
  if (typeof value !== "bigint" && !Number.isSafeInteger(value)) return undefined;
  const whole = BigInt(value as number);
  const size = [1, 2, 3, 4, 5, 6, 7, 8].find(
    (bytes) => (isSigned ? BigInt.asIntN : BigInt.asUintN)(8 * bytes, whole) === whole,
  );
  return size === undefined
    ? undefined
    : Buffer.from(
        BigInt.asUintN(8 * size, whole)
          .toString(16)
          .padStart(2 * size, "0"),
        "hex",
      );
}

function fieldBytes(text: string, pattern: RegExp, limits: number[], first = 0): Buffer | undefined {
  const fields = pattern.exec(text)?.slice(1);
  const numbers = fields?.map((field = "0", index) =>
    field === "*" ? ANY : Number(field) - (index === 0 ? first : 0),
  );
  return numbers?.every((number, index) => number === ANY || (number >= 0 && number <= (limits[index] ?? 0)))
    ? Buffer.from(numbers)
    : undefined;
}

function dateBytes(text: string): Buffer | undefined {
  const fields = fieldBytes(text, /^(\d{4}|\*)-(\d\d|\*)-(\d\d|\*)$/, [254, 14, 34], FIRST_YEAR);
  const day = new Date(`${text}T00:00Z`).getUTCDay();
  return fields && Buffer.of(...fields, text.includes("*") || Number.isNaN(day) ? ANY : day || 7);
}

function bitBytes(bits: string): Buffer {
  const octets = bits.match(/.{1,8}/g)?.map((octet) => Number.parseInt(octet.padEnd(8, "0"), 2)) ?? [];
  return Buffer.of(8 * octets.length - bits.length, ...octets);
}

/** The content of the types that bacstack cuts to 32 bits, or writes wrongly. */
function contentOf({ tag, value }: Datum): Buffer | undefined {
  if (tag === TAG.unsigned || tag === TAG.enumerated || tag === TAG.signed)
    return integerBytes(value, tag === TAG.signed);
  if (typeof value !== "string") return undefined;
  if (tag === TAG.characterString) return Buffer.from(`\0${value}`);
  if (tag === TAG.octetString) return /^([\da-f]{2})*$/i.test(value) ? Buffer.from(value, "hex") : undefined;
  if (tag === TAG.bitString) return /^[01]*$/.test(value) ? bitBytes(value) : undefined;
  if (tag === TAG.date) return dateBytes(value);
  return tag === TAG.time
    ? fieldBytes(value, /^(\d\d|\*):(\d\d|\*)(?::(\d\d|\*))?(?:\.(\d\d|\*))?$/, [23, 59, 59, 99])
    : undefined;
}

function isForBacstack({ tag, value }: Datum): boolean {
  if (tag === TAG.real) return typeof value === "number" && Number.isFinite(Math.fround(value));
  return (
    (tag === TAG.double && Number.isFinite(value)) ||
    (tag === TAG.boolean && typeof value === "boolean") ||
    tag === TAG.null
  );
}

/** Builds tagged values with bacstack's encoders, in a buffer that grows. */
export class TagWriter {
  private readonly out: BacstackWriter;

  constructor(size = 0) {
    this.out = { buffer: Buffer.allocUnsafe(size + 2 * MARGIN), offset: 0 };
  }

  get bytes(): Buffer {
    return this.out.buffer.subarray(0, this.out.offset);
  }

  /** Lets one of bacstack's encoders write up to a few dozen bytes. */
  with(encode: (out: BacstackWriter) => void): this {
    encode(this.room(0));
    return this;
  }

  raw(bytes: Uint8Array): this {
    this.room(bytes.length).buffer.set(bytes, this.out.offset);
    this.out.offset += bytes.length;
    return this;
  }

  open(tag: number): this {
    return this.with((out) => asn1.encodeOpeningTag(out, tag));
  }

  close(tag: number): this {
    return this.with((out) => asn1.encodeClosingTag(out, tag));
  }

  /** Writes nothing for undefined. */
  number(tag: number, value: number | undefined): this {
    return value === undefined ? this : this.with((out) => asn1.encodeContextUnsigned(out, tag, value));
  }

  object(tag: number, object: ObjectId): this {
    return this.with((out) => asn1.encodeContextObjectId(out, tag, typeOf(object), instanceOf(object)));
  }

  /** Throws if the value is not of its tag's type. */
  datum(datum: Datum): this {
    const { tag, value } = datum;
    const object = tag === TAG.objectId ? parseObject(String(value)) : undefined;
    const content = contentOf(datum);
    if (content) return this.with((out) => asn1.encodeTag(out, tag, false, content.length)).raw(content);
    if (object === undefined && !isForBacstack(datum)) {
      throw new PlenumError(
        "ValueError",
        `${toJson(value)} is not ${TYPE_NAMES[tag] ?? "of a type that can be written"}.`,
      );
    }
    const given = object === undefined ? value : { type: typeOf(object), instance: instanceOf(object) };
    return this.with((out) => asn1.bacappEncodeApplicationData(out, { type: tag, value: given }));
  }

  /** Between an opening and a closing tag. */
  values(tag: number, data: readonly Datum[]): this {
    this.open(tag);
    for (const datum of data) this.datum(datum);
    return this.close(tag);
  }

  private room(size: number): BacstackWriter {
    const { out } = this;
    const needed = out.offset + size + MARGIN;
    if (needed > out.buffer.length) out.buffer = Buffer.concat([out.buffer], 2 * needed);
    return out;
  }
}
