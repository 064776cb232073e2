// An HTTP reply goes to Central a piece at a time, as it asks, so a download or a live stream needs no memory.
import { MINUTE } from "../../../src/common/duration.ts";
import { PlenumError } from "../../../src/common/errors.ts";
import type { AgentClock } from "../../../src/kernel/agent.ts";
import { type Cancel, sleep } from "../../../src/kernel/clock.ts";
import { PIECE, type ReplyChunk, type TunnelReply } from "../../../src/vip/fleet-protocol.ts";

const MOST_OPEN = 32;
/** Milliseconds for which more of a stream is awaited, to go in the same piece. */
const GATHER = 50;

interface Open {
  reader: ReadableStreamDefaultReader<Uint8Array>;
  next: Promise<{ value?: Uint8Array | undefined }>;
  expire: Cancel;
}

/** The HTTP replies that Central has begun to read and not yet finished. */
export class Replies {
  private readonly open = new Map<string, Open>();

  constructor(private readonly clock: AgentClock) {}

  async begin({ status, headers, body }: Response): Promise<TunnelReply> {
    const head = { status, type: headers.get("Content-Type") ?? "", gzip: headers.get("Content-Encoding") === "gzip" };
    if (!body) return { ...head, data: "" };
    if (this.open.size >= MOST_OPEN) this.close(this.open.keys().next().value as string);
    const [id, reader] = [crypto.randomUUID(), body.getReader() as Open["reader"]];
    this.open.set(id, { reader, next: reader.read(), expire: () => undefined });
    return { ...head, ...(await this.read(id)) };
  }

  async read(id: string): Promise<ReplyChunk> {
    const open = this.open.get(id);
    if (!open) throw new PlenumError("NotFound", "That reply has ended.");
    open.expire();
    open.expire = this.clock.after(2 * MINUTE, () => this.close(id));
    const chunks: Uint8Array[] = [];
    const piece = (more?: string): ReplyChunk => ({ data: Buffer.concat(chunks).toString("base64"), more });
    await open.next;
    const enough = sleep(this.clock, GATHER).then(() => undefined);
    for (let room = PIECE; room > 0; ) {
      const read = await Promise.race([open.next, enough]);
      if (!read) break;
      const { value } = read;
      if (!value) {
        this.close(id);
        return piece();
      }
      chunks.push(value.subarray(0, room));
      open.next = value.length > room ? Promise.resolve({ value: value.subarray(room) }) : open.reader.read();
      room -= value.length;
    }
    return piece(id);
  }

  /** With no id, all of them. */
  close(id?: string): void {
    for (const [key, { reader, expire }] of this.open) {
      if (key !== (id ?? key)) continue;
      expire();
      this.open.delete(key);
      reader.cancel().catch(() => undefined);
    }
  }
}
