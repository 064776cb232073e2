// VOLTTRON 2's publish and subscribe between machines, over ZeroMQ. It has no calls, and no identities but keys.
import { type KeyPair, keyBytes, pairOf } from "../common/curve.ts";
import { MINUTE } from "../common/duration.ts";
import { messageOf } from "../common/errors.ts";
import { noteDrop } from "../common/memory-events.ts";
import { ZmqContext } from "../host/zmq/context.ts";
import type { SocketType, ZmqSocket } from "../host/zmq/socket.ts";
import type { AgentContext } from "../kernel/agent.ts";
import { LARGEST_FRAME, textIn } from "./frames.ts";
import { envelopeIn, fitsInLibzmq, framesFor, type PubSubMessage } from "./pubsub-frames.ts";

export type { PubSubMessage };

export interface PubSubSender {
  /** False if the message is dropped, since too much is waiting for the other end. */
  send(message: PubSubMessage): boolean;
}

export interface PubSubSubscriber {
  subscribe(prefix: string): void;
  unsubscribe(prefix: string): void;
}

export interface PubSubOptions {
  /** This end's CURVE key. Without one, the sockets that listen take anyone, and do not encrypt. */
  secretKey?: string | undefined;
  /** Whether the holder of a public key may publish here, or subscribe here. */
  admits(publicKey: string, action: "publish" | "subscribe"): boolean;
}

/** Bytes of a subscription's prefix. The rest is cut off. */
const LONGEST_PREFIX = 1024;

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
    socket.receive(([frame = ""]) => handler(textIn(frame.slice(1, 1 + LONGEST_PREFIX)), frame[0] === "\x01"));
    return senderOn(socket);
  }

  /** Connects to where another machine accepts publishers. */
  publishTo(address: string, serverKey: string | undefined): PubSubSender {
    return senderOn(this.connect("push", address, serverKey));
  }

  /** Connects to where another machine accepts subscribers. */
  subscribeTo(
    address: string,
    serverKey: string | undefined,
    handler: (message: PubSubMessage) => unknown,
  ): PubSubSubscriber {
    const socket = this.connect("sub", address, serverKey);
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

  private connect(type: SocketType, address: string, serverKey: string | undefined): ZmqSocket {
    const own = this.keys ?? pairOf();
    const curve = serverKey && {
      curveServerKey: keyBytes(serverKey),
      curvePublicKey: keyBytes(own.public),
      curveSecretKey: keyBytes(own.secret),
    };
    const socket = this.zmq.socket(type, { ...curve, largestFrame: LARGEST_FRAME, longestReconnect: MINUTE / 4 });
    socket.connect(address);
    return socket;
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
