// Copying many megabytes into fresh memory takes long enough to delay a poll, so a long frame is filled a part at a time.
import type { Pointer } from "bun:ffi";
import { setImmediate as nextTurn } from "node:timers/promises";
import { libc } from "../libc.ts";
import { lastError, libzmq, newMessage, type ZmqMessage } from "./library.ts";

/** Frees a frame that was never sent. Sending leaves its message empty. */
const leftovers = new FinalizationRegistry<ZmqMessage>((message) => libzmq().zmq_msg_close(message));

/** It lies in libzmq's memory, and is sent with no further copy. It can be sent once. */
export class LongFrame {
  readonly message = newMessage();

  private constructor(readonly length: number) {
    if (libzmq().zmq_msg_init_size(this.message, length) !== 0) throw lastError();
    leftovers.register(this, this.message);
  }

  /** Each character is one byte. The event loop gets a turn after each part. */
  static async of(parts: readonly string[]): Promise<LongFrame> {
    const frame = new LongFrame(lengthOf(parts));
    let address = Number(libzmq().zmq_msg_data(frame.message));
    for (const part of parts.filter(Boolean)) {
      libc().memcpy(address as Pointer, Buffer.from(part, "latin1"), part.length);
      address += part.length;
      await nextTurn();
    }
    return frame;
  }
}

export type OutgoingFrame = string | LongFrame;

export const lengthOf = (frames: readonly OutgoingFrame[]): number =>
  frames.reduce((sum, { length }) => sum + length, 0);
