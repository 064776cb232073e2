// Records of one layout, sealed: stored by column, and compressed.
import { crc32 } from "node:zlib";
import { unzstd, zstd } from "#host/compress.ts";
import type { Micros } from "../common/time.ts";
import type { Sqlite } from "../host/sqlite.ts";
import { ByteReader, ByteWriter, unzigzag, zigzag } from "./bytes.ts";
import { checksumOf } from "./checksum.ts";
import { readColumn, writeColumn } from "./column-codec.ts";
import { damageError } from "./damage.ts";

/** Values between two pauses of the sealing. */
const VALUES_A_STEP = 4000;

export interface BlockRow {
  seq: number;
  time: Micros;
  values: readonly unknown[];
}

export interface StoredBlock {
  segment: number;
  layout: number;
  first_seq: number;
  last_seq: number;
  min_time: Micros;
  max_time: Micros;
  crc: number;
  rows: Uint8Array;
  deltas: Uint8Array;
  floats: Uint8Array;
}

/** In the order of the table, after its id. */
export const BLOCK_COLUMNS = [
  "segment",
  "layout",
  "first_seq",
  "last_seq",
  "min_time",
  "max_time",
  "crc",
  "rows",
  "deltas",
  "floats",
] as const;
/** `bytesOf`, in SQL. */
export const BLOCK_BYTES = "length(rows) + length(deltas) + length(floats)";

export const bytesOf = ({ rows, deltas, floats }: StoredBlock): number => rows.length + deltas.length + floats.length;

/** All that format 1 had. */
const streamsChecksum = ({ rows, deltas, floats }: Omit<StoredBlock, "crc">): number =>
  crc32(floats, crc32(deltas, crc32(rows)));

/** The top bit is left as format 1 had it, so that an upgrade keeps the row's size and rewrites only its first page. */
export function blockChecksum(block: Omit<StoredBlock, "crc">, ofStreams = streamsChecksum(block)): number {
  const { segment, layout, first_seq, last_seq, min_time, max_time } = block;
  return (ofStreams ^ (checksumOf([segment, layout, first_seq, last_seq, min_time, max_time]) >>> 1)) >>> 0;
}

export function isIntact(stored: StoredBlock): boolean {
  if (![stored.rows, stored.deltas, stored.floats].every((stream) => stream instanceof Uint8Array)) return false;
  const ofStreams = streamsChecksum(stored);
  return stored.crc === blockChecksum(stored, ofStreams) || stored.crc === ofStreams;
}

/** As differences of differences, which a steady rhythm makes small. */
function writeSeries(out: ByteWriter, numbers: readonly number[]): void {
  let [last, lastStep] = [0, 0];
  for (const number of numbers) {
    out.varint(zigzag(number - last - lastStep));
    [last, lastStep] = [number, number - last];
  }
}

function readSeries(reader: ByteReader, count: number, first: number): number[] {
  const numbers = new Array<number>(count);
  for (let at = 0, last = first, step = 0; at < count; at++) {
    step += unzigzag(reader.varint());
    last += step;
    numbers[at] = last;
  }
  return numbers;
}

/** Pauses now and then. `rows` are in the order of their arrival. */
export function* sealBlock(
  segment: number,
  layout: number,
  width: number,
  rows: readonly BlockRow[],
): Generator<undefined, StoredBlock> {
  const [head, deltas, floats] = [new ByteWriter(), new ByteWriter(), new ByteWriter()];
  const times = rows.map((row) => row.time);
  const [min_time, max_time] = [Math.min(...times), Math.max(...times)];
  const first_seq = rows[0]?.seq ?? 0;
  // Times count from the block's earliest, so a block is restamped by its two bounds alone.
  const offsets = times.map((time) => BigInt(time) - BigInt(min_time));
  head.varint(rows.length);
  writeSeries(
    head,
    rows.map((row) => row.seq - first_seq),
  );
  writeSeries(
    head,
    offsets.map((offset) => Number(offset / 1000n)),
  );
  for (const offset of offsets) head.varint(Number(offset % 1000n));
  for (let position = 0, done = 0; position < width; position++, done += rows.length) {
    const before = [deltas.length, floats.length] as const;
    head.varint(
      writeColumn(
        rows.map((row) => row.values[position]),
        deltas,
        floats,
      ),
    );
    head.varint(deltas.length - before[0]);
    head.varint(floats.length - before[1]);
    if (done < VALUES_A_STEP) continue;
    done = 0;
    yield;
  }
  const parts = { rows: zstd(head.bytes), deltas: zstd(deltas.bytes), floats: zstd(floats.bytes) };
  const block = { segment, layout, first_seq, last_seq: rows.at(-1)?.seq ?? 0, min_time, max_time, ...parts };
  return { ...block, crc: blockChecksum(block) };
}

