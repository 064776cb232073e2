// Over HTTP a reader changes nothing. The role check that VIP has comes first, and these rules after it.

import { PlenumError } from "../../../src/common/errors.ts";
import { isBuiltIn } from "../../../src/common/topics.ts";
import { type Contract, specOf } from "../../../src/kernel/contract.ts";
import type { TunnelRequest } from "../../../src/vip/fleet-protocol.ts";
import { isMethodOfEveryAgent } from "../../../src/vip/policy.ts";
import type { Principal } from "../auth/principal.ts";
import { isReadOnly } from "../auth/principal.ts";
import { builtInContractOf } from "../contracts.ts";

/** The gateway cannot know what a method of an agent with no contract does. By convention these only read. */
const GETTER = /^(get_|status$)/;

function readerMayCall(principal: Principal, peer: string, method: string, contract: Contract | undefined): boolean {
  if (isMethodOfEveryAgent(method)) return true;
  if (!contract) return isBuiltIn(peer) ? !isReadOnly(principal) || method === "status" : GETTER.test(method);
  const spec = specOf(contract, method);
  return !isReadOnly(principal) || (spec?.role === "reader" && !spec.closedToHttpReaders);
}

/** It lets every other role pass. `running` is the contract of the agent that has the identity now. */
export function requireReaderMayCall(principal: Principal, peer: string, method: string, running?: Contract): void {
  if (principal.role === "reader" && !readerMayCall(principal, peer, method, running ?? builtInContractOf(peer)))
    throw new PlenumError("Forbidden", `Calling ${method} of ${peer} needs the role writer.`);
}

/** For Central, before it relays a request: the gateway may run an older version, which lets a reader store results. */
export function requireReaderMayRelay({ visitor: principal, method, path }: TunnelRequest, body: object): void {
  if (method === "GET" || !isReadOnly(principal)) return;
  const { pathname, searchParams } = new URL(`http://gateway${path}`);
  if (method !== "POST" || pathname !== "/api/v1/rpc")
    throw new PlenumError("Forbidden", `A reader changes nothing, and the ${principal.kind} has the role reader.`);
  // As at the gateway, the body comes before the query string, and of a repeated parameter the first counts.
  const param = (name: string): string => String(Reflect.get(body, name) ?? searchParams.get(name));
  requireReaderMayCall(principal, param("peer"), param("method"));
}
