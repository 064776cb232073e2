// Shares of the memory budget that many clients draw on together.
import { setTimeout as wait } from "node:timers/promises";
import { SECOND } from "./duration.ts";
import { PlenumError } from "./errors.ts";
import { budgetFor, type MemoryUse } from "./memory-budget.ts";

/** Bytes that an account can always reserve, so that others who fill a pool cannot shut out a modest client. */
const GUARANTEED = 16 << 10;
/** A client that has read nothing for this long loses its reply, if another waits for the memory. */
const LONGEST_STALL = 3 * SECOND;
/** Less than a call's usual timeout, so that the caller hears the reason. */
export const LONGEST_WAIT = 25 * SECOND;
/** Milliseconds between checks of a full pool. */
const RETRY = 20;

export const shortOfMemory = (what: string): PlenumError =>
  new PlenumError("Busy", `The gateway has no memory free for ${what}. Try again shortly.`);

/** What one client, request or reply holds of a pool. All sizes are bytes. */
export class PoolShare {
  bytes = 0;
  /** Monotonic milliseconds. */
  activeAt = performance.now();

  /** `onEvict` must free all that this share was charged for. */
  constructor(
    private readonly pool: MemoryPool,
    private readonly onEvict: (() => void) | undefined,
  ) {}

  /** Charges for memory that is already in use, even beyond the limit. */
  add(bytes: number): void {
    if (this.bytes === 0) this.touch();
    this.bytes += bytes;
    this.pool.used += bytes;
    if (this.onEvict) this.pool.evictable.add(this);
  }

  /** Returns false, and charges nothing, if the pool is full. The last one that fits may pass the limit. */
  tryAdd(bytes: number): boolean {
    if (this.bytes + bytes > GUARANTEED && !this.pool.hasRoom()) return false;
    this.add(bytes);
    return true;
  }

  /**
   * While the pool is full, evicts the account that holds the most. Returns false if that would be this one. An account
   * that has the pool almost to itself may pass the limit, so its owner must have a limit of its own.
   */
  addOrEvict(bytes: number): boolean {
    const { pool } = this;
    const isGuaranteed = this.bytes + bytes <= GUARANTEED;
    while (!isGuaranteed && pool.used >= pool.limit && pool.used - this.bytes > pool.limit / 16) {
      let largest: PoolShare = this;
      for (const other of pool.evictable) if (other !== this && other.bytes >= largest.bytes) largest = other;
      if (largest === this) return false;
      largest.evict();
    }
    this.add(bytes);
    return true;
  }

  /** With no size, it releases all that it holds. The share can be used again. */
  release(bytes = this.bytes): void {
    const freed = Math.min(bytes, this.bytes);
    this.bytes -= freed;
    this.pool.used -= freed;
    if (this.bytes === 0) this.pool.evictable.delete(this);
  }

  /** Notes that its client is still reading. */
  touch(): void {
    this.activeAt = performance.now();
  }

  evict(): void {
    this.release();
    this.onEvict?.();
  }
}

/** A limit on the bytes that a kind of client holds in all. Each client has a `PoolShare` of it. */
export class MemoryPool {
  /** Bytes. */
  used = 0;
  readonly evictable = new Set<PoolShare>();

  constructor(private readonly use: MemoryUse) {}

  get limit(): number {
    return budgetFor(this.use);
  }

  open(onEvict?: () => void): PoolShare {
    return new PoolShare(this, onEvict);
  }

  /** Whether less than `part` of the limit is in use, after evicting as many stalled accounts as that needs. */
  hasRoom(part = 1): boolean {
    const most = part * this.limit;
    if (this.used < most) return true;
    const now = performance.now();
    for (const account of this.evictable)
      if (this.used >= most && now - account.activeAt > LONGEST_STALL) account.evict();
    return this.used < most;
  }

  /** Rejects with `Busy` if there is no room by the `deadline`, which is in monotonic milliseconds. */
  async waitForRoom(part: number, deadline: number): Promise<void> {
    for (; !this.hasRoom(part); await wait(RETRY))
      if (performance.now() > deadline) throw shortOfMemory("another long reply");
  }
}

/** Memory belongs to the process, so the clients of every transport share these. */
export const pools = {
  anonymousRequests: new MemoryPool("anonymousRequests"),
  arrivingRequests: new MemoryPool("arrivingRequests"),
  openCalls: new MemoryPool("openCalls"),
  subscriptions: new MemoryPool("subscriptions"),
  unsentMessages: new MemoryPool("unsentMessages"),
  libzmqOutgoing: new MemoryPool("libzmqOutgoing"),
  replies: new MemoryPool("replies"),
};

/** Bytes that a subscription costs beside its prefix. */
const SUBSCRIPTION = 1000;

/** Charges for a client's subscription, and returns its cost. */
export function chargeSubscription(account: PoolShare, prefix: string): number {
  const bytes = SUBSCRIPTION + 2 * prefix.length;
  if (account.tryAdd(bytes)) return bytes;
  throw new PlenumError("TooLarge", "The gateway has no memory free for more subscriptions. Use shorter prefixes.");
}

/** Bytes that an open call costs beside its arguments: its promises, closures and timer. */
const OPEN_CALL = 2000;

/** Runs a client's call, whose arguments take `bytes`, and charges for it until it has its answer. */
export async function chargeCall<Result>(
  account: PoolShare,
  bytes: number,
  call: () => Result,
): Promise<Awaited<Result>> {
  if (!account.tryAdd(OPEN_CALL + bytes)) throw shortOfMemory("more open calls");
  try {
    return await call();
  } finally {
    account.release(OPEN_CALL + bytes);
  }
}
