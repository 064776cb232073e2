import { addAbortListener } from "node:events";
import { attempt, PlenumError, reasonOf } from "../../common/errors.ts";
import { SerialQueue } from "../../common/serial-queue.ts";
import type { Clock } from "../../kernel/clock.ts";
import { sleep } from "../../kernel/clock.ts";
import type { Trace } from "../device.ts";
import { NoReply } from "../device.ts";
import {
  type ByteStream,
  cannotOpen,
  nameOf,
  type OpenByteStream,
  type StreamEndpoint,
} from "../transport/byte-stream.ts";
import type { DriverLine } from "./api.ts";

/** Bytes. */
const LONGEST_REPLY = 1 << 16;
/** Milliseconds for which the line rests after a reply did not come, so that a late one is not taken for the next. */
const REST_AFTER_TIMEOUT = 250;

interface PendingExchange {
  receive(bytes: Buffer): void;
  fail(error: Error): void;
}

/** One wire that the connections of a site's own drivers take turns on. It is opened when needed. */
export class SharedLine {
  users = 0;
  private readonly turns = new SerialQueue();
  private stream: ByteStream | undefined;
  private pending: PendingExchange | undefined;
  /** Monotonic time before which nothing may be sent. */
  private quietAt = 0;

  constructor(
    private readonly endpoint: StreamEndpoint,
    private readonly clock: Clock,
    private readonly openByteStream: OpenByteStream,
  ) {}

  /** Runs `work` when the line is free. Its exchanges fail once it has ended. */
  inTurn<Result>(trace: Trace | undefined, work: (line: DriverLine) => Promise<Result>): Promise<Result> {
    return this.turns.run(async () => {
      const { clock } = this;
      if (this.quietAt > clock.monotonic()) await sleep(clock, this.quietAt - clock.monotonic());
      const turn = new AbortController();
      const exchanges = new SerialQueue();
      try {
        return await work({
          exchange: (request, isWhole) => {
            const bytes = typeof request === "string" ? Buffer.from(request, "latin1") : Buffer.from(request);
            return exchanges.run(() => this.exchange(bytes, isWhole, turn.signal, trace));
          },
        });
      } finally {
        const ended = new PlenumError("Timeout", "its turn on the line has ended");
        turn.abort(ended);
        if (this.pending) this.quietAt = clock.monotonic() + REST_AFTER_TIMEOUT;
        this.pending?.fail(ended);
      }
    });
  }

  close(error: Error = new NoReply("Disconnected", `${nameOf(this.endpoint)} was closed`, "")): void {
    this.stream?.close();
    this.stream = undefined;
    this.pending?.fail(error);
  }

  private async open(signal: AbortSignal): Promise<ByteStream> {
    const { endpoint } = this;
    const events = {
      data: (bytes: Buffer) => this.pending?.receive(bytes),
      lost: (cause: unknown) =>
        this.close(new NoReply("Disconnected", `lost ${nameOf(endpoint)}: ${reasonOf(cause)}`, "")),
    };
    // The turn's signal must end only the attempt, and not the connection that it leads to.
    const opening = new AbortController();
    using _listener = addAbortListener(signal, () => opening.abort(signal.reason));
    const stream = await this.openByteStream(endpoint, events, opening.signal).catch((error) => {
      throw cannotOpen(endpoint, error);
    });
    if (!signal.aborted && this.users > 0) return stream;
    stream.close();
    throw new NoReply("Unreachable", `${nameOf(endpoint)} opened too late`, "");
  }

  private async exchange(
    request: Buffer,
    isWhole: (received: Uint8Array) => boolean,
    signal: AbortSignal,
    trace: Trace | undefined,
  ): Promise<Uint8Array> {
    const { endpoint, clock } = this;
    signal.throwIfAborted();
    if (!this.stream) this.stream = await this.open(signal);
    const { silence = 0, echo = false } = endpoint.kind === "serial" ? endpoint : {};
    if (silence > 0) await sleep(clock, silence);
    signal.throwIfAborted();
    const { stream } = this;
    if (!stream) throw new NoReply("Disconnected", `lost ${nameOf(endpoint)}`, "");
    const { promise, resolve, reject } = Promise.withResolvers<Uint8Array>();
    let received = Buffer.alloc(0);
    const pending: PendingExchange = {
      fail: (error) => {
        this.pending = undefined;
        reject(error);
      },
      receive: (bytes) => {
        if (bytes.length > 0) trace?.("received", bytes);
        received = Buffer.concat([received, bytes]);
        if (echo && received.length < request.length) return;
        const reply = received.subarray(echo ? request.length : 0);
        try {
          if (reply.length > LONGEST_REPLY) throw new PlenumError("BadReply", "the reply is longer than 64 kB");
          // A test of a header may throw while there is none yet.
          if (!(reply.length === 0 ? attempt(() => isWhole(reply)) : isWhole(reply))) return;
          this.pending = undefined;
          resolve(reply);
        } catch (error) {
          // The rest of the reply may still be on its way.
          this.quietAt = clock.monotonic() + REST_AFTER_TIMEOUT;
          pending.fail(error as Error);
        }
      },
    };
    this.pending = pending;
    trace?.("sent", request);
    stream.write(request);
    // A request that has no reply is whole at once.
    if (this.pending === pending) pending.receive(Buffer.alloc(0));
    return promise;
  }
}
