import { keyBytes, pairOf } from "../common/curve.ts";
import { SECOND } from "../common/duration.ts";
import { attempt, PlenumError } from "../common/errors.ts";
import { isRecord } from "../common/json.ts";
import { budgetFor } from "../common/memory-budget.ts";
import { noteDrop } from "../common/memory-events.ts";
import { checkExpansion } from "../common/value-size.ts";
import { ZmqContext } from "../host/zmq/context.ts";
import { closeFrames, lengthOf, type OutgoingFrame } from "../host/zmq/long-frame.ts";
import type { SocketEvent, SocketOptions, ZmqSocket } from "../host/zmq/socket.ts";
import type { Envelope, Headers } from "../kernel/bus.ts";
import { type Clock, withDeadline } from "../kernel/clock.ts";
import type { VipAddress } from "./address.ts";
import { ERRORS, framesOf, jsonFrame, jsonIn, type Message, messageIn, textFrame, textIn } from "./frames.ts";
import { type Call, JsonRpcSession } from "./json-rpc.ts";

const LONGEST_WAIT = 30 * SECOND;
const LARGEST_REPLY = 64 << 20;
const MOST_UNSENT = 10_000;
const CODES: Record<string, string> = { 11: "Busy", 113: "Unreachable", "-32001": "Forbidden" };

/** One connection to another gateway's router. Once it has ended, a new one must be made. */
export class VipClient {
  /** Resolves with the reason. */
  readonly ended: Promise<PlenumError>;
  onMessage: (envelope: Envelope) => void = () => undefined;
  onCall = (_caller: string, _call: Call): unknown => {
    throw new PlenumError("MethodNotFound", "A link between gateways has no methods.");
  };
  private readonly zmq = new ZmqContext();
  private readonly socket: ZmqSocket;
  private readonly rpcSession: JsonRpcSession;
  private readonly waiting = new Map<string, PromiseWithResolvers<readonly string[]>>();
  private readonly end = Promise.withResolvers<PlenumError>();
  private reason: PlenumError | undefined;
  private count = 0;
  /** Bytes that have been sent since the router last answered a ping, and may still wait in libzmq. */
  private unconfirmed = 0;
  private isConfirming = false;

  /** `ownSecret` is for an address that has no key of its own. */
  constructor(
    private readonly address: VipAddress,
    ownSecret: () => string,
    private readonly clock: Clock,
    options?: SocketOptions,
  ) {
    const { endpoint, serverKey, secretKey = ownSecret(), identity = crypto.randomUUID() } = address;
    const pair = pairOf(secretKey);
    const curve = serverKey && {
      curveServerKey: keyBytes(serverKey),
      curvePublicKey: keyBytes(pair.public),
      curveSecretKey: keyBytes(pair.secret),
    };
    this.ended = this.end.promise;
    this.rpcSession = new JsonRpcSession(clock, budgetFor("remoteReply"));
    this.socket = this.zmq.socket("dealer", {
      ...curve,
      routingId: Buffer.from(identity),
      largestFrame: Math.min(LARGEST_REPLY, budgetFor("longestReply")),
      sendQueue: MOST_UNSENT,
      ...options,
    });
    const reasons: Partial<Record<SocketEvent, string>> = {
      retried: "cannot connect",
      broken: "the handshake failed. Check its serverkey",
      denied: `it does not list our key, ${pair.public}`,
      closed: "the connection was closed",
    };
    // What it said last, such as why it refuses us, is read first.
    this.socket.watch((event) => clock.after(20, () => this.close(reasons[event])));
    this.socket.receive((frames) => this.receive(messageIn(frames)));
    this.socket.connect(endpoint);
  }

  get isOpen(): boolean {
    return this.reason === undefined;
  }

  /** Says hello, and finds out who is there. `name` is its name in a trail. */
  async greet(): Promise<{ isPlenum: boolean; name: string }> {
    await this.ask("hello", "hello");
    const [[, mark = ""], [, name = ""]] = await Promise.all([
      this.ask("query", "plenum-mark"),
      this.ask("query", "instance-name"),
    ]);
    return { isPlenum: mark !== "", name: mark || textIn(name) };
  }

  /** Resolves when the router has had all that was sent before. */
  async settle(): Promise<void> {
    await this.ask("ping", "ping");
  }

