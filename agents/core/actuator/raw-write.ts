import { messageOf } from "../../../src/common/errors.ts";
import { ACTUATOR } from "../../../src/common/topics.ts";
import type { RawWrite } from "../../../src/drivers/driver.ts";
import type { RpcSender } from "../../../src/kernel/client.ts";
import { clientOf } from "../../../src/kernel/client.ts";
import type { ActuatorContract } from "./contract.ts";
import type { RawWriteContract } from "./direct-contract.ts";

/** For a driver's own agent: asks the actuator before a write that names no point of the site, and tells it the end. */
export async function guardRawWrite(
  rpc: RpcSender,
  { caller, what, value }: RawWrite,
  write: () => Promise<void>,
): Promise<void> {
  const relay = (method: keyof RawWriteContract["methods"], failure?: string): Promise<unknown> =>
    clientOf<ActuatorContract>(rpc, ACTUATOR).relay({ caller, method, args: [what, value, failure], kwargs: {} });
  await relay("before_raw_write");
  try {
    await write();
  } catch (error) {
    await relay("after_raw_write", messageOf(error));
    throw error;
  }
  await relay("after_raw_write");
}
