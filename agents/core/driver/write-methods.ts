import { ACTUATOR } from "../../../src/common/topics.ts";
import type { AgentRpc } from "../../../src/kernel/agent.ts";

const METHODS =
  "set_point set_multiple_points revert_point revert_device heart_beat set_override_on set_override_off clear_overrides get_override_patterns get_override_devices";

/** VOLTTRON's driver writes for anyone who asks. Here the actuator decides, and does the writing. */
export function exportWriteMethods(rpc: AgentRpc): void {
  for (const method of METHODS.split(" ")) {
    rpc.export(method, { whole: true }, (args, kwargs, { caller }) =>
      rpc.call(ACTUATOR, "relay", caller, method, args, kwargs),
    );
  }
}
