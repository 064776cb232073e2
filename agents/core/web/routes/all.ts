import type { AgentContext } from "../../../../src/kernel/agent.ts";
import type { HttpConfig } from "../../../../src/site/http.ts";
import { identityUsing } from "../../../../src/site/site.ts";
import type { Users } from "../../auth/users.ts";
import type { Authenticator } from "../authenticator.ts";
import type { WebParts } from "../index.ts";
import type { Route } from "../route.ts";
import { accessRoutes } from "./access.ts";
import { chartRoutes } from "./charts.ts";
import { configRoutes } from "./config.ts";
import { fleetRoutes } from "./fleet.ts";
import { gatewayRoutes } from "./gateway.ts";
import { historyRoutes } from "./history.ts";

/** Those that Central can reach too. */
export const siteRoutes = (context: AgentContext, parts: WebParts): Route[] => [
  ...gatewayRoutes(context, parts.kernel.router, () => parts.site.current.devices.keys()),
  ...historyRoutes(context, parts.history),
  ...chartRoutes(parts.state),
  ...configRoutes(context, parts.editor),
];

export const routesOf = (
  context: AgentContext,
  parts: WebParts & { users: Users; authenticator: Authenticator; config: HttpConfig },
): Route[] => [
  ...accessRoutes(context, parts.users, parts.authenticator, parts.config),
  ...siteRoutes(context, parts),
  ...fleetRoutes(context, () => identityUsing(parts.site.current, "central")),
];
