/** An IPv4 address and a UDP port: `192.0.2.5:47808`. */
export type Socket = string;

/** Our own place on a network. */
export interface LocalAddress {
  host: string;
  /** Bits of the subnet mask. Absent: those of the interface that has the address. */
  prefix?: number | undefined;
  port: number;
}

export function splitSocket(socket: Socket): [host: string, port: number] {
  const colon = socket.indexOf(":");
  return [socket.slice(0, colon), Number(socket.slice(colon + 1))];
}

export const hostNumber = (host: string): number => Buffer.from(host.split(".").map(Number)).readUInt32BE();
