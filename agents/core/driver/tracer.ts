import { SECOND } from "../../../src/common/duration.ts";
import { formatVolttronTime } from "../../../src/common/time.ts";
import type { Trace } from "../../../src/drivers/device.ts";
import type { AgentContext } from "../../../src/kernel/agent.ts";

/** A watcher that goes away without a word stops costing anything after this long. */
export const TRACE_LEASE = 10 * SECOND;

/** Offers the method `trace`, which has frames published on `trace/PATH` for a while. Returns each device's hook. */
export function startTracer({ bus, rpc, clock }: AgentContext, always: boolean): (path: string) => Trace {
  let until = always ? Number.POSITIVE_INFINITY : Number.NEGATIVE_INFINITY;
  rpc.export("trace", () => {
    until = Math.max(until, clock.monotonic() + TRACE_LEASE);
  });
  return (path) => (direction, bytes) => {
    if (clock.monotonic() > until) return;
    const frame = { direction, hex: Buffer.from(bytes).toString("hex") };
    bus.publish(`trace/${path}`, frame, { TimeStamp: formatVolttronTime(clock.now() * 1000) });
  };
}
