import type { Value } from "../drivers/device.ts";
import { EXCEPTION_FLAG, READ_FUNCTIONS } from "../drivers/modbus/messages.ts";
import { holdsBits, type ModbusPoint, TABLES, type Table } from "../drivers/modbus/point.ts";
import { NoValue, PointCodec } from "../drivers/modbus/point-codec.ts";
import { MOST_REGISTERS } from "../drivers/modbus/read-plan.ts";

const ILLEGAL_FUNCTION = 1;
const ILLEGAL_ADDRESS = 2;
const ILLEGAL_VALUE = 3;
const MOST_BITS = 2000;
const COIL_ON = 0xff00;

/** The server side of Modbus for one unit. An address that was never set answers exception 2. */
export class SimulatedUnit {
  /** Words, or 0 and 1, by address. */
  readonly tables: Record<Table, Map<number, number>> = {
    holding: new Map(),
    input: new Map(),
    coil: new Map(),
    discrete: new Map(),
  };

  setWords(table: Table, address: number, words: Iterable<number>): this {
    for (const [index, word] of [...words].entries()) this.tables[table].set(address + index, word);
    return this;
  }

  set(point: ModbusPoint, value: Value): void {
    if (holdsBits(point.table)) this.setWords(point.table, point.address, [Number(value)]);
    else this.setWords(point.table, point.address, wordsOf(new PointCodec(point).encode(value, () => undefined)));
  }

  get(point: ModbusPoint): Value | undefined {
    const codec = new PointCodec(point);
    const raw = codec.raw(this.pack(point.table, point.address, 4), 0);
    const value = raw instanceof NoValue ? raw : codec.scaled(raw, () => undefined);
    return value instanceof NoValue ? undefined : value;
  }

  /** Takes a request and gives its reply, each from the function code on. */
  answer(request: Buffer): Buffer {
    const fn = request[0] ?? 0;
    const outcome = request.length < 5 ? ILLEGAL_FUNCTION : this.carryOut(fn, request);
    return typeof outcome === "number" ? Buffer.of(fn | EXCEPTION_FLAG, outcome) : outcome;
  }

  private carryOut(fn: number, request: Buffer): Buffer | number {
    const address = request.readUInt16BE(1);
    const second = request.readUInt16BE(3);
    const table = TABLES.find((name) => READ_FUNCTIONS[name] === fn);
    if (table) {
      if (second < 1 || second > (holdsBits(table) ? MOST_BITS : MOST_REGISTERS)) return ILLEGAL_VALUE;
      const data = this.pack(table, address, second);
      return this.has(table, address, second) ? Buffer.concat([Buffer.of(fn, data.length), data]) : ILLEGAL_ADDRESS;
    }
    if (fn !== 5 && fn !== 6 && fn !== 16) return ILLEGAL_FUNCTION;
    if ((fn === 5 && second !== 0 && second !== COIL_ON) || (fn === 16 && request.length !== 6 + 2 * second))
      return ILLEGAL_VALUE;
    const words = fn === 16 ? wordsOf(request.subarray(6)) : [fn === 5 ? Number(second === COIL_ON) : second];
    const target = fn === 5 ? "coil" : "holding";
    if (!this.has(target, address, words.length)) return ILLEGAL_ADDRESS;
    this.setWords(target, address, words);
    return request.subarray(0, 5);
  }

  private has(table: Table, address: number, count: number): boolean {
    return Array.from({ length: count }).every((_, index) => this.tables[table].has(address + index));
  }

  private pack(table: Table, address: number, count: number): Buffer {
    const data = Buffer.alloc(holdsBits(table) ? Math.ceil(count / 8) : 2 * count);
    for (let index = 0; index < count; index++) {
      const word = this.tables[table].get(address + index) ?? 0;
      if (holdsBits(table)) data[index >> 3] = (data[index >> 3] ?? 0) | (word << (index & 7));
      else data.writeUInt16BE(word, 2 * index);
    }
    return data;
  }
}

function wordsOf(bytes: Buffer): number[] {
  return Array.from({ length: bytes.length >> 1 }, (_, index) => bytes.readUInt16BE(2 * index));
}
