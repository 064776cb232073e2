import { Hono } from "hono";
import { z } from "zod";
import { codeOf, messageOf, PlenumError } from "../../../src/common/errors.ts";
import { chargeCall, pools } from "../../../src/common/memory-pool.ts";
import { parseOptionsFor } from "../../../src/common/parse-options.ts";
import { issueText } from "../../../src/common/requirements.ts";
import { tagParam } from "../../../src/config/tag-keys.ts";
import { ASSET_TYPES, asset } from "./assets.ts";
import type { Authenticator } from "./authenticator.ts";
import { openApiOf } from "./openapi.ts";
import { bodyOf } from "./request-body.ts";
import { responseOf } from "./response-body.ts";
import type { Route, RouteRequest } from "./route.ts";
import { httpMethodOf, route } from "./route.ts";

/** Requests that are being answered. The rest are told to come back, so that no client can crowd out the polls. */
const MOST_AT_ONCE = 8;
const STATUSES: Record<string, number> = {
  InvalidParams: 400,
  BadTime: 400,
  TooLarge: 400,
  Unauthorized: 401,
  Forbidden: 403,
  NotFound: 404,
  MethodNotFound: 404,
  Conflict: 409,
  Exists: 409,
  LockError: 409,
  BodyTooLarge: 413,
  TooManyRequests: 429,
  Busy: 503,
  Unreachable: 503,
  Timeout: 503,
};
const TAKES_FILES = /\/api\/v1\/(config|fleet\/rollouts)/;
/** Bytes, for all but those. */
const LARGEST_BODY = 1 << 20;
const SAFE_HEADERS = {
  "Cache-Control": "no-store",
  "X-Content-Type-Options": "nosniff",
  "Referrer-Policy": "same-origin",
  "Cross-Origin-Resource-Policy": "same-origin",
  "Content-Security-Policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
};

function failure(error: unknown): Response {
  const code = codeOf(error) ?? "Error";
  const status = STATUSES[code] ?? (code.startsWith("Unknown") ? 404 : error instanceof PlenumError ? 422 : 500);
  const headers: Record<string, string> =
    status === 401
      ? { "WWW-Authenticate": "Bearer" }
      : status === 429 || code === "Busy"
        ? { "Retry-After": "10" }
        : {};
  return Response.json({ error: { code, message: messageOf(error) } }, { status, headers });
}

function paramsOf({ params }: Route, given: object): Record<string, unknown> {
  const result = z.strictObject(params).safeParse(given, parseOptionsFor(given, "is missing"));
  if (result.success) return result.data;
  throw new PlenumError(
    "InvalidParams",
    result.error.issues.map((issue) => `${issue.path.join(".")} ${issueText(issue)}`.trim()).join("; "),
  );
}

export type RequestGate = Pick<Authenticator, "admit" | "principalOf" | "requireOwnHost" | "requireOwnPage">;

export function createApp(
  own: readonly Route[],
  authenticator: RequestGate,
): (request: Request, client: string) => Response | Promise<Response> {
  const app = new Hono<{ Bindings: { client: string } }>();
  const routes: readonly Route[] = [
    ...own,
    route("get /openapi.json", "reader", "This description.", {}, () => openApiOf(routes)),
  ];
  let underWay = 0;
  app.get("/healthz", (context) => context.text("ok\n"));
  for (const path of Object.keys(ASSET_TYPES) as (keyof typeof ASSET_TYPES)[])
    app.get(path, ({ req }) => {
      authenticator.requireOwnHost(req.raw);
      return asset(path, req.raw);
    });
  for (const route of routes) {
    app.on(
      httpMethodOf(route),
      route.path.replace(/\{(\w+)\}$/, ":$1{.+}").replace(/\{(\w+)\}\//, ":$1/"),
      async ({ req, env }) => {
        const { raw: request } = req;
        if (route.role === "none") authenticator.requireOwnPage(request);
        const principal = route.role === "none" ? undefined : authenticator.admit(request, env.client, route.role);
        // The body is read before the request is counted, so that a slow sender does not block others.
        const [body, bytes] = await bodyOf(
          request,
          principal?.role === "admin" && TAKES_FILES.test(req.path) ? Infinity : LARGEST_BODY,
          principal ? pools.arrivingRequests : pools.anonymousRequests,
        );
        // Of any other parameter that is repeated, the first counts.
        const tag = route.params.tag === tagParam && req.queries("tag");
        const routeRequest = {
          request,
          client: env.client,
          principal,
          body,
          rawParams: { ...req.query(), ...(tag && { tag }), ...body, ...req.param() },
          isAllowed: () => authenticator.principalOf(request) !== undefined,
        } as RouteRequest;
        const charged = (params: Record<string, unknown>): Promise<unknown> =>
          chargeCall(pools.openCalls.open(), bytes, () => route.answer(params, routeRequest));
        if (route.isRelayed) return (await charged(req.param())) as Response;
        if (underWay >= MOST_AT_ONCE)
          throw new PlenumError("TooManyRequests", "The gateway is busy with other requests.");
        underWay++;
        try {
          const result = await charged(paramsOf(route, routeRequest.rawParams));
          return result instanceof Response ? result : await responseOf(request, result, route.mediaType);
        } finally {
          underWay--;
        }
      },
    );
  }
  app.all("*", ({ req, env }) => {
    authenticator.admit(req.raw, env.client, "reader");
    throw new PlenumError("NotFound", "There is no such route. /api/v1/openapi.json lists them.");
  });
  app.onError(failure);
  return async (request, client) => {
    const response = await app.fetch(request, { client });
    for (const [name, value] of Object.entries(SAFE_HEADERS))
      if (!response.headers.has(name)) response.headers.set(name, value);
    return response;
  };
}
