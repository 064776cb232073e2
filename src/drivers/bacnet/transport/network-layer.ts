import { SECOND } from "../../../common/duration.ts";
import { codeOf, reasonOf } from "../../../common/errors.ts";
import { ownAddresses } from "../../../common/own-addresses.ts";
import type { Cancel, Clock } from "../../../kernel/clock.ts";
import { NoReply, type Trace } from "../../device.ts";
import type { Datalink, OpenDatalink } from "../../transport/datalink.ts";
import type { LocalAddress, Socket } from "../../transport/ipv4.ts";
import { type Address, ALL_NETWORKS } from "../address.ts";
import { type Apdu, decodeApdu } from "../codec/apdu.ts";
import {
  decodeDatagram,
  encodeDatagram,
  I_AM_ROUTER,
  type Packet,
  REJECT_MESSAGE,
  WHO_IS_ROUTER,
} from "../codec/datagram.ts";
import { Malformed } from "../codec/datum.ts";
import { type BbmdSettings, ForeignDevice } from "./foreign-device.ts";

/** The address may not be there yet, as at a boot with no network. */
const REOPEN = 5 * SECOND;
const ROUTER_SEARCH = SECOND;

export const EVERYWHERE: Address = { remote: { network: ALL_NETWORKS, mac: "" } };

export interface IncomingApdu {
  /** Its sender. For a broadcast that a BBMD passed on, the first one. */
  from: Address;
  /** The address that the datagram came from. Unlike `from`, it cannot be forged in the frame. */
  socket: Socket;
  bytes: Buffer;
}

export interface NetworkEvents {
  opened(): void;
  /** May throw `Malformed`. */
  apdu(apdu: Apdu, arrival: IncomingApdu): void;
  /** A router will not pass a message on to that network. */
  rejected(network: number, reason: number, router: Socket): void;
}

/** Gets APDUs to and from stations, near or behind routers. */
export class NetworkLayer {
  malformedCount = 0;
  private datalink: Datalink | undefined;
  private opening: Promise<void> | undefined;
  private openFailure: NoReply | undefined;
  private cancelReopen: Cancel | undefined;
  private foreignDevice: ForeignDevice | undefined;
  private isClosed = false;
  private readonly routers = new Map<number, Socket>();
  private readonly routerSearches = new Map<number, PromiseWithResolvers<void>>();

  constructor(
    private readonly settings: { address: LocalAddress; bbmd?: BbmdSettings | undefined },
    private readonly parts: { clock: Clock; openDatalink: OpenDatalink; trace?: Trace | undefined },
    private readonly events: NetworkEvents,
  ) {}

  /** Once it is open. */
  get port(): number | undefined {
    return this.datalink?.port;
  }

  get isOpen(): boolean {
    return this.datalink !== undefined;
  }

  /** What keeps the network from working, as a sentence without its full stop. */
  get fault(): string | undefined {
    return this.openFailure
      ? `${this.openFailure.reason}. ${this.openFailure.advice.slice(0, -1)}`
      : this.foreignDevice?.fault;
  }

  /** Rejects with `NoReply` if the port cannot be had. It is then tried again by itself. */
  async open(): Promise<void> {
    if (this.isClosed) throw new NoReply("Unreachable", "the network is no longer in use", "");
    this.opening ??= this.bind();
    await this.opening;
    if (this.openFailure) throw this.openFailure;
  }

  /** The router to a network. If none is known, they are asked. */
  async findRouter(network: number): Promise<Socket | undefined> {
    if (this.routers.has(network)) return this.routers.get(network);
    if (!this.routerSearches.has(network)) {
      const search = Promise.withResolvers<void>();
      const cancel = this.parts.clock.after(ROUTER_SEARCH, search.resolve);
      this.routerSearches.set(network, search);
      search.promise.then(() => this.routerSearches.delete(network)).then(cancel);
      this.sendPacket({ message: WHO_IS_ROUTER, payload: Buffer.of(network >> 8, network & 0xff) }, undefined);
    }
    await this.routerSearches.get(network)?.promise;
    return this.routers.get(network);
  }

