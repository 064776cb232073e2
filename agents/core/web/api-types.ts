// The parameters and result of each route, for the console. All of it follows from the contracts and the routes.

import type { z } from "zod";
import type { Contract, InputOf, ResultOf } from "../../../src/kernel/contract.ts";
import type { AuthContract } from "../auth/contract.ts";
import type { CentralContract } from "../central/contract.ts";
import type { CORE_CONTRACTS } from "../contracts.ts";
import type { Route } from "./route.ts";
import type { accessRoutes } from "./routes/access.ts";
import type { chartRoutes } from "./routes/charts.ts";
import type { configRoutes } from "./routes/config.ts";
import type { energyRoutes } from "./routes/energy.ts";
import type { rolloutRoute } from "./routes/fleet.ts";
import type { gatewayRoutes } from "./routes/gateway.ts";
import type { historyRoutes } from "./routes/history.ts";

type EndpointOfMethod<Spec> = Spec extends { http: { route: infer Line } }
  ? {
      line: Line;
      params: Spec["http"] extends { params: unknown } ? InputOf<Spec["http"]> : InputOf<Spec>;
      result: ResultOf<Spec>;
    }
  : never;

type EndpointsOfContract<Declared> = Declared extends Contract
  ? EndpointOfMethod<Declared["methods"][keyof Declared["methods"]]>
  : never;

type EndpointOfRoute<Written> =
  Written extends Route<infer Line, infer Shape, infer Result>
    ? { line: Line; params: z.input<z.ZodObject<Shape>>; result: Result }
    : never;

type WrittenRoute =
  | ReturnType<
      | typeof accessRoutes
      | typeof chartRoutes
      | typeof energyRoutes
      | typeof configRoutes
      | typeof gatewayRoutes
      | typeof historyRoutes
    >[number]
  | ReturnType<typeof rolloutRoute>;

type Endpoint =
  EndpointsOfContract<(typeof CORE_CONTRACTS)[number] | CentralContract | AuthContract> | EndpointOfRoute<WrittenRoute>;

/** By a route's line, like "get /devices/{path}". */
export type Api = { [One in Endpoint as One["line"]]: One };
