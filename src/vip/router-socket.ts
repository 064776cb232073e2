// The router's socket: its addresses, and the connections to it. It knows nothing of what they say.

import { keyBytes } from "../common/curve.ts";
import { SECOND } from "../common/duration.ts";
import { scaledToMemory } from "../common/memory-budget.ts";
import { pools } from "../common/memory-pool.ts";
import { type AuthRequest, ZmqContext } from "../host/zmq/context.ts";
import { closeFrames, lengthOf, type OutgoingFrame } from "../host/zmq/long-frame.ts";
import { type Frames, type SocketOptions, shortQueue, type ZmqSocket } from "../host/zmq/socket.ts";
import type { Cancel, Clock } from "../kernel/clock.ts";
import { ConnectionMemory } from "./connection-memory.ts";
import type { Credentials } from "./credentials.ts";
import { LARGEST_FRAME } from "./frames.ts";
import { LONG_MESSAGE } from "./incoming-limit.ts";

const LOCAL_DOMAIN = "vip.local";
/** A connection has its name from its handshake, and must not keep it from its owner by saying nothing. */
const LONGEST_SILENCE = 30 * SECOND;
/** Milliseconds for last messages: those of a peer that has gone, or ours to one that is to go. */
const LAST_WORDS = 100;
/** On a machine of 512 MB. From 4 GB on there can be 2,000. */
const MOST_CONNECTIONS = 250;

export interface VipConnection {
  /** No two connections have the same. */
  name: string;
  fd: number;
  credentials: Credentials;
}

export interface RouterSocketEvents {
  admits(credentials: Credentials, request: AuthRequest): boolean;
  /** The first frame is the sender's routing id. `connection` finds out the rest. */
  message(frames: Frames, connectionName: string): void;
  /** Returns a function to call once the peer's last messages have been read. */
  closing(fd: number): () => void;
  /** A peer's queue may have room again. */
  turn(): void;
}

/** A ZeroMQ router socket, with the credentials of each connection to it. */
export class RouterSocket {
  private readonly zmq = new ZmqContext();
  private readonly socket: ZmqSocket;
  /** By descriptor, with the function that cancels the timeout for its first message. */
  private readonly open = new Map<number, Cancel>();
  private readonly memory: ConnectionMemory;
  private count = 0;

  constructor(
    private readonly secretKey: string,
    private readonly clock: Clock,
    events: RouterSocketEvents,
    {
      mostConnections = scaledToMemory(MOST_CONNECTIONS),
      options,
    }: { mostConnections?: number; options?: SocketOptions } = {},
  ) {
    this.memory = new ConnectionMemory({ cut: (fd) => this.cutNow(fd), onRoom: events.turn });
    const admit = (request: AuthRequest): string | undefined => {
      const { domain, address, key } = request;
      this.memory.admitted();
      const credentials = {
        isLocal: domain === LOCAL_DOMAIN,
        key: key?.toString("base64url"),
        address: address.replace(/^::ffff:/, ""),
      };
      // libzmq gives this name back with each message.
      return events.admits(credentials, request) && this.open.size <= mostConnections
        ? JSON.stringify([++this.count, credentials])
        : undefined;
    };
    this.zmq.authenticate(admit, () => this.memory.holdsHandshakes);
    this.socket = this.zmq.socket("router", {
      mandatory: 1,
      largestFrame: LARGEST_FRAME,
      sendQueue: shortQueue(),
      linger: LAST_WORDS,
      ...options,
    });
    this.socket.watch((event, fd) => {
      if (event === "accepted") {
        this.open.set(
          fd,
          clock.after(LONGEST_SILENCE, () => this.cut(fd, 0)),
        );
        this.memory.opened(fd);
        // It costs memory before its handshake, where it would be refused.
        if (this.open.size > 2 * mostConnections) this.cut(fd, 0);
      }
      if (event !== "closed") return;
      this.memory.closed(fd);
      this.open.get(fd)?.();
      this.open.delete(fd);
      clock.after(LAST_WORDS, events.closing(fd));
    });
    this.socket.receive((frames) => {
      this.memory.received(this.socket.senderDescriptor, frames);
      events.message(frames, this.socket.senderName);
    });
    this.socket.isUnwanted = (fd) => this.memory.isUnwanted(fd);
    this.socket.onTooLong = (fd) => this.cut(fd, 0);
    this.socket.onTurn = events.turn;
  }

  /** Returns the address that it got. */
  listen(address: string, hasCurve: boolean): string {
    const curve = hasCurve ? { curveSecretKey: keyBytes(this.secretKey), curveServer: 1 } : { curveServer: 0 };
    this.socket.set({ ...curve, zapDomain: Buffer.from(address.startsWith("ipc:") ? LOCAL_DOMAIN : "vip") });
    return this.socket.bind(address);
  }

  /** That of the message being handled. */
  connection(name: string): VipConnection {
    return { name, fd: this.socket.senderDescriptor, credentials: JSON.parse(name)[1] };
  }

  /** Cancels the connection's timeout for its first message. Returns whether it is still open. */
  markAdmitted({ fd }: VipConnection): boolean {
    this.socket.catchUp();
    this.open.get(fd)?.();
    return this.open.has(fd);
  }

  /** With the connection's descriptor, a long message is charged for, and "full" leaves it open for another try. */
  send(frames: readonly OutgoingFrame[], fd?: number): ReturnType<ZmqSocket["send"]> {
    const bytes = lengthOf(frames);
    if (bytes < LONG_MESSAGE) return this.socket.send(frames);
    // A long reply is in libzmq's memory already.
    const isReply = frames.some((frame) => typeof frame !== "string");
    if (fd !== undefined && !isReply && !this.memory.hasRoom(fd)) return "full";
    const outcome = this.socket.send(frames);
    if (fd !== undefined && outcome === "sent")
      this.memory.sent(fd, bytes, isReply ? pools.replies : pools.libzmqOutgoing);
    if (fd === undefined || outcome !== "full") closeFrames(frames);
    return outcome;
  }

  cut(fd: number, after = LAST_WORDS): void {
    this.socket.catchUp();
    const which = this.open.get(fd);
    this.clock.after(after, () => {
      // By now the descriptor may belong to another connection.
      this.socket.catchUp();
      if (which && this.open.get(fd) === which) this.socket.cut(fd);
    });
  }

  close(): void {
    this.memory.closeAll();
    this.zmq.close();
  }

  private cutNow(fd: number): void {
    const which = this.open.get(fd);
    this.socket.catchUp();
    if (which && this.open.get(fd) === which) this.socket.cut(fd);
  }
}
