import type { AgentStore } from "./agent.ts";
import { Bus, type Envelope } from "./bus.ts";
import type { Clock } from "./clock.ts";
import type { LogSink } from "./log.ts";
import { type RpcRequest, RpcRouter } from "./rpc.ts";
import { Scheduler } from "./scheduler.ts";

/** What all agents of one gateway share. */
export interface Kernel {
  readonly site: { readonly name: string; readonly timezone: string; readonly folder: string };
  readonly clock: Clock;
  readonly logSink: LogSink;
  readonly scheduler: Scheduler;
  readonly bus: Bus;
  readonly router: RpcRouter;
  /** For text that others will read, such as an alarm. */
  readonly hideSecrets?: ((text: string) => string) | undefined;
  /** Where agents' messages and calls go: to `bus` and `router`, or in a child process to the gateway. */
  publish(envelope: Envelope): number;
  call(caller: string, request: RpcRequest): Promise<unknown>;
  stateOf(identity: string): AgentStore;
  dataFolderOf(identity: string): string;
}

export function createKernel(
  parts: Pick<Kernel, "site" | "clock" | "logSink" | "hideSecrets" | "stateOf" | "dataFolderOf">,
): Kernel {
  const [bus, router] = [new Bus(), new RpcRouter(parts.clock)];
  return {
    ...parts,
    scheduler: new Scheduler(parts.clock),
    bus,
    router,
    publish: (envelope) => bus.publish(envelope),
    call: (caller, request) => router.call(caller, request),
  };
}
