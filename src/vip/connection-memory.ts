// Keeps what libzmq holds for a router's connections within the budget. libzmq limits only the number of whole messages,
// and takes in a message of endless frames without showing any of it. So its memory is measured, and connections are cut.
import { budgetFor } from "../common/memory-budget.ts";
import { noteDrop, watchGarbage } from "../common/memory-events.ts";
import { type MemoryPool, type PoolShare, pools } from "../common/memory-pool.ts";
import { bytesRead, heapBytes, unreadBytes, unsentBytes } from "../host/zmq/heap.ts";
import { type Frames, shortQueue } from "../host/zmq/socket.ts";
import { wakeSoon } from "../host/zmq/waker.ts";
import { FloodWatcher } from "./flood-watcher.ts";
import { CHECK_EVERY, incomingLimit, LEAST_SUSPECT, LONG_MESSAGE } from "./incoming-limit.ts";

/** Growth is expected to go on for this many checks. */
const CHECKS_AHEAD = 8;
/** Bytes that libzmq needs for a connection that is idle. */
const CONNECTION_BYTES = 64 << 10;
/** Bytes that a frame takes on the wire beside its content, under CURVE: with a short and with a long size field. */
const [SHORT_OVERHEAD, LONG_OVERHEAD] = [35, 42];
/** Milliseconds for libzmq to close a connection that has been cut, and to free its memory. */
const AFTER_CUT = 30;
/** Milliseconds. If cutting has not freed the memory by then, it is not the peers', and must not keep them out. */
const LONGEST_OVERLOAD = 10_000;
/** Milliseconds after it was last over the limit, during which peers come in one at a time. */
const CAUTION_TIME = 5000;

interface Traffic {
  /** Bytes on the wire of the messages that have been read whole. */
  taken: number;
  /** Bytes of its latest message, and when that was read, in monotonic milliseconds. */
  lastSize: number;
  lastAt: number;
  /** One for each long message that libzmq may still hold, oldest first. */
  outgoing: PoolShare[];
  /** The kernel's count of unsent bytes at the last check. */
  unsent: number | undefined;
}

/** Measures what libzmq holds for a router's connections, and closes those that take too much. */
export class ConnectionMemory {
  /** By descriptor. */
  private readonly connections = new Map<number, Traffic>();
  private readonly sending = new Set<number>();
  private readonly floodWatcher = new FloodWatcher();
  /** Ends the checks, which go on while there is any connection. */
  private stopChecking: (() => void) | undefined;
  /** Bytes that libzmq held at the last check. */
  private held = 0;
  /** Monotonic milliseconds: when libzmq last held less than half of its share, and less than the limit. */
  private calmAt = 0;
  private withinLimitAt = 0;
  /** Monotonic milliseconds. */
  private overLimitAt = Number.NEGATIVE_INFINITY;
  private admittedAt = 0;
  private checkedAt = 0;
  private cutAt = 0;

  /** `onRoom` is called when a long message that had to wait may fit. */
  constructor(private readonly events: { cut(fd: number): void; onRoom(): void }) {}

  /**
   * Peers that were cut off come back at once. They wait while it is over the limit, and then come in one at each
   * check.
   */
  get holdsHandshakes(): boolean {
    const overFor = this.checkedAt - this.withinLimitAt;
    return (overFor > 0 && overFor < LONGEST_OVERLOAD) || (this.isCautious && this.admittedAt >= this.checkedAt);
  }

  private get isCautious(): boolean {
    return this.checkedAt - this.overLimitAt < CAUTION_TIME;
  }

  admitted(): void {
    this.admittedAt = performance.now();
  }

  opened(fd: number): void {
    this.closed(fd);
    this.connections.set(fd, { taken: 0, lastSize: 0, lastAt: 0, outgoing: [], unsent: undefined });
    this.floodWatcher.opened(fd);
    this.stopChecking ??= this.startChecking();
  }

  closed(fd: number): void {
    this.takeWatchersCuts();
    this.releaseOutgoing(fd);
    if (this.connections.delete(fd)) this.floodWatcher.closed(fd);
    if (this.connections.size > 0) return;
    this.stopChecking?.();
    this.stopChecking = undefined;
  }

  closeAll(): void {
    for (const fd of this.connections.keys()) this.closed(fd);
    this.floodWatcher.stop();
  }

  /** The first frame is the routing id, which was not on the wire. */
  received(fd: number, frames: Frames): void {
    const traffic = this.connections.get(fd);
    if (!traffic) return;
    let size = 0;
    for (let at = 1; at < frames.length; at++) {
      const { length } = frames[at] as string;
      size += length + (length + SHORT_OVERHEAD - 2 > 255 ? LONG_OVERHEAD : SHORT_OVERHEAD);
    }
    traffic.taken += size;
    traffic.lastSize = size;
    traffic.lastAt = performance.now();
  }

  /** What a connection sent stays in libzmq after it is cut. Reading all that would let its successors add more. */
  isUnwanted(fd: number): boolean {
    return !this.connections.has(fd) && heapBytes() - this.expectedBytes() > budgetFor("libzmq") / 2;
  }

