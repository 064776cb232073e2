// VIP's router: lets peers in, passes their messages on, and answers for itself and for the agents inside.

import type { KeyPair } from "../../../src/common/curve.ts";
import { messageOf, PlenumError } from "../../../src/common/errors.ts";
import { chargeCall } from "../../../src/common/memory-pool.ts";
import { plural } from "../../../src/common/text.ts";
import type { Watched } from "../../../src/common/watched.ts";
import type { AuthRequest } from "../../../src/host/zmq/context.ts";
import type { Frames } from "../../../src/host/zmq/socket.ts";
import type { Kernel } from "../../../src/kernel/kernel.ts";
import type { Method } from "../../../src/kernel/rpc.ts";
import type { ServiceContext } from "../../../src/kernel/service.ts";
import type { Site } from "../../../src/site/site.ts";
import type { Credentials } from "../../../src/vip/credentials.ts";
import { ERRORS, framesOf, type Message, messageIn, textFrame, textIn } from "../../../src/vip/frames.ts";
import type { Call } from "../../../src/vip/json-rpc.ts";
import { type KnownDevices, whyNotCall } from "../../../src/vip/policy.ts";
import { LEGACY_DOMAIN, RouterSocket } from "../../../src/vip/router-socket.ts";
import { markOf, withoutReturns } from "../../../src/vip/trail.ts";
import {
  admit,
  type ChildAccess,
  type ChildGrant,
  entriesFor,
  isOwnUserOrGroup,
  type JoinEvents,
  programOf,
} from "./admission.ts";
import { AgentTopics } from "./agent-topics.ts";
import { BROKER_PEER, Broker, type Sender } from "./broker.ts";
import { LEGACY_PEER, LegacySockets } from "./legacy-sockets.ts";
import { Peer } from "./peer.ts";
import { answerPubsub, methodsOf3 } from "./pubsub.ts";
import { refusalLog } from "./refusal-log.ts";

const MOST_OPEN_CALLS = 1000;
const NOT_TO_ANSWER = ["error", "pong", "welcome"];

export interface RouterParts {
  kernel: Kernel;
  site: Watched<Site>;
  keys: KeyPair;
  childAccess: ChildAccess;
  /** The answers to `query`. */
  facts(): Record<string, string>;
}

/** The VIP server: it admits peers, and routes their messages and calls. */
export class Router {
  readonly socket: RouterSocket;
  readonly legacy: LegacySockets;
  /** By identity. */
  readonly peers = new Map<string, Peer>();
  private readonly id = crypto.randomUUID();
  private readonly byConnection = new Map<string, Peer>();
  private readonly behind = new Set<Peer>();
  private readonly broker: Broker;
  private readonly oldStyle = new WeakMap<Peer, (name: string) => Method>();
  /** The children on the legacy sockets, each with the function that says that it has left. */
  private readonly legacyPrograms = new WeakMap<JoinEvents, () => void>();
  private readonly devices: KnownDevices = { own: [], others: new Set() };
  private readonly logRefusal: (text: string) => void;

  constructor(
    private readonly context: ServiceContext,
    private readonly parts: RouterParts,
  ) {
    const { kernel, site, keys } = parts;
    this.devices.agentTopics = new AgentTopics(context, parts);
    this.logRefusal = refusalLog(context);
    // Few agents look at the answer to a publish. These have a log of their own, so as not to crowd out refused keys.
    const warn = refusalLog(context);
    this.broker = new Broker(kernel.bus, {
      devices: () => this.devices,
      mark: markOf(keys.public),
      onRefusal: (sender, reason) =>
        warn(`Refused a message from ${sender.identity}. ${reason}${this.whereRoleIsSet(sender)}`),
    });
    this.socket = new RouterSocket(keys.secret, context.clock, {
      admits: (credentials, request) => this.admits(credentials, request),
      childOf: (pid) => programOf(pid, parts.childAccess),
      message: (frames, name) => this.receive(frames, name),
      closing: (fd) => {
        const gone = [...this.peers.values()].filter((peer) => peer.connection.fd === fd);
        return () => this.drop(...gone);
      },
      turn: () => {
        for (const peer of this.behind) peer.flush();
      },
    });
    const { socket, broker } = this;
    this.legacy = new LegacySockets({
      socket,
      broker,
      bus: kernel.bus,
      senderOf: (its) => this.legacySender(its),
      warn,
    });
    context.onStop(() => {
      this.drop(...this.peers.values());
      this.legacy.unsubscribeAll();
      for (const { program } of parts.childAccess.byIdentity.values())
        if (program) this.legacyPrograms.get(program.events)?.();
      this.socket.close();
    });
    context.onStop(kernel.router.watch((change, identity) => this.announce(change, identity)));
    context.onStop(site.watch(() => this.review()));
  }

