import { messageOf } from "../../src/common/errors.ts";
import { ACTUATOR, DRIVER, FORWARDER, HISTORIAN } from "../../src/common/topics.ts";
import { type ClientOf, clientOf, type RpcSender } from "../../src/kernel/client.ts";
import type { Logger } from "../../src/kernel/log.ts";
import type { ActuatorContract } from "./actuator/contract.ts";
import type { DriverContract } from "./driver/contract.ts";
import type { ForwarderContract } from "./forwarder/contract.ts";
import type { HistorianContract } from "./historian/contract.ts";

/** The services that every gateway runs, and that agents have use for. */
export interface Services {
  driver: ClientOf<DriverContract>;
  actuator: ClientOf<ActuatorContract>;
  historian: ClientOf<HistorianContract>;
  forwarder: ClientOf<ForwarderContract>;
}

/** Typed clients, like `servicesOf(rpc).driver.status()`. `timeout` is in milliseconds. */
export const servicesOf = (rpc: RpcSender, options: { timeout?: number } = {}): Services => ({
  driver: clientOf<DriverContract>(rpc, DRIVER, options),
  actuator: clientOf<ActuatorContract>(rpc, ACTUATOR, options),
  historian: clientOf<HistorianContract>(rpc, HISTORIAN, options),
  forwarder: clientOf<ForwarderContract>(rpc, FORWARDER, options),
});

/** Puts a caller's request in the audit trail. It logs a failure and never rejects, so the request is carried out anyway. */
export async function auditRequest(
  { rpc, log }: { rpc: RpcSender; log: Logger },
  request: { who: string; action: string; what: string; failure?: string },
): Promise<void> {
  const { who, action, what } = request;
  await servicesOf(rpc)
    .actuator.audit_request(request)
    .catch((error) => log.error(`The audit trail lacks "${action}" of ${what} by ${who}. ${messageOf(error)}`));
}