  /** Whether libzmq may be given a long message. The last of the pool is for connections that have none waiting. */
  hasRoom(fd: number): boolean {
    const pool = pools.libzmqOutgoing;
    return this.sending.has(fd) ? pool.used < pool.limit / 2 : pool.hasRoom();
  }

  /** Charges `pool` for a long message that libzmq has taken, until the connection has sent it. */
  sent(fd: number, bytes: number, pool: MemoryPool): void {
    const traffic = this.connections.get(fd);
    if (!traffic) return;
    const account = pool.open(() => this.cut(fd));
    account.add(bytes);
    // libzmq holds no more than its queue, and the message that it is writing.
    if (traffic.outgoing.push(account) > shortQueue() + 1) traffic.outgoing.shift()?.release();
    traffic.unsent = undefined;
    this.sending.add(fd);
  }

  private startChecking(): () => void {
    const timer = setInterval(() => this.checkMemory(), CHECK_EVERY).unref();
    // libzmq has a thread of its own, and goes on receiving while other clients keep the event loop from its timers.
    const stopWatching = watchGarbage(() => {
      if (performance.now() - this.checkedAt >= CHECK_EVERY) this.limitIncoming();
    });
    return () => {
      clearInterval(timer);
      stopWatching();
    };
  }

  private releaseOutgoing(fd: number): void {
    for (const account of this.connections.get(fd)?.outgoing.splice(0) ?? []) account.release();
    this.sending.delete(fd);
  }

  private cut(fd: number): void {
    this.noteCut(fd);
    this.events.cut(fd);
  }

  private noteCut(fd: number): void {
    this.closed(fd);
    this.cutAt = performance.now();
    noteDrop("VIP connection");
  }

  private takeWatchersCuts(): void {
    for (const fd of this.floodWatcher.takeCuts()) {
      if (this.connections.has(fd)) this.noteCut(fd);
      // What libzmq gained before that cut is no sign that a flood goes on, so the next check must not see it as
      // growth.
      this.held = Number.POSITIVE_INFINITY;
    }
  }

  private checkMemory(): void {
    for (const fd of this.sending) {
      const traffic = this.connections.get(fd) as Traffic;
      const unsent = unsentBytes(fd);
      // Twice, since the kernel's queue is also empty for a moment while libzmq encrypts.
      if (unsent === 0 && traffic.unsent === 0) this.releaseOutgoing(fd);
      else if (unsent !== traffic.unsent) for (const account of traffic.outgoing) account.touch();
      traffic.unsent = unsent;
    }
    this.events.onRoom();
    this.limitIncoming();
  }

  /** What libzmq holds that is no message from a peer. A long reply is there twice while it is encrypted. */
  private expectedBytes(): number {
    return 2 * pools.replies.used + CONNECTION_BYTES * this.connections.size;
  }

  private limitIncoming(): void {
    this.takeWatchersCuts();
    const now = performance.now();
    const [before, held] = [this.held, heapBytes() - this.expectedBytes()];
    const { limit, isCalm, isShort } = incomingLimit(held);
    this.floodWatcher.noteCheck(this.expectedBytes());
    if (this.holdsHandshakes) wakeSoon();
    [this.held, this.checkedAt] = [held, now];
    if (held < limit) this.withinLimitAt = now;
    else this.overLimitAt = now;
    if (isCalm) this.calmAt = now;
    const isGrowing = held >= before + LEAST_SUSPECT;
    if (held < limit || (!isGrowing && now - this.cutAt < AFTER_CUT)) return;
    const suspects = [...this.connections]
      .map(([fd, traffic]) => ({ fd, bytes: this.heldFor(fd, traffic) }))
      .filter(({ bytes }) => bytes >= LEAST_SUSPECT)
      .sort((a, b) => b.bytes - a.bytes);
    // The connections that stay open go on sending, so the faster the memory grows, the more are closed.
    let excess = held - limit + CHECKS_AHEAD * Math.max(0, held - before);
    for (const { fd, bytes } of suspects) {
      this.cut(fd);
      excess -= bytes;
      if (excess < 0) break;
    }
    if (suspects.length > 0 || !isGrowing || !isShort) return;
    // It still grows, so a local peer is in the middle of a message. It is one of those that have not finished any.
    for (const [fd, { lastAt }] of this.connections)
      if (lastAt < this.calmAt && bytesRead(fd) === undefined) this.cut(fd);
  }

  /** Bytes that have arrived and not been read whole: counted for TCP, and estimated for a local connection. */
  private heldFor(fd: number, { taken, lastSize, lastAt }: Traffic): number {
    const read = bytesRead(fd);
    if (read !== undefined) return read - taken;
    const queued = lastAt > this.calmAt ? (shortQueue() + 2) * lastSize : 0;
    // One that is sending faster than libzmq reads is a suspect, though none of its messages may have been seen yet.
    return Math.max(queued, unreadBytes(fd) >= LONG_MESSAGE ? LEAST_SUSPECT : 0);
  }
}
