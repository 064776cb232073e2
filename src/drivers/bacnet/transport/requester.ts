import { MINUTE } from "../../../common/duration.ts";
import type { Clock } from "../../../kernel/clock.ts";
import { NoReply } from "../../device.ts";
import type { Socket } from "../../transport/ipv4.ts";
import { type Address, formatAddress } from "../address.ts";
import type { Apdu, Capacity } from "../codec/apdu.ts";
import { ABORT, Refusal } from "../codec/refusals.ts";
import type { ServiceRequest } from "../codec/services.ts";
import type { IncomingApdu, NetworkLayer } from "./network-layer.ts";
import { type RequestOptions, Transaction } from "./transaction.ts";
import { Turns } from "./turns.ts";

/** A number whose reply may still come is not used again for this long. */
const QUARANTINE = 2 * MINUTE;
const MOST_PEERS = 20_000;
const TOO_LONG = 4;
const ROUTER_REASONS = ["it cannot pass the message on", "it has no way there", "it is busy"];

interface Peer {
  /** Small devices lose a request that comes while they answer another, so each gets one at a time. */
  turns: Turns;
  lastId: number;
  /** Until when, by invoke id. */
  quarantined: Map<number, number>;
  open: Pick<Transaction<unknown>, "id" | "to" | "leavesEcho" | "receive" | "fail"> | undefined;
}

/** The client side of BACnet's transactions. */
export class Requester {
  private readonly peers = new Map<string, Peer>();
  private readonly trunks = new Map<number, { turns: Turns; failuresInARow: number }>();

  constructor(
    private readonly parts: { layer: NetworkLayer; clock: Clock; capacity: Capacity },
    private readonly requestsPerTrunk: number,
  ) {}

  /** Rejects with the device's `Refusal`, or with `NoReply`. */
  async request<Result>(address: Address, request: ServiceRequest<Result>, options: RequestOptions): Promise<Result> {
    const { layer, clock } = this.parts;
    const { remote } = address;
    const { turn = "read" } = options;
    const peer = this.peerAt(address);
    const leavePeer = await peer.turns.take(turn);
    const trunk =
      remote &&
      this.trunks.getOrInsertComputed(remote.network, () => ({
        turns: new Turns(this.requestsPerTrunk),
        failuresInARow: 0,
      }));
    const leaveTrunk = await trunk?.turns.take(turn);
    let transaction: Transaction<Result> | undefined;
    try {
      const socket = await this.socketFor(address);
      transaction = new Transaction(this.nextId(peer), { socket, remote }, request, options, this.parts);
      peer.open = transaction;
      const result = await transaction.result;
      if (trunk) trunk.failuresInARow = 0;
      return result;
    } catch (error) {
      // If no station answers, it may be the router that has gone, or moved.
      if (remote && trunk && error instanceof NoReply && ++trunk.failuresInARow >= 2)
        layer.noteRouter(remote.network, undefined);
      throw error;
    } finally {
      if (transaction?.leavesEcho) peer.quarantined.set(transaction.id, clock.monotonic() + QUARANTINE);
      peer.open = undefined;
      leaveTrunk?.();
      leavePeer();
    }
  }

  receive(apdu: Apdu & { id: number }, arrival: IncomingApdu): void {
    const { remote } = arrival.from;
    const open = this.peers.get(formatAddress({ socket: arrival.socket, remote }))?.open;
    if (open?.id !== apdu.id) return;
    if (remote && open.to.socket === undefined) this.parts.layer.noteRouter(remote.network, arrival.socket);
    open.receive(apdu, arrival);
  }

  receiveRejection(network: number, reason: number, router: Socket): void {
    const concerned = [...this.peers.values()].flatMap(({ open }) =>
      open?.to.remote?.network === network && open.to.socket === router ? [open] : [],
    );
    const words = `the router ${formatAddress({ socket: router })} refuses network ${network}: ${ROUTER_REASONS[reason] ?? `reason ${reason}`}`;
    // A rejection does not say which message it is about, and only for "too long" would that matter.
    if (reason === TOO_LONG && concerned.length > 1) return;
    for (const transaction of concerned) {
      transaction.leavesEcho = true;
      transaction.fail(
        reason === TOO_LONG
          ? new Refusal("abort", ABORT.bufferOverflow)
          : new NoReply("Unreachable", words, "Check the network's number, and the router."),
      );
    }
  }

  close(): void {
    for (const { open } of this.peers.values())
      open?.fail(new NoReply("Unreachable", "the network is no longer in use", ""));
  }

  private async socketFor({ socket, remote }: Address): Promise<Socket | undefined> {
    const { layer } = this.parts;
    if (!layer.isOpen) await layer.open();
    return socket ?? (remote && (await layer.findRouter(remote.network)));
  }

  private peerAt(address: Address): Peer {
    if (this.peers.size >= MOST_PEERS)
      for (const [name, { turns }] of this.peers) if (turns.isIdle) this.peers.delete(name);
    return this.peers.getOrInsertComputed(formatAddress(address), () => ({
      turns: new Turns(1),
      // Not 0, so that a restart does not take up the numbers of requests that are still being answered.
      lastId: this.parts.clock.now() & 0xff,
      quarantined: new Map(),
      open: undefined,
    }));
  }

  private nextId(peer: Peer): number {
    const now = this.parts.clock.monotonic();
    for (let skipped = 0; skipped <= 0xff; skipped++) {
      peer.lastId = (peer.lastId + 1) & 0xff;
      if ((peer.quarantined.get(peer.lastId) ?? now) <= now) return peer.lastId;
    }
    peer.lastId = (peer.lastId + 1) & 0xff;
    return peer.lastId;
  }
}
