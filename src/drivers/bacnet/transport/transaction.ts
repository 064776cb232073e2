import type { Cancel, Clock } from "../../../kernel/clock.ts";
import { NoReply, type Trace } from "../../device.ts";
import { type Address, formatAddress } from "../address.ts";
import type { Apdu, Capacity } from "../codec/apdu.ts";
import { Malformed } from "../codec/datum.ts";
import { ABORT, Refusal } from "../codec/refusals.ts";
import type { ServiceRequest } from "../codec/services.ts";
import type { IncomingApdu, NetworkLayer } from "./network-layer.ts";
import { LARGEST_MESSAGE, Reassembly } from "./reassembly.ts";

/** The standard waits four segment timeouts for the next segment, so that the sender's own repeats can come first. */
const TIMEOUTS_A_SEGMENT = 4;

export interface RequestOptions {
  /** Milliseconds, for each try. */
  timeout: number;
  retries: number;
  /** Who goes first where requests must wait. A ping is one that may well go unanswered. */
  turn?: "write" | "read" | "ping" | undefined;
  trace?: Trace | undefined;
}

type Ack = Extract<Apdu, { kind: "ack" }>;

/** One confirmed request, from its first sending to its answer. */
export class Transaction<Result> {
  readonly result: Promise<Result>;
  /** Whether a reply may still be on its way when this has ended. */
  leavesEcho = false;
  private readonly outcome = Promise.withResolvers<Result>();
  private tries = 0;
  private heardOther = false;
  private reassembly: Reassembly | undefined;
  private cancelTimer: Cancel | undefined;

  constructor(
    readonly id: number,
    readonly to: Address,
    private readonly request: ServiceRequest<Result>,
    private readonly options: RequestOptions,
    private readonly parts: { layer: NetworkLayer; clock: Clock; capacity: Capacity },
  ) {
    this.result = this.outcome.promise;
    this.send();
  }

  /** For an APDU with this transaction's number, from its device. */
  receive(apdu: Apdu, { from, socket, bytes }: IncomingApdu): void {
    if (socket !== (this.to.socket ?? socket)) return;
    this.options.trace?.("received", bytes);
    if (apdu.kind === "refusal" && (apdu.service ?? this.request.service) === this.request.service)
      this.fail(apdu.refusal);
    else if (apdu.kind !== "ack" || apdu.service !== this.request.service) this.heardOther = true;
    else if (apdu.segment) this.receiveSegment(apdu, { socket, remote: from.remote });
    else this.accept(apdu.body);
  }

  fail(error: unknown): void {
    this.cancelTimer?.();
    this.outcome.reject(error);
  }

  private send(): void {
    const { service, body } = this.request;
    const { maxApdu, maxSegments } = this.parts.capacity;
    if (++this.tries > 1) this.leavesEcho = true;
    this.reassembly = undefined;
    this.wait(this.options.timeout);
    this.parts.layer.send(
      { kind: "request", id: this.id, service, body, maxApdu, maxSegments },
      this.to,
      this.options.trace,
    );
  }

  private wait(ms: number): void {
    const { clock } = this.parts;
    this.cancelTimer?.();
    // If the event loop was held, the reply may be waiting unread: I/O gets one more turn.
    this.cancelTimer = clock.after(ms, () => {
      this.cancelTimer = clock.after(1, () => this.timeOut());
    });
  }

  private timeOut(): void {
    const wasSegmented = this.reassembly !== undefined;
    if (wasSegmented) this.abort(ABORT.other);
    if (this.tries <= this.options.retries) {
      this.send();
      return;
    }
    this.leavesEcho = true;
    const name = formatAddress(this.to);
    if (wasSegmented)
      this.fail(new NoReply("BadReply", `the segments of a reply from ${name} stopped coming`, "Check the network."));
    else if (this.heardOther)
      this.fail(
        new NoReply(
          "BadReply",
          `the reply from ${name} does not answer the request`,
          '"plenum status --trace" shows it.',
        ),
      );
    else if (this.to.socket === undefined) {
      const advice = "Check the network's number, the router, and that broadcasts reach it.";
      this.fail(new NoReply("Timeout", `no reply from ${name}, and no router offers its network`, advice));
    } else this.fail(new NoReply("Timeout", `no reply from ${name}`, "Check its address, port and power."));
  }

  private receiveSegment({ segment, body }: Ack, replyTo: Address): void {
    if (!segment || !body) return;
    this.reassembly ??= new Reassembly();
    const progress = this.reassembly.receive(segment, body);
    if (this.reassembly.size > LARGEST_MESSAGE) {
      this.abort(ABORT.bufferOverflow);
      this.fail(new Refusal("abort", ABORT.bufferOverflow));
      return;
    }
    if (progress.isNew) this.wait(TIMEOUTS_A_SEGMENT * this.options.timeout);
    if (progress.ack)
      this.parts.layer.send(
        { kind: "segmentAck", id: this.id, fromServer: false, ...progress.ack },
        replyTo,
        this.options.trace,
      );
    if (!progress.body) return;
    // If our last acknowledgement is lost, the last segments come again.
    this.leavesEcho = true;
    this.reassembly = undefined;
    this.accept(progress.body);
  }

  private accept(body: Buffer | undefined): void {
    try {
      this.outcome.resolve(this.request.read(body));
      this.cancelTimer?.();
    } catch (error) {
      if (!(error instanceof Malformed)) throw error;
      this.heardOther = true;
    }
  }

  private abort(reason: number): void {
    this.parts.layer.send(
      { kind: "refusal", id: this.id, fromServer: false, refusal: new Refusal("abort", reason) },
      this.to,
      this.options.trace,
    );
  }
}
