import { budgetFor, scaledToMemory } from "../../common/memory-budget.ts";
import { type Dropped, noteDrop, noteGarbage } from "../../common/memory-events.ts";
import { libc, shutDownSocket, wordsOf } from "../libc.ts";
import type { Pointer } from "../types/ffi.ts";
import { heap } from "./heap.ts";
import { cString, lastError, libzmq, newMessage, uninterrupted, wasInterrupted } from "./library.ts";
import type { OutgoingFrame } from "./long-frame.ts";
import { wakeSoon, watchDescriptor } from "./waker.ts";

const TYPES = { pair: 0, sub: 2, dealer: 5, router: 6, pull: 7, push: 8, xpub: 9 };
const OPTIONS = {
  routingId: 5,
  subscribe: 6,
  unsubscribe: 7,
  linger: 17,
  backlog: 19,
  longestReconnect: 21,
  largestFrame: 22,
  sendQueue: 23,
  receiveQueue: 24,
  mandatory: 33,
  keepalive: 34,
  keepaliveCount: 35,
  keepaliveIdle: 36,
  keepaliveInterval: 37,
  ipv6: 42,
  curveServer: 47,
  curvePublicKey: 48,
  curveSecretKey: 49,
  curveServerKey: 50,
  zapDomain: 55,
  noDrop: 69,
  longestRetransmit: 80,
};
const [FD, EVENTS, LAST_ENDPOINT] = [14, 15, 32];
const [DONT_WAIT, MORE] = [1, 2];
const EHOSTUNREACH = 113;
const EVENT_NAMES = {
  4: "retried",
  32: "accepted",
  512: "closed",
  2048: "broken",
  4096: "greeted",
  8192: "broken",
  16384: "denied",
} as const;
/** Milliseconds of receiving before other work gets its turn. */
const SLICE = 4;

/** Bytes that a frame costs beside its content. */
const FRAME_BYTES = 64;
/** Bytes. No frame of a monitor is longer. */
const LONGEST_EVENT = 1024;

/** Messages in one of libzmq's own queues, for each connection. It does not count their bytes, so they are short. */
export const shortQueue = (): number => Math.min(scaledToMemory(8), 32);

/** A peer that vanishes is noticed within about a minute. */
const DEFAULTS: SocketOptions = {
  linger: 0,
  keepalive: 1,
  keepaliveIdle: 30,
  keepaliveInterval: 10,
  keepaliveCount: 3,
  longestRetransmit: 60_000,
};

export type SocketType = keyof typeof TYPES;
export type SocketOptions = Partial<Record<keyof typeof OPTIONS, number | Uint8Array>>;
export type SocketEvent = (typeof EVENT_NAMES)[keyof typeof EVENT_NAMES];
/** Each character is one byte. */
export type Frames = string[];

const scratch = Buffer.allocUnsafeSlow(1 << 16);
const [USER_ID, SOURCE_FD] = [cString("User-Id"), cString("__fd")];

/** A libzmq socket that never blocks the event loop. */
export class ZmqSocket {
  /** Called after each poll of the socket, when a queue that was full may have room. */
  onTurn: (() => void) | undefined;
  /** Called with the descriptor of a connection whose message was too long, and has been dropped. */
  onTooLong: ((fd: number) => void) | undefined;
  /** Asked, with its connection's descriptor, before a long frame is copied. True drops its message. */
  isUnwanted: ((fd: number) => boolean) | undefined;
  /** While it gives true, messages wait in libzmq. `wakeSoon` makes the socket ask again. */
  isPaused: (() => boolean) | undefined;
  private isClosed = false;
  private stopWatching: (() => void) | undefined;
  private monitor: ZmqSocket | undefined;
  private receiver: ((frames: Frames) => void) | undefined;
  private readonly handle: Pointer;
  /** The last frame received. */
  private readonly incoming = newMessage();
  private readonly takeFrame = (): number => libzmq().zmq_msg_recv(this.incoming, this.handle, DONT_WAIT);

  constructor(
    private readonly context: Pointer,
    type: SocketType,
    options: SocketOptions = {},
  ) {
    const handle = libzmq().zmq_socket(context, TYPES[type]);
    if (!handle) throw lastError();
    this.handle = handle;
    libzmq().zmq_msg_init(this.incoming);
    heap();
    this.set({ ...DEFAULTS, receiveQueue: shortQueue(), ...options });
  }

  /** For the message being received: the name that the authenticator gave its connection. */
  get senderName(): string {
    return String(libzmq().zmq_msg_gets(this.incoming, USER_ID) ?? "");
  }

  get senderDescriptor(): number {
    return Number(String(libzmq().zmq_msg_gets(this.incoming, SOURCE_FD) ?? "") || -1);
  }

  /** Most options apply to later binds and connects. */
  set(options: SocketOptions): void {
    if (this.isClosed) return;
    for (const [name, value] of Object.entries(options)) {
      const bytes =
        typeof value !== "number"
          ? value
          : name === "largestFrame"
            ? BigInt64Array.of(BigInt(value))
            : Int32Array.of(value);
      const option = OPTIONS[name as keyof typeof OPTIONS];
      if (libzmq().zmq_setsockopt(this.handle, option, bytes.byteLength > 0 ? bytes : null, bytes.byteLength) !== 0)
        throw lastError();
    }
    wakeSoon();
  }

  /** Returns the address that it got. */
  bind(address: string): string {
    this.set({ ipv6: Number(address.includes("[")) });
    if (uninterrupted(() => libzmq().zmq_bind(this.handle, cString(address))) !== 0) throw lastError();
    return this.get(LAST_ENDPOINT, 256).toString().replace(/\0.*/s, "");
  }

