import { characterTime, type SerialEndpoint, type TcpEndpoint } from "../transport/byte-stream.ts";

export interface NetworkEndpoint extends TcpEndpoint {
  /** `rtu` is for serial bridges that pass frames on unchanged. */
  framing: "tcp" | "rtu";
  echo?: boolean | undefined;
}

/** One wire, shared by all the units on it. */
export type Endpoint = SerialEndpoint | NetworkEndpoint;

/** Milliseconds between frames. Above 19,200 baud the standard fixes it at 1.75. */
export function silenceOf(endpoint: Endpoint): number {
  if (endpoint.kind !== "serial") return 0;
  return endpoint.silence ?? (endpoint.baud > 19_200 ? 1.75 : 3.5 * characterTime(endpoint));
}
