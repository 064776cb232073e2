import type { Duplex } from "node:stream";
import { connectTcp } from "../../host/tcp.ts";
import type { LineSettings } from "../../host/termios.ts";

export interface SerialEndpoint extends LineSettings {
  kind: "serial";
  /** The line's name in the site file. */
  name: string;
  path: string;
  /** Milliseconds between frames, if not 3.5 characters. */
  silence?: number | undefined;
  echo?: boolean | undefined;
}

export interface NetworkEndpoint {
  kind: "network";
  host: string;
  port: number;
  /** `rtu` is for serial bridges that pass frames on unchanged. */
  framing: "tcp" | "rtu";
  echo?: boolean | undefined;
}

/** One wire, shared by all the units on it. */
export type Endpoint = SerialEndpoint | NetworkEndpoint;

export function nameOf(endpoint: Endpoint): string {
  if (endpoint.kind === "serial") return endpoint.name;
  return `${endpoint.host.includes(":") ? `[${endpoint.host}]` : endpoint.host}:${endpoint.port}`;
}

/** Milliseconds on the wire for one byte. */
export function characterTime(endpoint: Endpoint): number {
  if (endpoint.kind !== "serial") return 0;
  return (1000 * (9 + (endpoint.parity === "none" ? 0 : 1) + endpoint.stopBits)) / endpoint.baud;
}

/** Milliseconds between frames. Above 19,200 baud the standard fixes it at 1.75. */
export function silenceOf(endpoint: Endpoint): number {
  if (endpoint.kind !== "serial") return 0;
  return endpoint.silence ?? (endpoint.baud > 19_200 ? 1.75 : 3.5 * characterTime(endpoint));
}

export interface ByteStream {
  write(bytes: Buffer): void;
  close(): void;
}

export interface ByteStreamEvents {
  data(bytes: Buffer): void;
  /** Not called after `close`. */
  lost(cause: unknown): void;
}

/** Opens a wire. Aborting `signal` ends an attempt that is still under way. */
export type OpenByteStream = (endpoint: Endpoint, events: ByteStreamEvents, signal: AbortSignal) => Promise<ByteStream>;

function wireOver(stream: Duplex, events: ByteStreamEvents, end: () => void): ByteStream {
  let isOpen = true;
  const close = (): void => {
    if (isOpen) end();
    isOpen = false;
  };
  const lose = (cause: unknown): void => {
    if (!isOpen) return;
    close();
    events.lost(cause instanceof Error ? cause : new Error("closed by the other end"));
  };
  stream.on("data", (bytes: Buffer) => isOpen && events.data(bytes));
  for (const event of ["error", "end", "close"]) stream.on(event, lose);
  return { write: (bytes) => void stream.write(bytes), close };
}

export const openByteStream: OpenByteStream = async (endpoint, events, signal) => {
  if (endpoint.kind === "serial") {
    const { openSerialPort } = await import("../../host/serial.ts");
    const port = await openSerialPort(endpoint.path, endpoint);
    return wireOver(port, events, () => port.isOpen && port.close(() => undefined));
  }
  return connectTcp(endpoint.host, endpoint.port, events, signal);
};