  connect(address: string): void {
    this.set({ ipv6: Number(address.includes("[")) });
    if (uninterrupted(() => libzmq().zmq_connect(this.handle, cString(address))) !== 0) throw lastError();
  }

  /** It never waits. */
  send(frames: readonly OutgoingFrame[]): "sent" | "full" | "gone" {
    if (this.isClosed) return "gone";
    for (let at = 0; at < frames.length; at++) {
      if (this.sendFrame(frames[at] as OutgoingFrame, DONT_WAIT | (at < frames.length - 1 ? MORE : 0)) >= 0) continue;
      if (!wasInterrupted()) return this.whyNotSent();
      at--;
    }
    wakeSoon();
    return "sent";
  }

  receive(receiver: (frames: Frames) => void): void {
    this.receiver = receiver;
    this.stopWatching ??= watchDescriptor(this.get(FD, 4).readInt32LE(), () => this.turn());
  }

  /**
   * Tells of connections that come and go, by descriptor, before any message that follows from them. "greeted", for a
   * handshake that has succeeded, comes only if it is asked for.
   */
  watch(watcher: (event: SocketEvent, fd: number) => void, { withGreetings = false } = {}): void {
    const address = `inproc://monitor-${this.handle}-${performance.now()}`;
    const events = Object.entries(EVENT_NAMES)
      .filter(([, name]) => withGreetings || name !== "greeted")
      .reduce((all, [event]) => all | Number(event), 0);
    libzmq().zmq_socket_monitor(this.handle, cString(address), events);
    this.monitor = new ZmqSocket(this.context, "pair", { receiveQueue: 0 });
    this.monitor.connect(address);
    this.monitor.receive(([head = ""]) => {
      const bytes = Buffer.from(head, "latin1");
      watcher(EVENT_NAMES[bytes.readUInt16LE() as keyof typeof EVENT_NAMES], bytes.readInt32LE(2));
    });
  }

  /** Hands on the events that are waiting. */
  catchUp(): void {
    this.monitor?.turn();
  }

  /** Ends the connection that has this descriptor. libzmq has no call for that. */
  cut(fd: number): void {
    shutDownSocket(fd);
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.stopWatching?.();
    // With nobody to read its events, libzmq's thread would wait for ever.
    if (this.monitor) libzmq().zmq_socket_monitor(this.handle, null, 0);
    this.monitor?.close();
    libzmq().zmq_msg_close(this.incoming);
    libzmq().zmq_close(this.handle);
  }

  private whyNotSent(): "full" | "gone" {
    const outcome = libzmq().zmq_errno() === EHOSTUNREACH ? "gone" : "full";
    // A send that fails can swallow the signal of an incoming message too. Waking each time would spin on a full queue.
    if (this.receiver && this.hasMessage) wakeSoon();
    return outcome;
  }

  private get hasMessage(): boolean {
    return (this.get(EVENTS, 4).readInt32LE() & 1) !== 0;
  }

  private sendFrame(frame: OutgoingFrame, flags: number): number {
    if (typeof frame !== "string") return libzmq().zmq_msg_send(frame.message, this.handle, flags);
    const bytes = frame.length > scratch.length ? Buffer.allocUnsafe(frame.length) : scratch;
    bytes.write(frame, "latin1");
    return libzmq().zmq_send(this.handle, bytes, frame.length, flags);
  }

  private get(option: number, size: number): Buffer {
    const value = Buffer.alloc(size);
    uninterrupted(() => libzmq().zmq_getsockopt(this.handle, option, value, wordsOf(size)));
    return value;
  }

  private turn(): void {
    for (const end = performance.now() + SLICE; !this.isClosed && !this.isPaused?.(); ) {
      const frames = this.next();
      if (frames) this.receiver?.(frames);
      else if (!this.hasMessage) break;
      if (performance.now() < end) continue;
      wakeSoon();
      break;
    }
    if (!this.isClosed) this.onTurn?.();
  }

  private dropRest(what: Dropped): undefined {
    while (libzmq().zmq_msg_more(this.incoming) && uninterrupted(this.takeFrame) >= 0);
    noteDrop(what);
  }

  private refuseRest(): undefined {
    const fd = this.senderDescriptor;
    this.dropRest("oversized message");
    this.onTooLong?.(fd);
  }

  private next(): Frames | undefined {
    const zmq = libzmq();
    const frames: Frames = [];
    let total = 0;
    do {
      const size = uninterrupted(this.takeFrame);
      if (size < 0) return undefined;
      // A message may have any number of frames. One long frame has a limit of its own.
      if (total > budgetFor("arrivingRequests")) return this.refuseRest();
      if (size > scratch.length && this.isUnwanted?.(this.senderDescriptor)) return this.dropRest("VIP message");
      total += FRAME_BYTES + size;
      // Short frames are left out: the watchers of garbage read the monitor, and must not do so inside its own message.
      if (size > LONGEST_EVENT) noteGarbage(2 * size);
      const bytes = size > scratch.length ? Buffer.allocUnsafe(size) : scratch;
      // Copying is cheaper than making a view of libzmq's memory.
      if (size > 0) libc().memcpy(bytes, zmq.zmq_msg_data(this.incoming), size);
      frames.push(bytes.toString("latin1", 0, size));
    } while (zmq.zmq_msg_more(this.incoming));
    return frames;
  }
}
