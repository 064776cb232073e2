// Copying many megabytes into fresh memory takes long enough to delay a poll, so a long frame is filled a part at a time.

import { pointerAfter } from "#host/ffi.ts";
import { addressOfFree } from "#host/libzmq.ts";
import { lazily } from "../../common/lazily.ts";
import { pools, shortOfMemory } from "../../common/memory-pool.ts";
import { libc } from "../libc.ts";
import type { Pointer } from "../types/ffi.ts";
import { heap } from "./heap.ts";
import { lastError, libzmq, newMessage, type ZmqMessage } from "./library.ts";

/** Bytes. A block of this size grows by remapping its pages, with no copy. */
const GROWTH = 1 << 20;

/** For libzmq to call when it has sent a block. */
const freeAddress = lazily(addressOfFree);

/** It lies in libzmq's memory, and is sent with no further copy. It can be sent once, and must then be closed. */
export class LongFrame {
  length = 0;
  private address: Pointer | null = null;
  private capacity = 0;
  private finished: ZmqMessage | undefined;
  private readonly account = pools.replies.open();

  /** Each character is one byte. */
  append(part: string): void {
    if (this.length + part.length > this.capacity) {
      this.capacity = this.length + part.length + GROWTH;
      const address = heap().realloc(this.address, this.capacity);
      if (!address) throw shortOfMemory("the reply");
      this.address = address;
    }
    libc().memcpy(pointerAfter(this.address as Pointer, this.length), Buffer.from(part, "latin1"), part.length);
    this.length += part.length;
    this.account.add(part.length);
  }

  /** Nothing can be appended afterwards. */
  get message(): ZmqMessage {
    if (this.finished) return this.finished;
    const message = newMessage();
    const address = heap().realloc(this.address, this.length) ?? this.address;
    this.address = address;
    if (libzmq().zmq_msg_init_data(message, address, this.length, freeAddress(), null) !== 0) throw lastError();
    [this.finished, this.address] = [message, null];
    return message;
  }

  /** Frees it, if it was not sent. Sending leaves its message empty. */
  close(): void {
    if (this.finished) libzmq().zmq_msg_close(this.finished);
    else heap().free(this.address);
    [this.finished, this.address] = [undefined, null];
    this.account.release();
  }
}

export type OutgoingFrame = string | LongFrame;

export const lengthOf = (frames: readonly OutgoingFrame[]): number =>
  frames.reduce((sum, { length }) => sum + length, 0);

export function closeFrames(frames: readonly OutgoingFrame[]): void {
  for (const frame of frames) if (typeof frame !== "string") frame.close();
}
