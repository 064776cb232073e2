// modbus-serial writes the requests and reads the replies. Its ports and its matching of replies are not used.
import { EventEmitter } from "node:events";
import modbusSerial from "modbus-serial";
import crc16 from "modbus-serial/utils/crc16.js";
import { PlenumError } from "../../common/errors.ts";
import type { Table } from "./point.ts";
import type { AddressRange } from "./read-plan.ts";

export const READ_FUNCTIONS = { coil: 1, discrete: 2, holding: 3, input: 4 } as const satisfies Record<Table, number>;
export const EXCEPTION_FLAG = 0x80;
const EXCEPTION_LENGTH = 5;

export type ModbusRequest = { unit: number; address: number } & (
  | { fn: 1 | 2 | 3 | 4; count: number }
  | { fn: 5; value: boolean }
  | { fn: 6 | 16; value: Buffer }
);

export function readRequest(unit: number, { table, address, count }: AddressRange): ModbusRequest {
  return { unit, fn: READ_FUNCTIONS[table], address, count };
}

const EXCEPTIONS: Record<number, string> = {
  1: "it does not have this function",
  2: "it has no such address",
  3: "it refuses the value or the size of the request",
  4: "it has an internal fault",
  5: "it needs more time",
  6: "it is busy",
  8: "it has a memory fault",
  10: "the bridge has no path to the unit",
  11: "the bridge got no reply from the unit",
};

/** A device's own refusal of a request. */
export class ModbusException extends PlenumError {
  constructor(readonly exception: number) {
    super(
      "ModbusException",
      `the device answers exception ${exception} (${EXCEPTIONS[exception] ?? "not a standard one"})`,
    );
  }

  get comesFromBridge(): boolean {
    return this.exception === 10 || this.exception === 11;
  }
}

export function withCrc(body: Uint8Array): Buffer {
  const frame = Buffer.allocUnsafe(body.length + 2);
  frame.set(body);
  frame.writeUInt16LE(crc16(body), body.length);
  return frame;
}

export function hasValidCrc(frame: Buffer): boolean {
  return frame.length >= 4 && crc16(frame.subarray(0, -2)) === frame.readUInt16LE(frame.length - 2);
}

/** A request as an RTU frame, and how its reply must look. */
export interface Exchange {
  request: ModbusRequest;
  frame: Buffer;
  /** The first bytes of a normal reply: all of it that the request decides. */
  replyStart: Buffer;
  /** Of a normal reply, with its CRC. */
  replyLength: number;
}

type Done = (error: { modbusCode?: number; message: string } | null, result?: { buffer?: Buffer }) => void;
type Client = { open(): void } & Record<
  `writeFC${ModbusRequest["fn"]}`,
  (...args: [number, number, unknown, Done]) => void
>;

/** A stand-in port, through which modbus-serial's frames are captured and its replies are fed in. */
class LoopPort extends EventEmitter {
  readonly isOpen = true;
  written: Buffer = Buffer.alloc(0);

  open(done: () => void): void {
    done();
  }

  write(frame: Buffer): void {
    this.written = frame;
  }
}

// A CommonJS default import is the class from source, and a wrapper around it once compiled.
const ModbusRTU = ((modbusSerial as { default?: unknown }).default ?? modbusSerial) as new (port: LoopPort) => Client;
const port = new LoopPort();
const client = new ModbusRTU(port);
client.open();

function frameOf(request: ModbusRequest, done: Done): Buffer {
  client[`writeFC${request.fn}`](
    request.unit,
    request.address,
    "count" in request ? request.count : request.value,
    done,
  );
  return port.written;
}

const exchanges = new WeakMap<ModbusRequest, Exchange>();

/** A request that is made at each poll is encoded once. */
export const exchangeFor = (request: ModbusRequest): Exchange => exchanges.getOrInsertComputed(request, encode);

function encode(request: ModbusRequest): Exchange {
  const frame = frameOf(request, () => undefined);
  if (!("count" in request)) return { request, frame, replyStart: frame.subarray(0, 6), replyLength: 8 };
  const size = request.fn <= 2 ? Math.ceil(request.count / 8) : 2 * request.count;
  return { request, frame, replyStart: Buffer.of(request.unit, request.fn, size), replyLength: size + 5 };
}

/** The length of the RTU frame at `at`, if it starts as a reply or an exception to `exchange` does. */
export function replyLengthAt(
  bytes: Buffer,
  at: number,
  { request, replyStart, replyLength }: Exchange,
): number | undefined {
  if (bytes[at] !== request.unit) return undefined;
  if (bytes[at + 1] === (request.fn | EXCEPTION_FLAG)) return EXCEPTION_LENGTH;
  return replyStart.every((byte, index) => bytes[at + index] === byte) ? replyLength : undefined;
}

/** The data of a reply frame that a framing has checked, with or without its CRC. A write has none. It throws the device's exception. */
export function dataOf({ request, replyLength }: Exchange, reply: Buffer): Buffer {
  const isNormal = reply[1] === request.fn;
  // The library would turn each register into a number that nobody needs.
  if (isNormal && "count" in request) return reply.subarray(3, replyLength - 2);
  let outcome: Buffer | Error = Buffer.alloc(0);
  frameOf(request, (error, result) => {
    if (error?.modbusCode !== undefined) outcome = new ModbusException(error.modbusCode);
    else if (error) outcome = new PlenumError("BadReply", error.message);
    else if (result?.buffer) outcome = result.buffer;
  });
  port.emit("data", withCrc(reply.subarray(0, (isNormal ? replyLength : EXCEPTION_LENGTH) - 2)));
  if (outcome instanceof Error) throw outcome;
  return outcome;
}
