// Little-endian base-128 varints, for whole numbers up to 2^53.

export const zigzag = (value: number): number => (value < 0 ? -2 * value - 1 : 2 * value);
export const unzigzag = (value: number): number => ((value & 1) === 0 ? value / 2 : -(value + 1) / 2);

/** Appends numbers and bytes to a buffer that grows. */
export class ByteWriter {
  length = 0;
  private buffer: Buffer = Buffer.allocUnsafeSlow(1 << 12);

  /** It is good only until the next write. */
  get bytes(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  varint(value: number): void {
    const buffer = this.room(8);
    let rest = value;
    for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) buffer[this.length++] = (rest % 0x80) | 0x80;
    buffer[this.length++] = rest;
  }

  raw(bytes: Uint8Array): void {
    this.room(bytes.length).set(bytes, this.length);
    this.length += bytes.length;
  }

  double(value: number): void {
    this.length = this.room(8).writeDoubleLE(value, this.length);
  }

  private room(size: number): Buffer {
    if (this.length + size > this.buffer.length) this.buffer = Buffer.concat([this.buffer], 2 * (this.length + size));
    return this.buffer;
  }
}

/** Reads what a `ByteWriter` wrote, in the same order. */
export class ByteReader {
  constructor(
    readonly bytes: Uint8Array,
    public at = 0,
  ) {}

  varint(): number {
    let value = this.bytes[this.at++] ?? 0;
    if (value < 0x80) return value;
    const second = this.bytes[this.at++] ?? 0;
    value = (value & 0x7f) | ((second & 0x7f) << 7);
    for (let weight = 0x4000, byte = second; byte >= 0x80; weight *= 0x80) {
      byte = this.bytes[this.at++] ?? 0;
      value += (byte & 0x7f) * weight;
    }
    return value;
  }

  /** Passes over some varints. */
  skip(count: number): void {
    let { at } = this;
    for (let left = count; left > 0; at++) if ((this.bytes[at] ?? 0) < 0x80) left--;
    this.at = at;
  }

  take(length: number): Buffer {
    this.at += length;
    return Buffer.from(this.bytes.buffer, this.bytes.byteOffset + this.at - length, length);
  }
}
