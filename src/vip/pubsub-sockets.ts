// VOLTTRON 2's publish and subscribe between machines, over ZeroMQ. It has no calls, and no identities but keys.
import { type KeyPair, keyBytes, pairOf } from "../common/curve.ts";
import { MINUTE, SECOND } from "../common/duration.ts";
import { messageOf } from "../common/errors.ts";
import { noteDrop } from "../common/memory-events.ts";
import { ZmqContext } from "../host/zmq/context.ts";
import type { SocketEvent, SocketType, ZmqSocket } from "../host/zmq/socket.ts";
import type { AgentContext } from "../kernel/agent.ts";
import type { Cancel } from "../kernel/clock.ts";
import { LARGEST_FRAME } from "./frames.ts";
import { envelopeIn, fitsInLibzmq, framesFor, type PubSubMessage, subscriptionIn } from "./pubsub-frames.ts";

export type { PubSubMessage };

export interface PubSubSender {
  /** False if the message is dropped, since too much is waiting for the other end. */
  send(message: PubSubMessage): boolean;
}

export interface PubSubSubscriber {
  subscribe(prefix: string): void;
  unsubscribe(prefix: string): void;
}

/** How a connection to another machine goes. While that machine cannot be reached, it is tried again. */
export interface PubSubEvents {
  /** Messages that were waiting leave now. */
  connected?(): void;
  disconnected?(): void;
  /** The socket is closed for good, and messages that were waiting are lost. */
  refused?(reason: string): void;
}

export interface PubSubOptions {
  /** This end's CURVE key. Without one, the sockets that listen take anyone, and do not encrypt. */
  secretKey?: string | undefined;
  /** Whether the holder of a public key may publish here, or subscribe here. */
  admits(publicKey: string, action: "publish" | "subscribe"): boolean;
}

/** One handshake can fail on a poor link. With a wrong key, every one does. */
const LONGEST_BROKEN = 3 * SECOND;

/** An agent's sockets, which close when it stops. A handler that throws costs only its message, and raises an alarm. */
export class PubSubSockets {
  private readonly zmq = new ZmqContext();
  private readonly keys: KeyPair | undefined;

  constructor(
    private readonly context: Pick<AgentContext, "clock" | "onStop">,
    { secretKey, admits }: PubSubOptions,
  ) {
    context.onStop(() => this.zmq.close());
    this.keys = secretKey === undefined ? undefined : pairOf(secretKey);
    this.zmq.authenticate(({ domain, key }) =>
      key && admits(key.toString("base64url"), domain === "pull" ? "publish" : "subscribe") ? "building" : undefined,
    );
  }

  /** Listens for others to publish here. */
  acceptPublishers(address: string, handler: (message: PubSubMessage) => unknown): void {
    this.receive(this.listen("pull", address), handler);
  }

  /** Listens for others to subscribe here. What is sent goes to those whose prefix matches its topic. */
  acceptSubscribers(address: string, handler: (prefix: string, isSubscribed: boolean) => void): PubSubSender {
    const socket = this.listen("xpub", address);
    socket.receive(([frame = ""]) => handler(...subscriptionIn(frame)));
    return senderOn(socket);
  }

  /** Connects to where another machine accepts publishers. */
  publishTo(address: string, serverKey: string | undefined, events?: PubSubEvents): PubSubSender {
    return senderOn(this.connect("push", address, serverKey, events));
  }

  /** Connects to where another machine accepts subscribers. */
  subscribeTo(
    address: string,
    serverKey: string | undefined,
    handler: (message: PubSubMessage) => unknown,
    events?: PubSubEvents,
  ): PubSubSubscriber {
    const socket = this.connect("sub", address, serverKey, events);
    this.receive(socket, handler);
    return {
      subscribe: (prefix) => socket.set({ subscribe: Buffer.from(prefix) }),
      unsubscribe: (prefix) => socket.set({ unsubscribe: Buffer.from(prefix) }),
    };
  }

  private receive(socket: ZmqSocket, handler: (message: PubSubMessage) => unknown): void {
    // The agent's clock runs the handler in the agent's own turn, which catches what it throws.
    socket.receive((frames) => this.context.clock.after(0, () => handler(envelopeIn(frames))));
  }

  private listen(type: SocketType, address: string): ZmqSocket {
    const { keys } = this;
    const curve = keys && { curveSecretKey: keyBytes(keys.secret), curveServer: 1, zapDomain: Buffer.from(type) };
    const socket = this.zmq.socket(type, { ...curve, largestFrame: LARGEST_FRAME });
    try {
      socket.bind(address);
    } catch (error) {
      throw new Error(`cannot listen on ${address}: ${messageOf(error)}`);
    }
    return socket;
  }

  private connect(type: SocketType, address: string, serverKey: string | undefined, events?: PubSubEvents): ZmqSocket {
    const own = this.keys ?? pairOf();
    const curve = serverKey && {
      curveServerKey: keyBytes(serverKey),
      curvePublicKey: keyBytes(own.public),
      curveSecretKey: keyBytes(own.secret),
    };
    const socket = this.zmq.socket(type, { ...curve, largestFrame: LARGEST_FRAME, longestReconnect: MINUTE / 4 });
    if (events) this.follow(socket, events, own.public);
    socket.connect(address);
    return socket;
  }

  private follow(socket: ZmqSocket, events: PubSubEvents, ownKey: string): void {
    const { clock } = this.context;
    let cancelRefusal: Cancel | undefined;
    const refuseAfter = (ms: number, reason: string): Cancel =>
      clock.after(ms, () => {
        if (events.refused) this.zmq.closeSocket(socket);
        events.refused?.(reason);
      });
    const watcher = (event: SocketEvent): void => {
      if (event === "greeted" || event === "denied") {
        cancelRefusal?.();
        cancelRefusal = undefined;
      }
      if (event === "greeted") clock.after(0, () => events.connected?.());
      else if (event === "closed") clock.after(0, () => events.disconnected?.());
      else if (event === "denied") cancelRefusal = refuseAfter(0, `it does not admit our key, ${ownKey}`);
      else if (event === "broken")
        cancelRefusal ??= refuseAfter(
          LONGEST_BROKEN,
          "the handshake fails. Check its public key, and that both ends have keys or neither has",
        );
    };
    socket.watch(watcher, { withGreetings: true });
  }
}

const senderOn = (socket: ZmqSocket): PubSubSender => ({
  send(message) {
    const frames = framesFor(message);
    if (fitsInLibzmq(frames)) return socket.send(frames) === "sent";
    noteDrop("oversized message");
    return false;
  },
});
