import type { ServiceContext } from "../../../../src/kernel/service.ts";
import type { HttpConfig } from "../../../../src/site/http.ts";
import { identityUsing } from "../../../../src/site/site.ts";
import { authContract } from "../../auth/contract.ts";
import { authService } from "../../auth/index.ts";
import { callerOf } from "../../auth/principal.ts";
import type { Users } from "../../auth/users.ts";
import { CORE_CONTRACTS } from "../../contracts.ts";
import type { Authenticator } from "../authenticator.ts";
import type { WebParts } from "../parts.ts";
import type { Route } from "../route.ts";
import { accessRoutes } from "./access.ts";
import { chartRoutes } from "./charts.ts";
import { configRoutes } from "./config.ts";
import { routesOfContract } from "./contract-routes.ts";
import { energyRoutes } from "./energy.ts";
import { centralFinder, fleetRoutes } from "./fleet.ts";
import { gatewayRoutes } from "./gateway.ts";
import { historyRoutes } from "./history.ts";
import { checkedSenders } from "./service-calls.ts";

/** Those that Central can reach too. */
export function siteRoutes(context: ServiceContext, parts: WebParts): Route[] {
  const senderFor = checkedSenders(parts.kernel.router, () => parts.site.current.devices.keys());
  return [
    ...CORE_CONTRACTS.flatMap((contract) =>
      routesOfContract(contract, ({ method, kwargs }, { principal }) =>
        senderFor(principal).request({ peer: contract.identity, method, kwargs }),
      ),
    ),
    ...gatewayRoutes(context, senderFor, parts.site),
    ...historyRoutes(context, parts.history, parts.site),
    ...energyRoutes(senderFor),
    ...chartRoutes(parts.state, parts.history, context.clock),
    ...configRoutes(context, parts.editor),
  ];
}

export const routesOf = (
  context: ServiceContext,
  parts: WebParts & { users: Users; authenticator: Authenticator; config: HttpConfig },
): Route[] => [
  ...accessRoutes(context, parts.users, parts.authenticator, parts.config),
  ...routesOfContract(authContract, ({ method, kwargs }, { principal }) => {
    const auth = {
      state: parts.state,
      now: context.clock.now,
      log: context.log.info,
      saved: () => parts.users.saved(),
    };
    return authService(auth, callerOf(principal)).request({ peer: "auth", method, kwargs });
  }),
  ...siteRoutes(context, parts),
  ...fleetRoutes(
    context,
    centralFinder(() => identityUsing(parts.site.current, "central")),
  ),
];
