import { ACTUATOR } from "../../../src/common/topics.ts";
import { clientOf, type RpcSender } from "../../../src/kernel/client.ts";
import type { CallInfo } from "../../../src/kernel/rpc.ts";
import type { Handlers } from "../../../src/kernel/service.ts";
import type { ActuatorContract } from "../actuator/contract.ts";
import { type DirectWriteContract, directWriteContract } from "../actuator/direct-contract.ts";

/** VOLTTRON's driver writes for anyone who asks. Here the actuator decides, and does the writing. */
export function writeHandlers(rpc: RpcSender): Handlers<DirectWriteContract> {
  const actuator = clientOf<ActuatorContract>(rpc, ACTUATOR);
  const relayed =
    (method: string) =>
    (kwargs: Record<string, unknown>, { caller }: CallInfo) =>
      actuator.relay({ caller, method, args: [], kwargs });
  const names = Object.keys(directWriteContract.methods);
  return Object.fromEntries(names.map((name) => [name, relayed(name)])) as Record<
    string,
    unknown
  > as Handlers<DirectWriteContract>;
}
