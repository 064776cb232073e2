// Where gateways dial in. It speaks VIP and routes nothing, so a gateway reaches neither another nor Central's own bus.

import type { KeyPair } from "../../../src/common/curve.ts";
import { MINUTE, SECOND } from "../../../src/common/duration.ts";
import { PlenumError } from "../../../src/common/errors.ts";
import { parseFromPeer } from "../../../src/common/parse-options.ts";
import type { ServiceContext } from "../../../src/kernel/service.ts";
import {
  CENTRAL_PEER,
  type CentralMethods,
  helloSchema,
  KEEPALIVE_IDLE,
  summarySchema,
} from "../../../src/vip/fleet-protocol.ts";
import { ERRORS, framesOf, messageIn, type OutgoingMessage } from "../../../src/vip/frames.ts";
import { type Call, JsonRpcSession } from "../../../src/vip/json-rpc.ts";
import { type Connection, RouterSocket } from "../../../src/vip/router-socket.ts";
import { MOST_GATEWAYS } from "./config.ts";
import type { Invitations } from "./invitations.ts";
import type { GatewayConnection, ManagedGateway, ManagedGateways } from "./managed-gateways.ts";

const LONGEST_CALL = 40 * SECOND;
/** A gateway is taken for gone after two heartbeats and this. */
const GRACE = 5 * SECOND;
const MOST_CALLS_A_MINUTE = 1000;
/** Characters in the first message, which anyone with Central's key can send while an invitation is open. */
const LONGEST_HELLO = 20_000;

interface Caller extends GatewayConnection {
  connection: Connection;
  route: string;
  conversation: JsonRpcSession;
  member?: ManagedGateway;
  /** Monotonic. */
  heardAt: number;
  silence: number;
  calls: number;
}

export class FleetServer {
  readonly door: RouterSocket;
  private readonly callers = new Map<string, Caller>();
  private readonly byDescriptor = new Map<number, Caller>();
  /** Each gateway's last two runs. */
  private readonly runs = new WeakMap<ManagedGateway, string[]>();

  constructor(
    private readonly context: ServiceContext,
    private readonly keys: KeyPair,
    private readonly members: ManagedGateways,
    private readonly invitations: Invitations,
  ) {
    const { clock } = context;
    this.door = new RouterSocket(
      keys.secret,
      clock,
      {
        admits: ({ key = "" }) => members.byKey.has(key) || invitations.open.length > 0,
        message: (frames, name) => this.receive(frames, name),
        closing: (fd) => {
          const gone = this.byDescriptor.get(fd);
          return () => gone && this.forget(gone);
        },
        turn: () => undefined,
      },
      {
        mostConnections: MOST_GATEWAYS + 1000,
        options: { keepaliveIdle: KEEPALIVE_IDLE, backlog: 1024, sendQueue: 128 },
      },
    );
    clock.every(SECOND, () => {
      const now = clock.monotonic();
      for (const caller of this.callers.values()) if (now - caller.heardAt > caller.silence) caller.close();
    });
    clock.every(MINUTE, () => {
      for (const caller of this.callers.values()) caller.calls = 0;
    });
    context.onStop(() => {
      for (const caller of this.callers.values()) this.forget(caller);
      this.door.close();
    });
  }

  private receive(frames: string[], name: string): void {
    const message = messageIn(frames, 1);
    const caller = this.callers.get(name) ?? this.takeUp(frames[0] as string, name);
    const [first = ""] = message?.args ?? [];
    if (!caller.member && (caller.calls > 0 || message?.subsystem !== "RPC" || first.length > LONGEST_HELLO)) {
      caller.close();
      return;
    }
    caller.heardAt = this.context.clock.monotonic();
    if (caller.member) this.members.heardFrom(caller.member);
    if (message?.subsystem === "ping" && this.counts(caller))
      this.send(caller, { ...message, peer: "", args: ["pong"] });
    if (message?.subsystem !== "RPC") return;
    if (message.peer !== CENTRAL_PEER) {
      if (this.counts(caller))
        this.send(caller, {
          ...message,
          peer: "",
          subsystem: "error",
          args: [...ERRORS.unreachable, message.peer, "RPC"],
        });
      return;
    }
    caller.conversation
      .receive("", first, (call) => this.answer(caller, call))
      .then((reply) => {
        if (reply) this.send(caller, { ...message, peer: CENTRAL_PEER, args: [reply] });
        if (!caller.member) caller.close();
      }, caller.close);
  }

