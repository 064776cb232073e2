import { MINUTE } from "../common/duration.ts";
import { PlenumError } from "../common/errors.ts";
import { lengthOf, type OutgoingFrame } from "../host/zmq/long-frame.ts";
import type { Cancel } from "../kernel/clock.ts";
import type { Kernel } from "../kernel/kernel.ts";
import type { Method } from "../kernel/rpc.ts";
import { Inbox } from "../kernel/scheduler.ts";
import { STOPPED_TOPIC } from "../kernel/supervised-agent.ts";
import type { Connection, Door } from "./door.ts";
import { framesOf, type Message, type OutgoingMessage, textFrame } from "./frames.ts";
import { Conversation } from "./json-rpc.ts";
import type { Grant } from "./policy.ts";

/** Bytes that a peer may fall behind by. Beyond that its messages are lost, and counted. */
const MOST_WAITING = 16 << 20;
/** What a waiting message costs, beside its text. */
const OVERHEAD = 200;
const LONGEST_CALL = 5 * MINUTE;

/** An outside agent. To those inside, it is an identity with methods like any other. */
export class Peer {
  readonly conversation: Conversation;
  /** Its calls to those inside that have no answer yet. */
  openCalls = 0;
  dropped = 0;
  isGone = false;
  private waiting: { frames: OutgoingFrame[]; size: number }[] = [];
  private waitingBytes = 0;
  private readonly inbox: Inbox;
  private readonly detach: Cancel;

  constructor(
    readonly identity: string,
    private readonly route: string,
    readonly connection: Connection,
    public grant: Grant,
    private readonly parts: { kernel: Kernel; door: Door; behind: Set<Peer> },
  ) {
    const { scheduler, router, clock } = parts.kernel;
    const ignore = (): void => undefined;
    this.conversation = new Conversation(clock);
    this.inbox = new Inbox(scheduler, { lossless: false, onError: ignore, onOverflow: ignore, onOverrun: ignore });
    this.detach = router.attach(identity, this.inbox, { get: (name) => this.methodNamed(name), keys: () => [] });
  }

  /** Returns false if the message is lost. */
  send(message: OutgoingMessage): boolean {
    const frames = [this.route, ...framesOf(message)];
    const outcome = this.waiting.length > 0 ? "full" : this.parts.door.send(frames);
    if (outcome !== "full") return outcome === "sent";
    if (this.waitingBytes >= MOST_WAITING) {
      this.dropped++;
      return false;
    }
    const size = OVERHEAD + lengthOf(frames);
    this.waiting.push({ frames, size });
    this.waitingBytes += size;
    this.parts.behind.add(this);
    return true;
  }

  /** Hands on as many waiting messages as there is room for. */
  flush(): void {
    const refused = this.waiting.findIndex(({ frames }) => this.parts.door.send(frames) === "full");
    for (const { size } of this.waiting.splice(0, refused < 0 ? Infinity : refused)) this.waitingBytes -= size;
    if (refused < 0) this.parts.behind.delete(this);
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
    this.waiting = [];
    this.parts.behind.delete(this);
    this.detach();
    this.inbox.close();
    this.conversation.fail(new PlenumError("Unreachable", `${identity} went away before it answered.`));
    this.parts.kernel.bus.publish({ topic: STOPPED_TOPIC, message: identity, headers: {}, sender: identity });
  }

  private methodNamed(method: string): Method {
    return (args, kwargs, { caller }) => {
      const peer = textFrame(caller);
      return this.conversation.ask(peer, { method, args, kwargs }, LONGEST_CALL, (id, frame) => {
        if (!this.send({ peer, user: peer, id, subsystem: "RPC", args: [frame] }))
          throw new PlenumError("Busy", `${this.identity} is not reading its messages.`);
      });
    };
  }
}
