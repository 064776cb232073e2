import { PlenumError } from "../../common/errors.ts";
import type { Framing, OnLate } from "./framing.ts";
import { type Exchange, replyLengthAt } from "./messages.ts";

const HEADER = 6;
const NOTHING = Buffer.alloc(0);

/** A header has protocol 0 and a length of 3 to 254. Its bytes that have not come yet pass. */
function startsLikeHeader(bytes: Buffer): boolean {
  const [, , protocolHigh = 0, protocolLow = 0, lengthHigh = 0, length = 3] = bytes;
  return protocolHigh === 0 && protocolLow === 0 && lengthHigh === 0 && length >= 3 && length <= 254;
}

/** Modbus TCP: each frame has a header with its length and a 16-bit transaction number. */
export class TcpFraming implements Framing {
  private unread: Buffer = NOTHING;
  private transaction = 0;
  private open: Exchange | undefined;

  constructor(private readonly onLate: OnLate) {}

  /** The rest of a torn frame may never come, and the next reply would be taken for it. */
  get isOutOfStep(): boolean {
    return !this.open && this.unread.length > 0;
  }

  guardRead(): undefined {
    return undefined;
  }

  begin(exchange: Exchange): Buffer {
    this.open = exchange;
    this.transaction = (this.transaction + 1) & 0xffff;
    const length = exchange.frame.length - 2;
    const frame = Buffer.alloc(HEADER + length);
    frame.writeUInt16BE(this.transaction, 0);
    frame.writeUInt16BE(length, 4);
    exchange.frame.copy(frame, HEADER, 0, length);
    return frame;
  }

  receive(bytes: Buffer): Buffer | undefined {
    this.unread = this.unread.length > 0 ? Buffer.concat([this.unread, bytes]) : bytes;
    let reply: Buffer | undefined;
    while (this.unread.length > 0) {
      if (!startsLikeHeader(this.unread)) throw new PlenumError("BadReply", "it sends bytes that are not Modbus TCP");
      const end = HEADER + (this.unread[5] ?? 0);
      if (this.unread.length < end) break;
      const body = this.unread.subarray(HEADER, end);
      if (this.open && this.unread.readUInt16BE(0) === this.transaction) reply = this.close(this.open, body);
      else this.onLate(body[0] ?? 0);
      this.unread = this.unread.subarray(end);
    }
    return reply;
  }

  abandon(): boolean {
    this.open = undefined;
    return this.unread.length > 0;
  }

  reset(): void {
    this.open = undefined;
    this.unread = NOTHING;
  }

  private close(exchange: Exchange, body: Buffer): Buffer {
    this.open = undefined;
    const { unit } = exchange.request;
    // Units 0 and 255 mean the host itself, which may answer under its own number.
    if (unit === 0 || unit === 255) body[0] = unit;
    if (replyLengthAt(body, 0, exchange) === body.length + 2) return body;
    throw new PlenumError("BadReply", "its reply does not match the request");
  }
}
