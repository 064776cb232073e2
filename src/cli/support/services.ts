// How commands reach the services of a gateway.

import type { ControlContract } from "../../../agents/core/control/contract.ts";
import { COMMAND_IDENTITY, CONTROL } from "../../common/topics.ts";
import { type ClientOf, clientOf, type RpcSender } from "../../kernel/client.ts";
import type { Kernel } from "../../kernel/kernel.ts";

export const controlOf = (gateway: RpcSender, timeout?: number): ClientOf<ControlContract> =>
  clientOf<ControlContract>(gateway, CONTROL, { timeout });

/** For a command that runs the gateway in its own process. */
export const senderInto = ({ router }: Kernel): RpcSender => ({
  request: (call) => router.call(COMMAND_IDENTITY, call),
});
