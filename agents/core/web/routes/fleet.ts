// The routes of a Central: those of its contract, and the relay to each gateway's own API.

import { z } from "zod";
import { MINUTE } from "../../../../src/common/duration.ts";
import { PlenumError } from "../../../../src/common/errors.ts";
import { audited } from "../../../../src/kernel/audited.ts";
import { type ClientOf, clientOf, type RpcSender } from "../../../../src/kernel/client.ts";
import { auditSubjectOf } from "../../../../src/kernel/contract.ts";
import type { ServiceContext } from "../../../../src/kernel/service.ts";
import { changeSchema } from "../../../../src/vip/fleet-protocol.ts";
import { callerOf } from "../../auth/principal.ts";
import { type CentralContract, centralContract } from "../../central/contract.ts";
import { type Route, route } from "../route.ts";
import { routesOfContract } from "./contract-routes.ts";
import { relay } from "./relay.ts";

/** Central's identity. It throws if this gateway is no Central. */
type FindCentral = () => string;

export const centralFinder =
  (identity: () => string | undefined): FindCentral =>
  () => {
    const found = identity();
    if (found !== undefined) return found;
    throw new PlenumError("NotFound", 'This gateway is no Central. That takes an agent with "use: central".');
  };

const clientAt = (rpc: RpcSender, find: FindCentral): ClientOf<CentralContract> =>
  clientOf<CentralContract>(rpc, find(), { timeout: MINUTE });

/** It is not in the contract, since `by` is the user who asks. */
export const rolloutRoute = ({ rpc }: ServiceContext, find: FindCentral) =>
  route(
    "post /fleet/rollouts",
    centralContract.methods.roll_out.role,
    "Starts one: a package, or a patch and files.",
    { label: z.string(), watch: z.union([z.string(), z.number()]).optional(), ...changeSchema.shape },
    (given, { principal }) => clientAt(rpc, find).roll_out({ ...given, by: principal.name }),
  );

export function fleetRoutes(context: ServiceContext, find: FindCentral): Route[] {
  const { rpc } = context;
  const relays = (["get", "post", "put", "delete"] as const).map((method) =>
    route(
      `${method} /fleet/gateways/{name}/api/v1/{path}`,
      "reader",
      "That route of the gateway's own API, with the lower of your role and the one that it gives Central.",
      { name: z.string(), path: z.string() },
      ({ name }, request) => relay(clientAt(rpc, find), name, request),
      { isRelayed: true },
    ),
  );
  // Central takes calls from the web server only, which therefore audits them in its user's name.
  const methods = routesOfContract(centralContract, ({ method, spec: { audit }, kwargs }, { principal }) => {
    const call = (): Promise<unknown> => rpc.request({ peer: find(), method, kwargs, timeout: MINUTE });
    if (typeof audit !== "object") return call();
    return audited(rpc, { who: callerOf(principal), ...auditSubjectOf(audit, kwargs) }, call);
  });
  // The relays go first, since `{name}` at the end of a path takes all the rest.
  return [...relays, ...methods, rolloutRoute(context, find)];
}