  private counts(caller: Caller): boolean {
    if (++caller.calls > MOST_CALLS_A_MINUTE) caller.close();
    return this.callers.get(caller.connection.name) === caller;
  }

  private send({ route }: Caller, message: OutgoingMessage): boolean {
    return this.door.send([route, ...framesOf({ ...message, user: "" })]) === "sent";
  }

  private takeUp(route: string, name: string): Caller {
    const { clock } = this.context;
    const [connection, conversation] = [this.door.connection(name), new JsonRpcSession(clock)];
    const caller: Caller = {
      connection,
      route,
      conversation,
      heardAt: clock.monotonic(),
      silence: GRACE,
      calls: 0,
      ask: (method, ...[given]) =>
        conversation.ask("", { method, args: [given], kwargs: {} }, LONGEST_CALL, (id, frame) => {
          if (!this.send(caller, { peer: CENTRAL_PEER, user: "", id, subsystem: "RPC", args: [frame] }))
            throw new PlenumError("Unreachable", "The gateway is not reading its messages.");
        }),
      close: () => {
        if (this.byDescriptor.get(connection.fd) === caller) this.door.cut(connection.fd);
        this.forget(caller);
      },
    };
    this.callers.set(name, caller);
    if (this.door.welcome(connection)) this.byDescriptor.set(connection.fd, caller);
    else clock.after(0, () => this.forget(caller));
    return caller;
  }

  private forget(caller: Caller): void {
    const { name, fd } = caller.connection;
    if (this.callers.get(name) === caller) this.callers.delete(name);
    if (this.byDescriptor.get(fd) === caller) this.byDescriptor.delete(fd);
    caller.conversation.fail(new PlenumError("Unreachable", "The gateway went offline before it answered."));
    if (caller.member) this.members.lost(caller.member, caller);
  }

  private answer(caller: Caller, { method, args: [given] }: Call): unknown {
    if (!this.counts(caller)) throw new PlenumError("Refused", "It has ended this connection.");
    const name = method as keyof CentralMethods;
    if (name === "hello" && !caller.member) return this.greet(caller, given);
    if (name !== "report" || !caller.member)
      throw new PlenumError("MethodNotFound", `Central has no method "${method}" for a gateway.`);
    return this.members.heardFrom(caller.member, parseFromPeer(summarySchema, given));
  }

  /** Who it is rests on its key alone. */
  private greet(caller: Caller, given: unknown): string {
    const { token = "", name, run, heartbeat_ms, summary } = parseFromPeer(helloSchema, given);
    const { key = "", address } = caller.connection.credentials;
    let member = this.members.byKey.get(key);
    if (member?.url !== undefined) throw new PlenumError("Refused", "It dials this gateway itself. Revoke that first.");
    if (!member) {
      if (key === this.keys.public) throw new PlenumError("Refused", "It is this very gateway.");
      const { labels, spend } = this.invitations.redeem(token, key);
      // The reply need not wait for the disk. A crash loses the member and the use of its token together, so it joins again.
      member = this.members.add(name, { key, labels }, spend);
      this.context.log.info(`${member.name} has joined, from ${address}.`);
    }
    const [last, beforeLast] = this.runs.get(member) ?? [];
    if (run !== last) {
      member.note =
        run === beforeLast
          ? "Two gateways take turns with this key. Was a card copied after its first boot?"
          : undefined;
      this.runs.set(member, [run, last ?? ""]);
    }
    member.line?.close();
    Object.assign(caller, { member, silence: 2 * heartbeat_ms + GRACE });
    member.line = caller;
    this.members.heardFrom(member, summary);
    return member.name;
  }
}