  private admits(credentials: Credentials, { address, domain }: AuthRequest): boolean {
    const { isLocal, key } = credentials;
    if (!(isLocal ? isOwnUserOrGroup(address) : entriesFor(credentials, this.parts.site.current).length > 0)) {
      this.logRefusal(
        isLocal
          ? `Refused user ${address.split(":")[1]} on the local socket, who is not in the gateway's group.`
          : `Refused the key ${key} from ${credentials.address}. It is not listed under "vip: allow", for that address.`,
      );
      return false;
    }
    const events = this.programOf(credentials)?.events;
    events?.connecting();
    if (domain !== LEGACY_DOMAIN) return true;
    // The legacy sockets do not tell who has gone, and an agent keeps them for as long as it runs.
    if (events) this.legacyPrograms.getOrInsertComputed(events, () => events.joined());
    return this.legacySender(credentials) !== undefined;
  }

  private programOf({ child }: Credentials): ChildGrant["program"] {
    return this.parts.childAccess.byIdentity.get(child ?? "")?.program;
  }

  private legacySender({ child = "" }: Credentials): Sender | undefined {
    const [grant, { vip }] = [this.parts.childAccess.byIdentity.get(child), this.parts.site.current];
    return grant ? { identity: child, grant } : vip && { identity: LEGACY_PEER, grant: { role: vip.localRole } };
  }

  /** The setting that gives a local sender its role, as a sentence. Others have theirs from their keys. */
  private whereRoleIsSet({ identity }: Sender): string {
    const credentials = this.peers.get(identity)?.connection.credentials;
    if (credentials?.child || this.parts.childAccess.byIdentity.has(identity)) return "";
    const isByLocalRole =
      !credentials || (credentials.isLocal && entriesFor(credentials, this.parts.site.current).length === 0);
    return isByLocalRole ? ' Local peers have the role under "vip: local_role".' : "";
  }

  /** After a reload, each peer has the rights that it would get now. */
  private review(): void {
    this.devices.own = [...this.parts.site.current.devices.keys()].map((path) => path.toLowerCase());
    for (const peer of this.peers.values()) {
      const verdict = admit(
        peer.identity,
        peer.connection.credentials,
        this.parts.site.current,
        this.parts.childAccess,
      );
      if (typeof verdict !== "string") peer.grant = verdict;
      else {
        this.context.log.info(`Disconnected ${peer.identity}. ${verdict}`);
        this.drop(peer);
        this.socket.cut(peer.connection.fd, 0);
      }
    }
  }

  private addPeer(route: string, name: string, message: Message | undefined): Peer | undefined {
    const { socket, behind } = this;
    const { kernel, site } = this.parts;
    // libzmq names a socket that has no name of its own with a zero and four more bytes.
    const asked = route.startsWith("\0") ? crypto.randomUUID() : textIn(route);
    const connection = socket.connection(name);
    const program = this.programOf(connection.credentials);
    // An agent of release 3.0 connects under its AGENT_UUID.
    const identity = (asked === program?.uuid && connection.credentials.child) || asked;
    const verdict = admit(identity, connection.credentials, site.current, this.parts.childAccess);
    const earlier = this.peers.get(identity);
    // libzmq gives a name to a new connection only when the old one has ended.
    if (earlier?.route === route) this.drop(earlier);
    if (typeof verdict === "string" || kernel.router.has(identity)) {
      const reason = typeof verdict === "string" ? verdict : `The identity ${identity} is in use.`;
      const args = [...ERRORS.refused(reason), message?.peer ?? "", message?.subsystem ?? ""];
      socket.send([route, ...framesOf({ peer: "", user: "", id: message?.id ?? "", subsystem: "error", args })]);
      socket.cut(connection.fd);
      program?.events.refused(reason);
      this.logRefusal(
        `Refused a peer from ${connection.credentials.isLocal ? "the local socket" : connection.credentials.address}. ${reason}`,
      );
      return undefined;
    }
    const peer = new Peer(identity, route, connection, verdict, { kernel, socket, behind });
    kernel.router.setContract(identity, this.parts.childAccess.byIdentity.get(identity)?.contract);
    peer.onLeave = (program ?? this.parts.childAccess.byIdentity.get(identity)?.program)?.events.joined();
    this.peers.set(identity, peer);
    this.byConnection.set(name, peer);
    if (!socket.markAdmitted(connection)) this.context.clock.after(100, () => this.drop(peer));
    return peer;
  }

  private drop(...peers: Peer[]): void {
    for (const peer of peers.filter(({ isGone }) => !isGone)) {
      // The alarm about slow peers covers only those that are still connected.
      if (peer.dropped > 0)
        this.context.log.warn(`${peer.identity} has gone, after losing ${plural(peer.dropped, "message")}.`);
      this.peers.delete(peer.identity);
      this.byConnection.delete(peer.connection.name);
      this.broker.forget(peer);
      peer.leave();
    }
  }

  private announce(change: "add" | "drop", identity: string): void {
    for (const peer of this.peers.values())
      if (peer.identity !== identity)
        peer.send({ peer: "", user: "", id: "", subsystem: "peerlist", args: [change, textFrame(identity)] });
  }

