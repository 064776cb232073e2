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
import { LocalRelay } from "./local-relay.ts";

const LOCAL_DOMAIN = "vip.local";
/** Of the addresses that the relay passes connections on to. The identity of a child may follow. */
const RELAYED_DOMAIN = "vip.relayed/";
export const LEGACY_DOMAIN = "vip.legacy";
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
  /** The identity of the gateway's child that a local process belongs to. */
  childOf?(pid: number): string | undefined;
  /** The first frame is the sender's routing id. `connection` finds out the rest. */
  message(frames: Frames, connectionName: string): void;
  /** Returns a function to call once the peer's last messages have been read. */
  closing(fd: number): () => void;
  /** A peer's queue may have room again. */
  turn(): void;
}

/** From the name of a connection. */
export const credentialsIn = (name: string): Credentials => JSON.parse(name)[1];

/** A ZeroMQ router socket, with the credentials of each connection to it. */
export class RouterSocket {
  private readonly zmq = new ZmqContext();
  private readonly socket: ZmqSocket;
  /** By descriptor, with the function that cancels the timeout for its first message. */
  private readonly open = new Map<number, Cancel>();
  private readonly memory: ConnectionMemory;
  private readonly relay: LocalRelay;
  /** By mechanism and child. */
  private readonly relayTargets = new Map<string, string>();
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
      const isRelayed = domain.startsWith(RELAYED_DOMAIN);
      const isLocal = isRelayed || domain === LOCAL_DOMAIN || domain === LEGACY_DOMAIN;
      const pid = Number(address.split(":")[3]);
      // Any process can find such an address, and would then pass for the one that the relay admitted.
      if (isRelayed && pid !== process.pid) return undefined;
      const credentials = {
        isLocal,
        key: key?.toString("base64url"),
        address: address.replace(/^::ffff:/, ""),
        child: (isRelayed ? domain.slice(RELAYED_DOMAIN.length) : isLocal && events.childOf?.(pid)) || undefined,
      };
      // libzmq gives this name back with each message.
      return events.admits(credentials, request) && this.open.size <= mostConnections
        ? JSON.stringify([++this.count, credentials])
        : undefined;
    };
    this.zmq.authenticate(admit, () => this.memory.holdsHandshakes);
    this.relay = new LocalRelay(clock, 2 * mostConnections, ({ pid, uid, gid }) => {
      const [address, child] = [`localhost:${uid}:${gid}:${pid}`, events.childOf?.(pid)];
      const request = { domain: LOCAL_DOMAIN, address, key: undefined };
      if (!events.admits({ isLocal: true, key: undefined, address, child }, request)) return undefined;
      return (hasCurve) => this.relayTarget(hasCurve, child);
    });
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
  listen(address: string, hasCurve: boolean, domain = address.startsWith("ipc:") ? LOCAL_DOMAIN : "vip"): string {
    const curve = hasCurve ? { curveSecretKey: keyBytes(this.secretKey), curveServer: 1 } : { curveServer: 0 };
    this.socket.set({ ...curve, zapDomain: Buffer.from(domain) });
    return this.socket.bind(address);
  }

  /** Listens on an abstract address, for clients with CURVE and without. */
  listenForBoth(address: string): string {
    this.relay.listen(address);
    return address;
  }

  /** A local socket for VOLTTRON 2's agents. `admits` is asked about its connections too, and it closes with this one. */
  legacySocket(type: "pull" | "xpub"): ZmqSocket {
    return this.zmq.socket(type, { largestFrame: LARGEST_FRAME, zapDomain: Buffer.from(LEGACY_DOMAIN) });
  }

  /** That of the message being handled. */
  connection(name: string): VipConnection {
    return { name, fd: this.socket.senderDescriptor, credentials: credentialsIn(name) };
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
    this.relay.close();
  }

  /** libzmq sees the relay at the other end, so the address's domain is what tells which child is behind it. */
  private relayTarget(hasCurve: boolean, child = ""): string {
    return this.relayTargets.getOrInsertComputed(`${hasCurve} ${child}`, () =>
      this.listen(`ipc://@plenum-${crypto.randomUUID()}`, hasCurve, RELAYED_DOMAIN + child),
    );
  }

  private cutNow(fd: number): void {
    const which = this.open.get(fd);
    this.socket.catchUp();
    if (which && this.open.get(fd) === which) this.socket.cut(fd);
  }
}
