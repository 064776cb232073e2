// JSON of results that are too long to encode in one go, such as a month of readings.
import { PlenumError } from "./errors.ts";
import { isRecord, toJson } from "./json.ts";
import { budgetFor } from "./memory-budget.ts";
import { noteDrop, noteGarbage } from "./memory-events.ts";
import { type PoolShare, pools, shortOfMemory } from "./memory-pool.ts";
import { formatBytes } from "./text.ts";
import { PackedList, sizeOf } from "./value-size.ts";

/** Bytes of values that are encoded in one go, and characters of a part. */
const PART = 64 << 10;
/** Bytes. The reply to a call that changes something is smaller, and must not be refused. */
const NEVER_REFUSED = 16 << 10;
/** Bytes. A reply of this size, such as a status, may overdraw the pool that longer ones have filled. */
const SMALL_REPLY = 1 << 20;

/** Bytes of buffers, and of the state of gzip, that a reply in parts needs. */
const STREAM_BYTES = 256 << 10;

const isPlain = (value: unknown): value is Record<string, unknown> =>
  isRecord(value) && Object.getPrototypeOf(value) === Object.prototype && !("toJSON" in value);

function* piecesOfList(list: unknown[] | PackedList): Generator<string> {
  yield "[";
  for (let at = 0; at < list.length; ) {
    if (at > 0) yield ",";
    const items: unknown[] = [];
    for (let size = 0; at < list.length; at++) {
      const item = list.at(at);
      size += sizeOf(item, PART);
      if (size > PART && items.length > 0) break;
      items.push(item);
    }
    yield* items.length === 1 ? piecesOf(items[0]) : [toJson(items).slice(1, -1)];
  }
  yield "]";
}

function* piecesOf(value: unknown): Generator<string> {
  if (sizeOf(value, PART) <= PART) yield toJson(value);
  else if (Array.isArray(value) || value instanceof PackedList) yield* piecesOfList(value);
  else if (isPlain(value)) {
    const keys = Object.keys(value).filter((key) => !["undefined", "function", "symbol"].includes(typeof value[key]));
    yield "{";
    for (const [at, key] of keys.entries()) {
      yield `${at > 0 ? "," : ""}${JSON.stringify(key)}:`;
      yield* piecesOf(value[key]);
    }
    yield "}";
  } else yield toJson(value);
}

/** `toJson` in parts of about 64 kB, each made when it is asked for. No part is empty. */
export function* jsonParts(value: unknown): Generator<string, undefined> {
  let text = "";
  for (const piece of piecesOf(value)) {
    text += piece;
    if (text.length < PART) continue;
    noteGarbage(4 * text.length);
    yield text;
    text = "";
  }
  if (text) yield text;
}

export const replyTooLarge = (): PlenumError =>
  new PlenumError(
    "TooLarge",
    `The reply is larger than ${formatBytes(budgetFor("longestReply"))}, the most for this gateway's memory. Ask for less at once.`,
  );

export interface ReplyOptions {
  /** Called if the client has stopped reading, and another needs the memory. It must end the connection. */
  onEvict?: () => void;
  /** How many times the result's size the transport needs. */
  copies?: number;
  /** For a reply that is not JSON. */
  encode?: (result: unknown) => Generator<string, undefined>;
}

/** A result on its way to a client. It is encoded as the client reads, and is charged for until it is closed. */
export class OutgoingReply {
  /** Of the result in memory. */
  readonly bytes: number;
  /** Whether it has only one part. */
  readonly isShort: boolean;
  private parts: Generator<string, undefined> | undefined;
  private readonly account: PoolShare;

  /** Throws `TooLarge` or `Busy`. */
  constructor(result: unknown, { onEvict, copies = 1, encode }: ReplyOptions = {}) {
    this.bytes = sizeOf(result);
    this.isShort = this.bytes <= PART;
    noteGarbage(this.bytes);
    if (this.bytes > budgetFor("longestReply")) throw replyTooLarge();
    const { replies } = pools;
    if (this.bytes > NEVER_REFUSED && !replies.hasRoom(this.bytes > SMALL_REPLY ? 1 : 2))
      throw shortOfMemory("the reply");
    const evict = (): void => {
      this.close();
      noteDrop("unread reply");
      onEvict?.();
    };
    this.account = replies.open(onEvict && !this.isShort ? evict : undefined);
    this.account.add(copies * this.bytes + (this.isShort ? 0 : STREAM_BYTES));
    this.parts = (encode ?? (this.isShort ? whole : jsonParts))(result);
  }

  /** Undefined at the end, and once it is closed. */
  next(): string | undefined {
    this.account.touch();
    return this.parts?.next().value;
  }

  /** All that is left, in one go. It is closed afterwards. */
  rest(): string {
    try {
      return [...(this.parts ?? [])].join("");
    } finally {
      this.close();
    }
  }

  close(): void {
    this.parts = undefined;
    this.account.release();
  }
}

function* whole(value: unknown): Generator<string, undefined> {
  yield toJson(value);
}
