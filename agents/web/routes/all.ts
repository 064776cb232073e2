import type { HttpConfig } from "../../../src/config/http.ts";
import { identityUsing } from "../../../src/config/site.ts";
import type { AgentContext } from "../../../src/index.ts";
import type { Gate } from "../gate.ts";
import type { WebParts } from "../index.ts";
import type { Route } from "../route.ts";
import type { Users } from "../users.ts";
import { accessRoutes } from "./access.ts";
import { chartRoutes } from "./charts.ts";
import { configRoutes } from "./config.ts";
import { fleetRoutes } from "./fleet.ts";
import { gatewayRoutes } from "./gateway.ts";
import { historyRoutes } from "./history.ts";

/** Those that Central can reach too. */
export const siteRoutes = (context: AgentContext, parts: WebParts): Route[] => [
  ...gatewayRoutes(
    context,
    (caller, request) => parts.kernel.router.call(caller, request, { isEncoded: true }),
    () => parts.site.current.devices.keys(),
  ),
  ...historyRoutes(context, parts.history),
  ...chartRoutes(parts.state),
  ...configRoutes(context, parts.editor, parts.home),
];

export const routesOf = (
  context: AgentContext,
  parts: WebParts & { users: Users; gate: Gate; config: HttpConfig },
): Route[] => [
  ...accessRoutes(context, parts.users, parts.gate, parts.config),
  ...siteRoutes(context, parts),
  ...fleetRoutes(context, () => identityUsing(parts.site.current, "central")),
];
