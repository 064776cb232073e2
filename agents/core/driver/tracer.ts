import { SECOND } from "../../../src/common/duration.ts";
import { formatVolttronTime } from "../../../src/common/time.ts";
import type { Trace } from "../../../src/drivers/device.ts";
import type { ServiceContext } from "../../../src/kernel/service.ts";

/** Tracing stops this long after the last request for it, in case the client has gone. */
export const TRACE_LEASE = 10 * SECOND;

/** Publishes devices' frames on `trace/PATH`, while someone asks for them. */
export class Tracer {
  /** Monotonic milliseconds. */
  private until: number;

  constructor(
    private readonly context: Pick<ServiceContext, "bus" | "clock">,
    always: boolean,
  ) {
    this.until = always ? Number.POSITIVE_INFINITY : Number.NEGATIVE_INFINITY;
  }

  renewLease(): void {
    this.until = Math.max(this.until, this.context.clock.monotonic() + TRACE_LEASE);
  }

  hookFor(path: string): Trace {
    const { bus, clock } = this.context;
    return (direction, bytes) => {
      if (clock.monotonic() > this.until) return;
      const frame = { direction, hex: Buffer.from(bytes).toString("hex") };
      bus.publish(`trace/${path}`, frame, { TimeStamp: formatVolttronTime(clock.now() * 1000) });
    };
  }
}