export function insertBlock(database: Sqlite, block: StoredBlock): void {
  const fields = BLOCK_COLUMNS.map((column) => block[column]);
  database.run(`INSERT INTO blocks VALUES (NULL${", ?".repeat(fields.length)})`, ...fields);
}

/** A block being read. A column is unpacked only when it is asked for. */
export class Block {
  readonly times: Micros[];
  private readonly directory: [kind: number, deltasAt: number, floatsAt: number][] = [];
  private readonly columns: unknown[][] = [];
  /** Where the positions are in the unpacked rows, until they are asked for. */
  private positions: ByteReader | number[];
  private deltas: Uint8Array | undefined;
  private floats: Uint8Array | undefined;

  constructor(private readonly stored: StoredBlock) {
    if (!isIntact(stored)) throw damageError("a block of readings does not match its checksum");
    const head = new ByteReader(unzstd(stored.rows));
    const count = head.varint();
    this.positions = new ByteReader(head.bytes, head.at);
    head.skip(count);
    const firstMs = Math.floor(stored.min_time / 1000);
    const firstMicros = stored.min_time - 1000 * firstMs;
    const times = readSeries(head, count, firstMs);
    for (let row = 0; row < count; row++) times[row] = 1000 * (times[row] as number) + (firstMicros + head.varint());
    this.times = times;
    let [deltasAt, floatsAt] = [0, 0];
    while (head.at < head.bytes.length) {
      this.directory.push([head.varint(), deltasAt, floatsAt]);
      deltasAt += head.varint();
      floatsAt += head.varint();
    }
    this.directory.push([0, deltasAt, floatsAt]);
  }

  /** By row. */
  get seqs(): number[] {
    if (!Array.isArray(this.positions))
      this.positions = readSeries(this.positions, this.times.length, this.stored.first_seq);
    return this.positions;
  }

  /** Of its streams, once they are decompressed. */
  get bytesHeld(): number {
    const [, deltasEnd = 0, floatsEnd = 0] = this.directory.at(-1) ?? [];
    return Math.max(bytesOf(this.stored), deltasEnd + floatsEnd);
  }

  get isUnpacked(): boolean {
    return this.columns.length > 0;
  }

  /** By row. */
  column(position: number): unknown[] {
    this.columns[position] ??= this.unpack(position);
    return this.columns[position];
  }

  private unpack(position: number): unknown[] {
    const [kind = 0, deltasAt = 0, floatsAt = 0] = this.directory[position] ?? [];
    const [, deltasEnd = 0, floatsEnd = 0] = this.directory[position + 1] ?? [];
    if (deltasEnd > deltasAt) this.deltas ??= unzstd(this.stored.deltas);
    if (floatsEnd > floatsAt) this.floats ??= unzstd(this.stored.floats);
    const part = (bytes: Uint8Array | undefined, from: number, to: number): Uint8Array =>
      bytes?.subarray(from, to) ?? new Uint8Array();
    return readColumn(
      kind,
      this.times.length,
      new ByteReader(part(this.deltas, deltasAt, deltasEnd)),
      part(this.floats, floatsAt, floatsEnd),
    );
  }
}
