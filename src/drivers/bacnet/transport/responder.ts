import { SECOND } from "../../../common/duration.ts";
import type { Cancel, Clock } from "../../../kernel/clock.ts";
import { type Address, formatAddress } from "../address.ts";
import type { Apdu } from "../codec/apdu.ts";
import { Malformed } from "../codec/datum.ts";
import type { Segmentation } from "../codec/names.ts";
import { ABORT, REJECT, Refusal } from "../codec/refusals.ts";
import type { NetworkLayer } from "./network-layer.ts";
import { Reassembly } from "./reassembly.ts";

export const SEGMENT_TIMEOUT = 2 * SECOND;
export const SEGMENT_RETRIES = 3;
export const MOST_SEGMENTS = 64;
const WINDOW = 4;
const ACK_HEADER = 3;
const SEGMENT_HEADER = 5;
/** Segmented messages under way at once. Anyone on the network can start one. */
const MOST_TRANSFERS = 16;

/** Returns the acknowledgement's body, or nothing for a simple one. It may throw a `Refusal`. */
export type ServiceHandler = (body: Buffer, from: Address) => Buffer | undefined;

type IncomingRequest = Extract<Apdu, { kind: "request" }>;

interface Transfer {
  cancelTimer?: Cancel;
  reassembly?: Reassembly;
  onAck?(sequence: number, window: number): void;
}

/** The server side of BACnet's transactions. */
export class Responder {
  readonly services = new Map<number, ServiceHandler>();
  private readonly transfers = new Map<string, Transfer>();

  constructor(
    private readonly parts: { layer: NetworkLayer; clock: Clock },
    private readonly own: { maxApdu: number; segmentation: Segmentation },
  ) {}

  receive(apdu: Apdu & { id: number }, from: Address): void {
    const key = `${formatAddress(from)} ${apdu.id}`;
    if (apdu.kind === "refusal") this.end(key);
    else if (apdu.kind === "segmentAck") this.transfers.get(key)?.onAck?.(apdu.sequence, apdu.window);
    else if (apdu.kind === "request") {
      try {
        const body = apdu.segment ? this.collect(key, apdu, from) : apdu.body;
        if (body) this.answer(key, { ...apdu, body }, from);
      } catch (error) {
        const refusal = error instanceof Malformed ? new Refusal("reject", REJECT.invalidTag) : error;
        if (!(refusal instanceof Refusal)) throw error;
        this.end(key);
        this.parts.layer.send({ kind: "refusal", id: apdu.id, fromServer: true, service: apdu.service, refusal }, from);
      }
    }
  }

  close(): void {
    for (const key of this.transfers.keys()) this.end(key);
  }

  private begin(key: string, abilities: readonly Segmentation[]): Transfer {
    if (!abilities.includes(this.own.segmentation)) throw new Refusal("abort", ABORT.segmentationNotSupported);
    if (!this.transfers.has(key) && this.transfers.size >= MOST_TRANSFERS)
      throw new Refusal("abort", ABORT.bufferOverflow);
    const transfer = this.transfers.getOrInsert(key, {});
    transfer.cancelTimer?.();
    return transfer;
  }

  private end(key: string): void {
    this.transfers.get(key)?.cancelTimer?.();
    this.transfers.delete(key);
  }

  private collect(key: string, { id, segment, body }: IncomingRequest, from: Address): Buffer | undefined {
    const transfer = this.begin(key, ["segmentedBoth", "segmentedReceive"]);
    transfer.cancelTimer = this.parts.clock.after(4 * SEGMENT_TIMEOUT, () => this.end(key));
    transfer.reassembly ??= new Reassembly();
    const progress = segment && transfer.reassembly.receive(segment, body);
    if (transfer.reassembly.size > MOST_SEGMENTS * this.own.maxApdu) throw new Refusal("abort", ABORT.bufferOverflow);
    if (progress?.ack) this.parts.layer.send({ kind: "segmentAck", id, fromServer: true, ...progress.ack }, from);
    return progress?.body;
  }

  private answer(key: string, request: IncomingRequest, from: Address): void {
    const { id, service } = request;
    this.end(key);
    const serve = this.services.get(service);
    if (!serve) throw new Refusal("reject", REJECT.unrecognizedService);
    const body = serve(request.body, from);
    const size = Math.min(request.maxApdu, this.own.maxApdu);
    if (!body || ACK_HEADER + body.length <= size) {
      this.parts.layer.send({ kind: "ack", id, service, body }, from);
      return;
    }
    const room = size - SEGMENT_HEADER;
    const count = Math.ceil(body.length / room);
    const transfer = this.begin(key, request.maxSegments > 1 ? ["segmentedBoth", "segmentedTransmit"] : []);
    if (count > request.maxSegments) throw new Refusal("abort", ABORT.bufferOverflow);
    let first = 0;
    const sendWindow = (window: number, tries: number): void => {
      transfer.cancelTimer?.();
      transfer.cancelTimer = this.parts.clock.after(SEGMENT_TIMEOUT, () =>
        tries < SEGMENT_RETRIES ? sendWindow(window, tries + 1) : this.end(key),
      );
      for (let sequence = first; sequence < Math.min(first + window, count); sequence++) {
        const segment = { sequence, window: WINDOW, isLast: sequence === count - 1 };
        this.parts.layer.send(
          { kind: "ack", id, service, segment, body: body.subarray(sequence * room, (sequence + 1) * room) },
          from,
        );
      }
    };
    transfer.onAck = (sequence, window) => {
      if (sequence < first) return;
      first = sequence + 1;
      if (first >= count) this.end(key);
      else sendWindow(Math.max(1, Math.min(window, WINDOW)), 0);
    };
    sendWindow(1, 0);
  }
}
