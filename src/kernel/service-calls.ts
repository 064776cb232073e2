// The kernel and the destinations call services too, but lie below them and cannot import their contracts. So they state
// here what they expect, and agents/core/contracts.ts has the compiler check that they agree.
import type { ACTUATOR, HISTORIAN, MANAGER, REMOTES } from "../common/topics.ts";
import type { RpcSender } from "./client.ts";

/** The result of each method, by the service's identity. */
export interface ExpectedMethods {
  [ACTUATOR]: { get_point: unknown; hold: unknown; release: { failed: Record<string, string> }; audit: unknown };
  [HISTORIAN]: { insert: unknown; flush: unknown; rename: unknown; known_renames: string[] };
  [REMOTES]: { publish: number; call: unknown };
  [MANAGER]: { move: unknown };
}

export const callService = <Peer extends keyof ExpectedMethods, Name extends keyof ExpectedMethods[Peer] & string>(
  rpc: RpcSender,
  peer: Peer,
  method: Name,
  args: readonly unknown[],
  timeout?: number,
): Promise<ExpectedMethods[Peer][Name]> =>
  rpc.request({ peer, method, args, timeout }) as Promise<ExpectedMethods[Peer][Name]>;
