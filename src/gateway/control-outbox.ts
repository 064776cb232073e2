// What waits to be written to one client of the control socket.
import type { Socket } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import { toJson } from "../common/json.ts";
import { OutgoingReply } from "../common/long-json.ts";
import { noteGarbage } from "../common/memory-events.ts";
import { type PoolShare, pools } from "../common/memory-pool.ts";

/** Bytes that a client may fall behind by before it is cut off. */
const MOST_UNSENT = 16 << 20;
/** Bytes. While more than this waits, the client's further requests are not read. */
const BACKLOG = 1 << 20;
/** Bytes that a waiting line costs beside its text. */
const LINE_BYTES = 64;
/** Characters. The socket copies what it cannot write at once, so it gets no more than this at a time. */
const PART = 64 << 10;

/** The bounded queue of lines for one client of the control socket. */
export class Outbox {
  /** When the socket was last given something, in monotonic milliseconds. */
  wroteAt = 0;
  private waiting: (string | OutgoingReply)[] = [];
  private current: OutgoingReply | undefined;
  private isWriting = false;
  private isEnded = false;
  private readonly account: PoolShare;

  /** `onTooSlow` must call `end`. */
  constructor(
    private readonly socket: Socket,
    private readonly onTooSlow: () => void,
  ) {
    this.account = pools.unsentMessages.open(onTooSlow);
    socket.on("close", () => {
      this.isEnded = true;
      this.discard();
      this.current?.close();
    });
  }

  send(message: object): void {
    if (!this.isEnded) this.queue(`${toJson(message)}\n`);
  }

  /** Throws `TooLarge` or `Busy` if there is no memory for it. */
  sendReply(message: object): void {
    if (this.isEnded) return;
    const reply = new OutgoingReply(message, { onEvict: () => this.socket.destroy() });
    this.queue(reply.isShort ? `${reply.rest()}\n` : reply);
  }

  /** Drops what waits, finishes the line under way, and ends the connection after `last`. */
  end(last: object): void {
    if (this.isEnded) return;
    this.isEnded = true;
    this.discard();
    this.waiting.push(`${toJson(last)}\n`);
    this.write();
  }

  private discard(): void {
    for (const item of this.waiting.splice(0)) if (typeof item !== "string") item.close();
    this.account.release();
  }

  private queue(item: string | OutgoingReply): void {
    if (typeof item === "string") {
      noteGarbage(2 * item.length);
      if (this.account.bytes >= MOST_UNSENT || !this.account.addOrEvict(LINE_BYTES + item.length)) {
        this.onTooSlow();
        return;
      }
      if (this.account.bytes > BACKLOG) this.socket.pause();
    }
    this.waiting.push(item);
    this.write();
  }

  private write(): void {
    if (this.isWriting) return;
    this.isWriting = true;
    this.writeAll().catch(() => this.socket.destroy());
  }

  private async writeAll(): Promise<void> {
    const { socket } = this;
    for (let item = this.waiting.shift(); item !== undefined && !socket.destroyed; item = this.waiting.shift()) {
      this.wroteAt = performance.now();
      if (typeof item === "string") {
        const bytes = Buffer.from(item);
        for (let at = 0; at < bytes.length && !socket.destroyed; at += PART)
          if (!socket.write(bytes.subarray(at, at + PART))) await this.drained();
        this.account.release(LINE_BYTES + item.length);
        if (this.account.bytes <= BACKLOG && !this.isEnded) socket.resume();
      } else await this.writeReply(item);
    }
    this.isWriting = false;
    if (this.isEnded) socket.resume().end();
  }

  private async writeReply(reply: OutgoingReply): Promise<void> {
    this.current = reply;
    for (let part = reply.next(); part !== undefined; part = reply.next()) {
      this.wroteAt = performance.now();
      await (this.socket.write(part) ? nextTurn() : this.drained().then(nextTurn));
    }
    reply.close();
    if (!this.socket.destroyed) this.socket.write("\n");
  }

  private drained(): Promise<void> {
    const { socket } = this;
    return new Promise((resolve) => {
      const done = (): void => {
        socket.off("drain", done).off("close", done);
        resolve();
      };
      socket.on("drain", done).on("close", done);
    });
  }
}
