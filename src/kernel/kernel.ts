import type { AgentStore } from "./agent.ts";
import { Bus } from "./bus.ts";
import type { Clock } from "./clock.ts";
import type { LogSink } from "./log.ts";
import { RpcRouter } from "./rpc.ts";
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
  stateOf(identity: string): AgentStore;
  dataFolderOf(identity: string): string;
}

export function createKernel(
  parts: Pick<Kernel, "site" | "clock" | "logSink" | "hideSecrets" | "stateOf" | "dataFolderOf">,
): Kernel {
  return { ...parts, scheduler: new Scheduler(parts.clock), bus: new Bus(), router: new RpcRouter(parts.clock) };
}
