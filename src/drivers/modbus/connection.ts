import { formatDuration, SECOND } from "../../common/duration.ts";
import { reasonOf } from "../../common/errors.ts";
import type { Cancel, Clock } from "../../kernel/clock.ts";
import { NoReply, type Trace } from "../device.ts";
import { type ByteStream, cannotOpen, characterTime, nameOf, type OpenByteStream } from "../transport/byte-stream.ts";
import { type Endpoint, silenceOf } from "./endpoint.ts";
import type { Framing, OnLate } from "./framing.ts";
import type { Exchange } from "./messages.ts";
import { ReplyLedger } from "./reply-ledger.ts";
import { RtuFraming } from "./rtu-framing.ts";
import { TcpFraming } from "./tcp-framing.ts";

const LEAST_CONNECT_TIMEOUT = 3 * SECOND;
/** After stray bytes, RTU waits for this much quiet: more than the 16 ms for which a USB adapter holds bytes back. */
const DRAIN = 30;
const LONGEST_QUIET_AFTER_TIMEOUT = 250;
/** A reply is taken never to come after ten timeouts, or this long if that is more. */
const LEAST_LATENESS = 10 * SECOND;

/** A wire that is opened when needed, with one exchange on it at a time. */
export class ModbusConnection {
  readonly framing: Framing;
  /** Monotonic time before which nothing may be sent. */
  quietAt = 0;
  bytesReceived = 0;
  /** Since it was last opened. */
  hasBeenAnswered = false;
  private readonly isRtu: boolean;
  private wire: ByteStream | undefined;
  private opening: AbortController | undefined;
  private settle: ((outcome: Buffer | NoReply) => void) | undefined;
  private trace: Trace | undefined;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly parts: { clock: Clock; openByteStream: OpenByteStream; onLate: OnLate },
  ) {
    this.isRtu = endpoint.kind === "serial" || endpoint.framing === "rtu";
    this.framing = this.isRtu
      ? new RtuFraming(new ReplyLedger(parts.clock), parts.onLate, endpoint.echo)
      : new TcpFraming(parts.onLate);
  }

  /** Whether an exchange can begin. */
  get isUsable(): boolean {
    return this.wire !== undefined && !this.framing.isOutOfStep;
  }

  async open(timeout: number): Promise<void> {
    this.close();
    const opening = new AbortController();
    this.opening = opening;
    const limit = Math.max(timeout, LEAST_CONNECT_TIMEOUT);
    const cancel = this.parts.clock.after(limit, () =>
      opening.abort(new Error(`no answer in ${formatDuration(limit)}`)),
    );
    try {
      const events = { data: (bytes: Buffer) => this.receive(bytes), lost: (cause: unknown) => this.lose(cause) };
      const wire = await this.parts.openByteStream(this.endpoint, events, opening.signal);
      if (opening.signal.aborted) wire.close();
      opening.signal.throwIfAborted();
      this.wire = wire;
      this.hasBeenAnswered = false;
    } catch (error) {
      throw cannotOpen(this.endpoint, error);
    } finally {
      this.opening = undefined;
      cancel();
    }
  }

  /** Resolves with the reply frame. `timeout` does not count the time that the frames take on a serial line. */
  exchange(exchange: Exchange, timeout: number, trace: Trace | undefined): Promise<Buffer> {
    const { clock } = this.parts;
    const wireTime = (exchange.frame.length + exchange.replyLength) * characterTime(this.endpoint);
    return new Promise((resolve, reject) => {
      // If the event loop was held, the reply may be waiting unread: I/O gets one more turn.
      let cancel: Cancel = clock.after(timeout + wireTime, () => {
        cancel = clock.after(1, () => this.timeOut(exchange, timeout));
      });
      this.settle = (outcome) => {
        cancel();
        this.settle = undefined;
        if (outcome instanceof NoReply) reject(outcome);
        else resolve(outcome);
      };
      if (!this.wire) return this.lose(new Error("closed by the other end"));
      this.trace = trace;
      const bytes = this.framing.begin(exchange, clock.monotonic() + Math.max(10 * timeout, LEAST_LATENESS));
      trace?.("sent", bytes);
      this.wire?.write(bytes);
    });
  }

  close(failure?: NoReply): void {
    this.opening?.abort(new Error("no longer needed"));
    this.wire?.close();
    this.wire = undefined;
    this.framing.reset();
    this.settle?.(failure ?? new NoReply("Disconnected", `${nameOf(this.endpoint)} was closed`, ""));
  }

  private receive(bytes: Buffer): void {
    this.trace?.("received", bytes);
    this.bytesReceived += bytes.length;
    try {
      const reply = this.framing.receive(bytes);
      if (this.isRtu)
        this.quietAt = this.parts.clock.monotonic() + Math.max(silenceOf(this.endpoint), reply ? 0 : DRAIN);
      this.hasBeenAnswered ||= reply !== undefined;
      if (reply) this.settle?.(reply);
    } catch (error) {
      const advice = 'Check the port, and if it is a serial bridge, try "framing: rtu".';
      this.close(new NoReply("BadReply", `bad reply from ${nameOf(this.endpoint)}: ${reasonOf(error)}`, advice));
    }
  }

  private timeOut({ request }: Exchange, timeout: number): void {
    const isGarbled = this.framing.abandon();
    const quiet = Math.max(silenceOf(this.endpoint), Math.min(timeout / 4, LONGEST_QUIET_AFTER_TIMEOUT));
    if (this.isRtu) this.quietAt = Math.max(this.quietAt, this.parts.clock.monotonic() + quiet);
    const from = `from unit ${request.unit} on ${nameOf(this.endpoint)}`;
    const garbledAdvice = "Check the baud rate, parity and wiring, and that no two units share an address.";
    this.settle?.(
      isGarbled && this.isRtu
        ? new NoReply("BadReply", `damaged reply ${from}`, garbledAdvice)
        : new NoReply("Timeout", `no reply ${from}`, "Check its address and power."),
    );
  }

  private lose(cause: unknown): void {
    const advice =
      this.endpoint.kind === "serial"
        ? "Check that the adapter is plugged in."
        : "Check the network, and that the device allows one more client.";
    this.close(new NoReply("Disconnected", `lost ${nameOf(this.endpoint)}: ${reasonOf(cause)}`, advice));
  }
}