  private receive(frames: Frames, connectionName: string): void {
    const message = messageIn(frames, 1);
    const isProbe = frames.length === 2 && frames[1] === "";
    if (!message && !isProbe) return;
    const peer = this.byConnection.get(connectionName) ?? this.addPeer(frames[0] as string, connectionName, message);
    if (!peer || !message) return;
    const recipient = textIn(message.peer);
    const outside = this.peers.get(recipient);
    const sender = textFrame(peer.identity);
    if (recipient === "") this.answer(peer, message);
    else if (!outside || this.needsRoleCheck(message, peer.identity, recipient))
      this.answerFor(recipient, peer, message);
    else if (!outside.send({ ...message, peer: sender, user: sender })) peer.replyError(message, ERRORS.again);
  }

  /**
   * Messages between two peers are passed on unread. But calls to a child that has a contract must have their role
   * checked, so they go through the kernel, and so must its answers.
   */
  private needsRoleCheck({ subsystem }: Message, ...identities: string[]): boolean {
    return subsystem === "RPC" && identities.some((identity) => this.parts.kernel.router.contractOf(identity));
  }

  private answer(peer: Peer, message: Message): void {
    const { subsystem, args } = message;
    const [first] = args;
    if (subsystem === "query" && first === "plenum-mark") peer.isPlenum = true;
    if (subsystem === "pubsub") answerPubsub(this.broker, peer, message);
    else if (subsystem === "hello") peer.reply(message, "welcome", "1.0", this.id, textFrame(peer.identity));
    else if (subsystem === "ping") peer.reply(message, "pong", ...args.slice(1));
    else if (subsystem === "peerlist" && first === "list")
      peer.reply(message, "listing", ...[...this.parts.kernel.router.identities, BROKER_PEER].map(textFrame));
    else if (subsystem === "peerlist")
      peer.reply(message, "error", first === undefined ? "missing operation" : "unknown operation");
    else if (subsystem === "query")
      peer.send({
        ...message,
        user: "",
        args: ["", new Map(Object.entries(this.parts.facts())).get(first ?? "") ?? ""],
      });
    // Unlike on VOLTTRON, a peer can say this only of itself.
    else if (subsystem === "agentstop") this.drop(...(textIn(first ?? "") === peer.identity ? [peer] : []));
    else if (subsystem !== "error")
      peer.send({ ...message, user: "", subsystem: "error", args: [...ERRORS.unknownSubsystem, "", subsystem] });
  }

  /** In the name of an agent inside. */
  private answerFor(recipient: string, peer: Peer, message: Message): void {
    const { subsystem, args } = message;
    // An answer may be for a command, which calls and cannot be called.
    const isThere = recipient === BROKER_PEER || this.parts.kernel.router.has(recipient);
    if (subsystem === "RPC" && (isThere || peer.rpcSession.awaits(message.peer))) {
      for (const frame of args) this.answerCalls(recipient, peer, { ...message, args: [] }, frame);
    } else if (NOT_TO_ANSWER.includes(subsystem) || NOT_TO_ANSWER.includes(args[0] ?? "")) return;
    else if (!isThere) peer.replyError(message, ERRORS.unreachable);
    else if (subsystem === "ping") peer.reply(message, "pong", ...args.slice(1));
    else if (subsystem === "hello") peer.reply(message, "welcome", "1.0", message.peer, textFrame(peer.identity));
    else peer.replyError(message, ERRORS.unknownSubsystem);
  }

  private answerCalls(recipient: string, peer: Peer, header: Message, frame: string): void {
    const refuse = (error: unknown): void => peer.replyError(header, ERRORS.malformed(messageOf(error)));
    peer.rpcSession
      .receive(header.peer, frame, (call, bytes) => this.call(peer, recipient, call, bytes))
      .then((reply) => reply && peer.reply(header, reply), refuse);
  }

  private async call(peer: Peer, recipient: string, given: Call, bytes: number): Promise<unknown> {
    const { kernel, keys } = this.parts;
    const call = recipient === "platform.historian" ? withoutReturns(given, markOf(keys.public)) : given;
    if (recipient === BROKER_PEER)
      return this.oldStyle.getOrInsertComputed(peer, () => methodsOf3(this.broker, peer))(call.method)(
        call.args,
        call.kwargs,
        { caller: peer.identity },
      );
    const reason = whyNotCall(peer.grant, peer.identity, recipient, call, () => this.devices, kernel.router);
    if (reason) throw new PlenumError("Forbidden", reason);
    if (peer.openCalls >= MOST_OPEN_CALLS || peer.isFarBehind)
      throw new PlenumError("Busy", `A peer has ${MOST_OPEN_CALLS} calls open at most, and must read its answers.`);
    peer.openCalls++;
    return chargeCall(peer.calls, bytes, () =>
      kernel.router.call(peer.identity, { peer: recipient, ...call }, { isEncoded: true }),
    ).finally(() => peer.openCalls--);
  }
}
