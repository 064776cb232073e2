import { formatDuration } from "../../common/duration.ts";
import { PlenumError } from "../../common/errors.ts";
import { SerialQueue } from "../../common/serial-queue.ts";
import { type Clock, withDeadline } from "../../kernel/clock.ts";
import type { Trace } from "../device.ts";
import type { Driver, DriverContext, DriverLine } from "./api.ts";
import type { SharedLine } from "./shared-line.ts";

type Listener = DriverContext["notify"];

/** One connection of a site's own driver. Polling and the actuator share it, and take turns. */
export class DriverConnection {
  users = 0;
  readonly listeners = new Set<Listener>();
  private opening: Promise<Driver> | undefined;
  private readonly calls = new SerialQueue();
  /** Is set during a call, if the device is on a shared line. */
  private turn: DriverLine | undefined;

  constructor(
    private readonly open: (context: DriverContext) => Promise<Driver>,
    private readonly clock: Clock,
    readonly line: SharedLine | undefined,
  ) {}

  /** `timeout` counts from when the line is free. After a failure the connection is closed. */
  use<Result>(
    { timeout, trace }: { timeout: number; trace: Trace | undefined },
    work: (driver: Driver) => Result | Promise<Result>,
  ): Promise<Result> {
    const late = (): Error => new PlenumError("Timeout", `no answer in ${formatDuration(timeout)}`);
    const call = async (turn?: DriverLine): Promise<Result> => {
      if (this.users === 0) throw new PlenumError("Stopped", "the device is no longer in use");
      this.turn = turn;
      this.opening ??= this.connect();
      const { opening } = this;
      // A connection that opens after its deadline must not then be written to.
      const done = opening.then((driver) => (this.opening === opening ? work(driver) : Promise.reject(late())));
      try {
        return await withDeadline(this.clock, timeout, done, late);
      } catch (error) {
        this.close();
        throw error;
      }
    };
    return this.calls.run(() => (this.line ? this.line.inTurn(trace, call) : call()));
  }

  close(): void {
    this.opening?.then((driver) => driver.close?.()).catch(() => undefined);
    this.opening = undefined;
  }

  /** Code that goes on running after its connection was closed can neither notify nor use the line. */
  private connect(): Promise<Driver> {
    const isOpen = (): boolean => this.opening === opening;
    const exchange: DriverLine["exchange"] = (request, isWhole) =>
      isOpen() && this.turn
        ? this.turn.exchange(request, isWhole)
        : Promise.reject(new PlenumError("Stopped", "the connection is closed"));
    const opening: Promise<Driver> = this.open({
      line: this.line && { exchange },
      notify: (values) => {
        if (isOpen()) for (const listener of this.listeners) listener(values);
      },
    });
    return opening;
  }
}
