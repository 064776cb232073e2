// Over HTTP a reader changes nothing. The role check that VIP has comes first, and these rules after it.

import { PlenumError } from "../../../src/common/errors.ts";
import { isBuiltIn } from "../../../src/common/topics.ts";
import { type Contract, specOf } from "../../../src/kernel/contract.ts";
import type { TunnelRequest } from "../../../src/vip/fleet-protocol.ts";
import { isMethodOfEveryAgent } from "../../../src/vip/policy.ts";
import { builtInContractOf } from "../contracts.ts";
import type { Principal } from "./authenticator.ts";

/** The gateway cannot know what a method of an agent with no contract does. By convention these only read. */
const GETTER = /^(get_|status$)/;

/** True of every reader, except a token with no version: that keeps the rights with which it was made. */
export const isReadOnly = ({ kind, role, version }: Omit<Principal, "name">): boolean =>
  role === "reader" && (kind === "user" || version !== undefined);

function readerMayCall(visitor: Principal, peer: string, method: string, contract: Contract | undefined): boolean {
  if (isMethodOfEveryAgent(method)) return true;
  if (!contract) return isBuiltIn(peer) ? !isReadOnly(visitor) || method === "status" : GETTER.test(method);
  const spec = specOf(contract, method);
  return !isReadOnly(visitor) || (spec?.role === "reader" && !spec.closedToHttpReaders);
}

/** It lets every other role pass. `running` is the contract of the agent that has the identity now. */
export function requireReaderMayCall(visitor: Principal, peer: string, method: string, running?: Contract): void {
  if (visitor.role === "reader" && !readerMayCall(visitor, peer, method, running ?? builtInContractOf(peer)))
    throw new PlenumError("Forbidden", `Calling ${method} of ${peer} needs the role writer.`);
}

/** For Central, before it relays a request: the gateway may run an older version, which lets a reader store results. */
export function requireReaderMayRelay({ visitor, method, path }: TunnelRequest, body: object): void {
  if (method === "GET" || !isReadOnly(visitor)) return;
  const { pathname, searchParams } = new URL(`http://gateway${path}`);
  if (method !== "POST" || pathname !== "/api/v1/rpc")
    throw new PlenumError("Forbidden", `A reader changes nothing, and the ${visitor.kind} has the role reader.`);
  // As at the gateway, the body comes before the query string, and of a repeated parameter the first counts.
  const param = (name: string): string => String(Reflect.get(body, name) ?? searchParams.get(name));
  requireReaderMayCall(visitor, param("peer"), param("method"));
}
