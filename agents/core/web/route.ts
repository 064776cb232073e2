// The API is data: the server and openapi.json are both made from it.

import type { z } from "zod";
import type { Role } from "../../../src/common/roles.ts";
import type { RouteLine } from "../../../src/kernel/contract.ts";
import type { Principal } from "../auth/principal.ts";

export interface RouteRequest {
  request: Request;
  /** Its IP address. */
  client: string;
  principal: Principal;
  body: object;
  /** The parameters as they came, before the route's schema converted them. */
  rawParams: Record<string, unknown>;
  /** For a stream, whose token or session may end while it is open. */
  isAllowed(): boolean;
}

export interface Route<
  Line extends RouteLine = RouteLine,
  Shape extends z.ZodRawShape = z.ZodRawShape,
  Result = unknown,
> {
  line: Line;
  /** The whole path. `{name}` stands for one part of it, or at its end for all the rest. */
  path: string;
  /** `none`: it needs no login, and its request has no principal. */
  role: Role | "none";
  summary: string;
  /** From the path, the query string and a JSON body. */
  params: Shape;
  /** Another gateway answers it. So only its path is checked here, and it does not count among the open requests. */
  isRelayed?: boolean;
  /** Of the reply, if not JSON. */
  mediaType?: string;
  answer(params: z.output<z.ZodObject<Shape>>, request: RouteRequest): Result | Promise<Result>;
}

export const httpMethodOf = ({ line }: Route): string => line.slice(0, line.indexOf(" "));

/** A route that is no single method of a service. The console's types come from its line, parameters and result. */
export function route<Line extends RouteLine, Shape extends z.ZodRawShape, Result>(
  line: Line,
  role: Route["role"],
  summary: string,
  params: Shape,
  answer: Route<Line, Shape, Result>["answer"],
  more: Partial<Pick<Route, "path" | "isRelayed" | "mediaType">> = {},
): Route<Line, Shape, Result> {
  return { line, path: `/api/v1${line.slice(line.indexOf(" ") + 1)}`, role, summary, params, answer, ...more };
}
