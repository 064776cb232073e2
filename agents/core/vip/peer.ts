import { MINUTE } from "../../../src/common/duration.ts";
import { PlenumError } from "../../../src/common/errors.ts";
import { pools } from "../../../src/common/memory-pool.ts";
import { closeFrames, lengthOf, type OutgoingFrame } from "../../../src/host/zmq/long-frame.ts";
import type { Cancel } from "../../../src/kernel/clock.ts";
import type { Kernel } from "../../../src/kernel/kernel.ts";
import type { Method } from "../../../src/kernel/rpc.ts";
import { Inbox } from "../../../src/kernel/scheduler.ts";
import { STOPPED_TOPIC } from "../../../src/kernel/supervised-agent.ts";
import { framesOf, type Message, type OutgoingMessage, textFrame } from "../../../src/vip/frames.ts";
import { JsonRpcSession } from "../../../src/vip/json-rpc.ts";
import type { Grant } from "../../../src/vip/policy.ts";
import type { RouterSocket, VipConnection } from "../../../src/vip/router-socket.ts";

/** Bytes that a peer may fall behind by. Beyond that its messages are lost, and counted. */
const MOST_WAITING = 16 << 20;
/** What a waiting message costs, beside its text. */
const OVERHEAD = 200;
/** Bytes. */
const FAR_BEHIND = 1 << 20;
const LONGEST_CALL = 5 * MINUTE;

/** An outside agent. To those inside, it is an identity with methods like any other. */
export class Peer {
  readonly rpcSession: JsonRpcSession;
  /** Its calls to those inside that have no answer yet. */
  openCalls = 0;
  dropped = 0;
  isGone = false;
  /** It has asked for our mark, as only a gateway or a child of Plenum's does. */
  isPlenum = false;
  onLeave: (() => void) | undefined;
  private readonly waiting: { frames: OutgoingFrame[]; size: number }[] = [];
  /** For the arguments of its open calls. */
  readonly calls = pools.openCalls.open();
  /** When all peers' waiting messages fill their pool, the peer that is furthest behind loses its own. */
  private readonly unsent = pools.unsentMessages.open(() => {
    this.dropped += this.waiting.length;
    this.discard();
  });
  private readonly inbox: Inbox;
  private readonly detach: Cancel;

  constructor(
    readonly identity: string,
    readonly route: string,
    readonly connection: VipConnection,
    public grant: Grant,
    private readonly parts: { kernel: Kernel; socket: RouterSocket; behind: Set<Peer> },
  ) {
    const { scheduler, router, clock } = parts.kernel;
    const ignore = (): void => undefined;
    this.rpcSession = new JsonRpcSession(clock);
    this.inbox = new Inbox(scheduler, { lossless: false, onError: ignore, onOverflow: ignore, onOverrun: ignore });
    this.detach = router.attach(identity, this.inbox, { get: (name) => this.methodNamed(name), keys: () => [] });
  }

  /** Returns false if the message is lost. */
  send(message: OutgoingMessage): boolean {
    const frames = [this.route, ...framesOf(message)];
    const outcome = this.isGone
      ? "gone"
      : this.waiting.length > 0
        ? "full"
        : this.parts.socket.send(frames, this.connection.fd);
    if (outcome === "sent") return true;
    const size = OVERHEAD + lengthOf(frames);
    if (outcome === "gone" || this.unsent.bytes >= MOST_WAITING || !this.unsent.addOrEvict(size)) {
      if (outcome === "full") this.dropped++;
      closeFrames(frames);
      return false;
    }
    this.waiting.push({ frames, size });
    this.parts.behind.add(this);
    return true;
  }

  /** Hands on as many waiting messages as there is room for. */
  flush(): void {
    const refused = this.waiting.findIndex(
      ({ frames }) => this.parts.socket.send(frames, this.connection.fd) === "full",
    );
    for (const { size } of this.waiting.splice(0, refused < 0 ? Infinity : refused)) this.unsent.release(size);
    if (refused < 0) this.parts.behind.delete(this);
  }

  /** Whether so much waits for it that its further calls are refused. */
  get isFarBehind(): boolean {
    return this.unsent.bytes > FAR_BEHIND;
  }

  reply({ peer, id, subsystem }: Message, ...args: OutgoingFrame[]): void {
    this.send({ peer, user: peer || this.route, id, subsystem, args });
  }

  /** Python takes an id that reads as a number for one, and then finds no call of it, unless it is in quotes. */
  replyError({ peer, id, subsystem }: Message, error: readonly string[]): void {
    const echoed = subsystem === "RPC" && /^\d+\.\d+$/.test(id) ? `"${id}"` : id;
    this.send({ peer: "", user: this.route, id: echoed, subsystem: "error", args: [...error, peer, subsystem] });
  }

  leave(): void {
    const { identity } = this;
    this.isGone = true;
    this.onLeave?.();
    this.discard();
    this.detach();
    this.inbox.close();
    this.rpcSession.fail(new PlenumError("Unreachable", `${identity} went away before it answered.`));
    this.parts.kernel.bus.publish({ topic: STOPPED_TOPIC, message: identity, headers: {}, sender: identity });
  }

  private discard(): void {
    for (const { frames } of this.waiting.splice(0)) closeFrames(frames);
    this.unsent.release();
    this.parts.behind.delete(this);
  }

  private methodNamed(method: string): Method {
    return (args, kwargs, { caller }) => {
      const peer = textFrame(caller);
      return this.rpcSession.ask(peer, { method, args, kwargs }, LONGEST_CALL, (id, frame) => {
        if (!this.send({ peer, user: peer, id, subsystem: "RPC", args: [frame] }))
          throw new PlenumError("Busy", `${this.identity} is not reading its messages.`);
      });
    };
  }
}
