// The API is data: the server and openapi.json are both made from it.

import type { z } from "zod";
import type { Role } from "../../../src/common/roles.ts";
import type { Principal } from "./authenticator.ts";

export interface RouteRequest {
  request: Request;
  /** Its IP address. */
  client: string;
  visitor: Principal;
  body: object;
  /** For a stream, whose token or session may end while it is open. */
  isAllowed(): boolean;
}

export interface Route<Shape extends z.ZodRawShape = z.ZodRawShape> {
  method: "get" | "post" | "put" | "delete";
  /** `{name}` stands for one part of the path, or at its end for all the rest. */
  path: string;
  /** `none`: it needs no login, and its visit has no visitor. */
  role: Role | "none";
  summary: string;
  /** From the path, the query string and a JSON body. */
  params: Shape;
  /** Another gateway answers it. So only its path is checked here, and it takes no turn of this one's. */
  isRelayed?: boolean;
  /** Of the reply, if not JSON. */
  mediaType?: string;
  answer(params: z.output<z.ZodObject<Shape>>, visit: RouteRequest): unknown;
}

/** `line` is like "get /status", for a path under /api/v1. */
export function route<Shape extends z.ZodRawShape>(
  line: `${Route["method"]} /${string}`,
  role: Route["role"],
  summary: string,
  params: Shape,
  answer: Route<Shape>["answer"],
  more: Partial<Route> = {},
): Route {
  const [method, path] = line.split(" ");
  return { method, path: `/api/v1${path}`, role, summary, params, answer, ...more } as Route;
}
