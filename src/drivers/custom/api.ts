// What a driver of the site's own implements, and what it is given.
import type { Value, ValueType } from "../device.ts";

export interface DriverPoint {
  name: string;
  /** Whatever the driver needs to find it. Default: its name. */
  address: string;
  type: ValueType;
}

/** One connection to a device. One call is made at a time, and none after one has failed. */
export interface Driver {
  /** By name: a value, or an `Error` that says why the point has none. Rejecting means that the device cannot be reached. */
  read(points: readonly DriverPoint[]): Record<string, unknown> | Promise<Record<string, unknown>>;
  /** Resolves once the device has acknowledged the value. */
  write?(point: DriverPoint, value: Value): unknown;
  close?(): unknown;
}

/** A serial line or TCP connection that several devices share. A driver has it to itself during each of its calls. */
export interface DriverLine {
  /** Sends a request, and gives the bytes that come after it, once `isWhole` accepts them. Text is sent as Latin-1. */
  exchange(request: Uint8Array | string, isWhole: (received: Uint8Array) => boolean): Promise<Uint8Array>;
}

export interface DriverContext {
  /** Reports values that have changed between polls, by their points' addresses. Each is a value or an `Error`. */
  notify(values: Record<string, unknown>): void;
  /** For a device with `serial` or `host`. */
  line: DriverLine | undefined;
}

/** Called for each connection, with the device's `options` from the site file. */
export type OpenDriver = (options: Record<string, unknown>, context: DriverContext) => Driver | Promise<Driver>;

export const defineDriver = (open: OpenDriver): OpenDriver => open;
