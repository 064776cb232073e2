// A driver of the site's own, held to the promises that the built-in ones keep.
import { formatDuration } from "../../common/duration.ts";
import { codeOf, messageOf, PlenumError, reasonOf } from "../../common/errors.ts";
import { toJson } from "../../common/json.ts";
import { type Clock, withDeadline } from "../../kernel/clock.ts";
import { type Device, emptyPoll, type Poll, type Value, type ValueType } from "../device.ts";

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

/** Called for each connection, with the device's `options` from the site file. */
export type OpenDriver = (options: Record<string, unknown>) => Driver | Promise<Driver>;

export const defineDriver = (open: OpenDriver): OpenDriver => open;

export interface CustomPoint extends Omit<DriverPoint, "name" | "address"> {
  address?: string | undefined;
  units: string;
  writable: boolean;
  min?: number | undefined;
  max?: number | undefined;
}

export interface CustomSettings {
  /** Of its code. */
  file: string;
  version: string;
  options: Record<string, unknown>;
  timeout: number;
  points: Record<string, CustomPoint>;
}

const IS_OF_TYPE: Record<ValueType, (value: unknown) => boolean> = {
  float: Number.isFinite,
  integer: (value) => Number.isSafeInteger(value) || typeof value === "bigint",
  boolean: (value) => typeof value === "boolean",
  string: (value) => typeof value === "string",
};

/** The driver and the actuator share it, and take turns. */
class Connection {
  users = 0;
  private opening: Promise<Driver> | undefined;
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly open: () => Promise<Driver>,
    private readonly clock: Clock,
  ) {}

  use<Result>(timeout: number, work: (driver: Driver) => Result | Promise<Result>): Promise<Result> {
    const late = (): Error => new PlenumError("Timeout", `no answer in ${formatDuration(timeout)}`);
    const result = this.turn.then(() => {
      if (this.users === 0) throw new PlenumError("Stopped", "the device is no longer in use");
      this.opening ??= this.open();
      const { opening } = this;
      // A connection that opens after its deadline must not then be written to.
      return withDeadline(
        this.clock,
        timeout,
        opening.then((driver) => (this.opening === opening ? work(driver) : Promise.reject(late()))),
        late,
      );
    });
    this.turn = result.catch(() => this.close());
    return result;
  }

  close(): void {
    this.opening?.then((driver) => driver.close?.()).catch(() => undefined);
    this.opening = undefined;
  }
}

export class CustomDevices {
  private readonly connections = new Map<string, Connection>();

  /** A driver's errors go through `hideSecrets`, since they may quote its options, and any reader can see them. */
  constructor(
    private readonly load: (file: string) => Promise<OpenDriver>,
    private readonly clock: Clock,
    private readonly hideSecrets: (text: string) => string,
  ) {}

  open({ file, version, options, timeout, points }: CustomSettings): Device {
    const { hideSecrets } = this;
    const key = toJson([file, version, options]);
    const connect = async (): Promise<Driver> => (await this.load(file))(structuredClone(options));
    const connection = this.connections.getOrInsert(key, new Connection(connect, this.clock));
    connection.users++;
    const pointOf = (name: string): DriverPoint => ({
      name,
      address: points[name]?.address ?? name,
      type: points[name]?.type ?? "float",
    });
    return {
      async read(names = Object.keys(points)): Promise<Poll> {
        const [poll, asked] = [emptyPoll(), names.map(pointOf)];
        const given = await connection
          .use(timeout, async (driver) => ({ ...(await driver.read(asked)) }))
          .catch((error) => {
            poll.outage = { reason: hideSecrets(reasonOf(error)), advice: "" };
            return {} as Record<string, unknown>;
          });
        for (const { name, type } of asked) {
          const value = Object.hasOwn(given, name) ? given[name] : undefined;
          const reason =
            value instanceof Error
              ? hideSecrets(value.message)
              : `its driver gave ${value == null ? "nothing" : `no ${type}`}`;
          if (IS_OF_TYPE[type](value)) poll.values[name] = value as Value;
          else poll.errors.set(name, poll.outage?.reason ?? reason);
        }
        return poll;
      },
      prepare: async (name, value) =>
        points[name]?.type === "integer" && typeof value === "number" ? Math.round(value) : value,
      async write(name, value): Promise<void> {
        await connection
          .use(timeout, (driver) => {
            if (!driver.write) throw new PlenumError("ReadOnly", `The driver of ${name} has no "write".`);
            return driver.write(pointOf(name), value);
          })
          .catch((error) => {
            const message = hideSecrets(messageOf(error));
            throw message === messageOf(error) ? error : new PlenumError(codeOf(error) ?? "Error", message);
          });
      },
      isBackingOff: () => false,
      counters: () => ({}),
      close: () => {
        if (--connection.users > 0) return;
        this.connections.delete(key);
        connection.close();
      },
    };
  }
}
