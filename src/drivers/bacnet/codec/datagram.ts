// The two headers round an APDU: BACnet/IP's own, and the network layer's.

import bvlc from "bacstack/lib/bvlc.js";
import npdu from "bacstack/lib/npdu.js";
import type { Socket } from "../../transport/ipv4.ts";
import { ALL_NETWORKS, type RemoteStation, socketFromBytes } from "../address.ts";
import { type Apdu, writeApdu } from "./apdu.ts";
import { Malformed } from "./datum.ts";
import { TagWriter } from "./tag-writer.ts";

const RESULT = 0;
const FORWARDED = 4;
const REGISTER_FOREIGN_DEVICE = 5;
const FUNCTIONS = { distribute: 9, unicast: 10, broadcast: 11 };
const HEADER = Buffer.alloc(4);
const NETWORK_MESSAGE = 0x80;
const EXPECTS_REPLY = 0x04;
const HOPS = 255;

export const WHO_IS_ROUTER = 0;
export const I_AM_ROUTER = 1;
export const REJECT_MESSAGE = 3;

export interface Packet<Payload = Buffer> {
  source?: RemoteStation | undefined;
  destination?: RemoteStation | undefined;
  /** The type of a network-layer message. Absent: the payload is an APDU. */
  message?: number | undefined;
  expectsReply?: boolean;
  payload: Payload;
}

/** `origin` is the first sender of a broadcast that a BBMD passed on. */
export type Datagram = { result: number } | (Packet & { origin: Socket | undefined });

type DatagramAddress = Parameters<typeof npdu.encode>[2];

const remoteOf = (target: DatagramAddress): RemoteStation | undefined =>
  target && { network: target.net, mac: Buffer.from([...(target.adr ?? [])]).toString("hex") };
const targetOf = (remote: RemoteStation | undefined): DatagramAddress =>
  remote && { net: remote.network, adr: Buffer.from(remote.mac, "hex") };

/** Undefined for what only a BBMD has a use for. */
export function decodeDatagram(bytes: Buffer): Datagram | undefined {
  const link = bvlc.decode(bytes, 0);
  if (!link || link.func === FUNCTIONS.distribute) return undefined;
  if (bytes.length < link.len + 2) throw new Malformed();
  if (link.func === RESULT) return { result: bytes.readUInt16BE(link.len) };
  const header = npdu.decode(bytes, link.len);
  if (!header) throw new Malformed();
  const message = header.funct & NETWORK_MESSAGE ? header.networkMsgType : undefined;
  // bacstack counts a network number after Who-Is-Router as header, whether there is one or not.
  const start = link.len + header.len - (message === WHO_IS_ROUTER ? 2 : 0);
  const source = remoteOf(header.source);
  if (!(start <= bytes.length) || source?.mac === "" || source?.network === 0 || source?.network === ALL_NETWORKS)
    throw new Malformed();
  const origin = link.func === FORWARDED ? socketFromBytes(bytes.subarray(HEADER.length)) : undefined;
  return { origin, source, destination: remoteOf(header.destination), message, payload: bytes.subarray(start) };
}

function finish(func: number, writer: TagWriter): Buffer {
  const { bytes } = writer;
  bvlc.encode(bytes, func, bytes.length);
  return bytes;
}

export function encodeDatagram(
  way: keyof typeof FUNCTIONS,
  { source, destination, message, expectsReply, payload }: Packet<Buffer | Apdu>,
): Buffer {
  const control = (message === undefined ? 0 : NETWORK_MESSAGE) | (expectsReply ? EXPECTS_REPLY : 0);
  const body = "kind" in payload ? "body" in payload && payload.body : payload;
  const writer = new TagWriter(body ? body.length : 0)
    .raw(HEADER)
    .with((out) => npdu.encode(out, control, targetOf(destination), targetOf(source), HOPS, message));
  return finish(FUNCTIONS[way], "kind" in payload ? writeApdu(payload, writer) : writer.raw(payload));
}

export function encodeRegistration(seconds: number): Buffer {
  return finish(REGISTER_FOREIGN_DEVICE, new TagWriter().raw(HEADER).raw(Buffer.of(seconds >> 8, seconds & 0xff)));
}