  noteRouter(network: number, router: Socket | undefined): void {
    if (router === undefined) this.routers.delete(network);
    else this.routers.set(network, router);
    this.routerSearches.get(network)?.resolve();
  }

  /** To an address with no socket it is broadcast, for whichever router knows the way. */
  send(apdu: Apdu, to: Address, trace?: Trace): void {
    const expectsReply = apdu.kind === "request" || (apdu.kind === "ack" && apdu.segment !== undefined);
    this.sendPacket({ destination: to.remote, expectsReply, payload: apdu }, to.socket, trace);
  }

  close(): void {
    this.isClosed = true;
    this.cancelReopen?.();
    this.foreignDevice?.close();
    for (const search of this.routerSearches.values()) search.resolve();
    this.datalink?.close();
    this.datalink = undefined;
  }

  private async bind(): Promise<void> {
    const { address, bbmd } = this.settings;
    const { clock, openDatalink } = this.parts;
    this.cancelReopen?.();
    try {
      this.datalink = await openDatalink(address, (bytes, from) => this.receive(bytes, from));
    } catch (error) {
      const isAbsent = codeOf(error) === "EADDRNOTAVAIL";
      const reason = `cannot use ${address.host}:${address.port} for BACnet: ${isAbsent ? "this machine has no such address" : reasonOf(error)}`;
      const advice = isAbsent
        ? `It has ${ownAddresses().join(", ")}.`
        : "Stop the other program, or choose another port.";
      this.openFailure = new NoReply("Unreachable", reason, advice);
      this.opening = undefined;
      if (!this.isClosed) this.cancelReopen = clock.after(REOPEN, () => void this.open().catch(() => undefined));
      return;
    }
    this.openFailure = undefined;
    if (this.isClosed) return this.close();
    this.foreignDevice = bbmd && new ForeignDevice(bbmd, clock, (bytes, to) => this.transmit(bytes, to));
    this.events.opened();
  }

  private sendPacket(packet: Packet<Buffer | Apdu>, to: Socket | undefined, trace?: Trace): void {
    this.transmit(encodeDatagram(to === undefined ? "broadcast" : "unicast", packet), to, trace);
    const bbmd = to === undefined && this.foreignDevice?.bbmd.socket;
    if (bbmd) this.transmit(encodeDatagram("distribute", packet), bbmd, trace);
  }

  private transmit(bytes: Buffer, to: Socket | undefined, trace?: Trace): void {
    (trace ?? this.parts.trace)?.("sent", bytes);
    this.datalink?.send(bytes, to);
  }

  private receive(bytes: Buffer, socket: Socket): void {
    this.parts.trace?.("received", bytes);
    try {
      const datagram = decodeDatagram(bytes);
      if (!datagram) return;
      if ("result" in datagram) {
        if (socket === this.foreignDevice?.bbmd.socket) this.foreignDevice.receiveResult(datagram.result);
        return;
      }
      const { origin = socket, source, destination, message, payload } = datagram;
      // We are no router, so what is meant for another network is not for us.
      if (destination && destination.network !== ALL_NETWORKS) return;
      if (message === undefined)
        this.events.apdu(decodeApdu(payload), { from: { socket: origin, remote: source }, socket, bytes });
      else if (message === REJECT_MESSAGE && payload.length >= 3)
        this.events.rejected(payload.readUInt16BE(1), payload[0] ?? 0, socket);
      else if (message === I_AM_ROUTER)
        for (let at = 0; at + 2 <= payload.length; at += 2) this.noteRouter(payload.readUInt16BE(at), origin);
    } catch (error) {
      if (!(error instanceof Malformed)) throw error;
      this.malformedCount++;
    }
  }
}