  /** Resolves with the number of subscribers there. */
  async publish(topic: string, message: unknown, headers: Headers): Promise<number> {
    const versions = { min_compatible_version: "3.0", max_compatible_version: "" };
    const [, count = ""] = await this.ask(
      "pubsub",
      "publish",
      textFrame(topic),
      jsonFrame({ bus: "", headers: { ...versions, ...headers }, message: message ?? null }),
    );
    return /^\d+$/.test(count) ? Number(count) : Buffer.from(count.padEnd(4, "\0"), "latin1").readUInt32LE();
  }

  /** These take the place of all earlier ones. */
  subscribeTo(prefixes: readonly string[]): void {
    this.send(
      "",
      "sync",
      "pubsub",
      "synchronize",
      "connected",
      jsonFrame({ subscriptions: { internal: { "": prefixes } } }),
    );
  }

  call(peer: string, call: Call, timeout = LONGEST_WAIT): Promise<unknown> {
    return this.rpcSession.ask(textFrame(peer), call, timeout, (id, frame) =>
      this.send(textFrame(peer), id, "RPC", frame),
    );
  }

  close(why = "the connection was ended"): void {
    if (this.reason) return;
    this.reason = new PlenumError("Unreachable", `${this.address.endpoint}: ${why}`);
    this.zmq.close();
    this.rpcSession.fail(this.reason);
    for (const { reject } of this.waiting.values()) reject(this.reason);
    this.end.resolve(this.reason);
  }

  private send(peer: string, id: string, subsystem: string, ...args: OutgoingFrame[]): void {
    const frames = framesOf({ peer, user: "", id, subsystem, args });
    const limit = budgetFor("unsentMessages");
    const hasRoom = this.unconfirmed < limit || (subsystem === "ping" && args[0] === "ping");
    const isSent = !this.reason && hasRoom && this.socket.send(frames) === "sent";
    closeFrames(frames);
    if (isSent) this.unconfirmed += lengthOf(frames);
    if (this.unconfirmed >= limit / 4) this.confirm();
    if (!isSent) throw this.reason ?? new PlenumError("Busy", `${this.address.endpoint} is not reading its messages`);
  }

  /** libzmq does not say what has left its queue. The answer to a ping does. */
  private confirm(): void {
    if (this.isConfirming) return;
    this.isConfirming = true;
    const bytes = this.unconfirmed;
    this.settle()
      .then(
        () => (this.unconfirmed -= bytes),
        () => undefined,
      )
      .finally(() => (this.isConfirming = false));
  }

  private async ask(subsystem: string, ...args: string[]): Promise<readonly string[]> {
    const id = `ask.${++this.count}`;
    const answer = Promise.withResolvers<readonly string[]>();
    this.send("", id, subsystem, ...args);
    this.waiting.set(id, answer);
    const late = (): Error => new PlenumError("Timeout", `${this.address.endpoint} does not answer`);
    return withDeadline(this.clock, LONGEST_WAIT, answer.promise, late).finally(() => this.waiting.delete(id));
  }

  private receive(message: Message | undefined): void {
    if (!message) return;
    const { peer, id, subsystem, args } = message;
    const [first = "", second = "", third] = args;
    if (subsystem === "error" && peer === "") {
      const error = new PlenumError(
        CODES[first] ?? "RemoteError",
        `${this.address.endpoint}: ${first === ERRORS.unreachable[0] ? `it has no agent ${third}` : textIn(second)}`,
      );
      this.rpcSession.fail(error, id);
      this.waiting.get(id)?.reject(error);
    } else if (subsystem === "pubsub" && first === "publish" && peer === "") {
      const fits = attempt(() => checkExpansion(third ?? "", budgetFor("remoteReply"))) !== undefined;
      if (!fits) noteDrop("oversized message");
      const body = fits && attempt(() => jsonIn(third));
      if (isRecord(body))
        this.onMessage({
          topic: textIn(second),
          sender: String(body.sender),
          headers: isRecord(body.headers) ? body.headers : {},
          message: body.message,
        });
    } else if (subsystem === "RPC") {
      for (const frame of args)
        this.rpcSession
          .receive(peer, frame, (call) => this.onCall(textIn(peer), call))
          .then(
            (reply) => reply && attempt(() => this.send(peer, id, "RPC", reply)),
            (error) => this.rpcSession.fail(error, id),
          );
    } else if (subsystem === "ping" && first === "ping")
      attempt(() => this.send(peer, id, "ping", "pong", ...args.slice(1)));
    else if (peer === "") this.waiting.get(id)?.resolve(args);
  }
}
