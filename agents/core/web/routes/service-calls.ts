// Calls to agents on behalf of an HTTP client.
import { PlenumError } from "../../../../src/common/errors.ts";
import type { RpcSender } from "../../../../src/kernel/client.ts";
import type { RpcRouter } from "../../../../src/kernel/rpc.ts";
import { whyNotCall } from "../../../../src/vip/policy.ts";
import { callerOf, type Principal } from "../../auth/principal.ts";
import { requireReaderMayCall } from "../reader-rights.ts";

/** Gives a sender whose calls are made in a client's own name, and are checked against its role. */
export type SenderFor = (principal: Principal) => RpcSender;

export function checkedSenders(router: RpcRouter, devices: () => Iterable<string>): SenderFor {
  const others = new Set<string>();
  const knownDevices = () => ({ others, own: [...devices()].map((path) => path.toLowerCase()) });
  return (principal) => ({
    async request({ peer, method, args = [], kwargs = {} }) {
      const caller = callerOf(principal);
      const reason = whyNotCall(principal, caller, peer, { method, args, kwargs }, knownDevices, router);
      if (reason) throw new PlenumError("Forbidden", reason);
      requireReaderMayCall(principal, peer, method, router.contractOf(peer));
      return router.call(caller, { peer, method, args, kwargs }, { isEncoded: true });
    },
  });
}
