import type { Contract, MethodSpec } from "../../../../src/kernel/contract.ts";
import { type Route, type RouteRequest, route } from "../route.ts";

/** A call to a contract's method that an HTTP request stands for. */
export interface RoutedCall {
  method: string;
  spec: MethodSpec;
  kwargs: Record<string, unknown>;
}

/** A route for each method of a contract that declares one. */
export function routesOfContract(
  contract: Contract,
  send: (call: RoutedCall, request: RouteRequest) => Promise<unknown>,
): Route[] {
  return Object.entries(contract.methods).flatMap(([method, spec]) => {
    const { http } = spec;
    if (!http) return [];
    return route(http.route, spec.role, http.summary, http.params ?? spec.params ?? {}, (params, request) => {
      // The method checks its parameters again, so one that its own schema converts must reach it as it came.
      const given = Object.entries(http.params ? params : request.rawParams);
      const kwargs = Object.fromEntries(given.map(([name, value]) => [http.renamed?.[name] ?? name, value]));
      return send({ method, spec, kwargs }, request);
    });
  });
}
