import { Readable } from "node:stream";
import { promisify } from "node:util";
import { createGzip, gzip } from "node:zlib";
import { Hono } from "hono";
import { attempt, codeOf, messageOf } from "../../src/common/errors.ts";
import { fromJson, isRecord } from "../../src/common/json.ts";
import { jsonInParts } from "../../src/common/long-json.ts";
import { PlenumError, z } from "../../src/index.ts";
import { ASSET_TYPES, asset } from "./assets.ts";
import type { Gate } from "./gate.ts";
import { openApiOf } from "./openapi.ts";
import type { Route, Visit } from "./route.ts";

/** Requests that are being answered. The rest are told to come back, so that no client can crowd out the polls. */
const MOST_AT_ONCE = 8;
const LEAST_COMPRESSED = 1024;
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

async function bodyOf({ headers, body }: Request, largest: number): Promise<object> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body ?? []) {
    size += chunk.length;
    if (size > largest) throw new PlenumError("BodyTooLarge", "A request's body has 1 MB at most.");
    chunks.push(chunk);
  }
  if (size === 0) return {};
  const given = attempt(() => fromJson(String(Buffer.concat(chunks))));
  if (isRecord(given) && /json/.test(headers.get("Content-Type") ?? "json")) return given;
  throw new PlenumError("InvalidParams", 'The body is not a JSON object, with the type "application/json".');
}

async function reply(request: Request, result: unknown, mediaType: string | undefined): Promise<Response> {
  const bytesOf = (text: string): Buffer<ArrayBuffer> => Buffer.from(text);
  const parts = mediaType ? [bytesOf(String(result))] : await jsonInParts(result, bytesOf);
  const [first = bytesOf("")] = parts;
  const compresses = first.length >= LEAST_COMPRESSED && /\bgzip\b/.test(request.headers.get("Accept-Encoding") ?? "");
  const headers = {
    "Content-Type": mediaType ?? "application/json",
    ...(compresses && { "Content-Encoding": "gzip" }),
  };
  if (parts.length === 1) return new Response(compresses ? await promisify(gzip)(first) : first, { headers });
  const stream = Readable.from(parts);
  return new Response(Readable.toWeb(compresses ? stream.compose(createGzip()) : stream) as unknown as ReadableStream, {
    headers,
  });
}

function failure(error: unknown): Response {
  const code = codeOf(error) ?? "Error";
  const status = STATUSES[code] ?? (code.startsWith("Unknown") ? 404 : error instanceof PlenumError ? 422 : 500);
  const headers: Record<string, string> =
    status === 401 ? { "WWW-Authenticate": "Bearer" } : status === 429 ? { "Retry-After": "10" } : {};
  return Response.json({ error: { code, message: messageOf(error) } }, { status, headers });
}

function paramsOf({ params }: Route, given: object): Record<string, unknown> {
  const result = z
    .strictObject(params)
    .safeParse(given, { error: ({ input }) => (input === undefined ? "is missing" : undefined) });
  if (result.success) return result.data;
  throw new PlenumError(
    "InvalidParams",
    result.error.issues.map(({ path, message }) => `${path.join()} ${message.replace("|", ". ")}`.trim()).join("; "),
  );
}

export type Doorman = Pick<Gate, "admit" | "visitorOf" | "requireOwnHost" | "requireOwnPage">;

export function createApp(
  own: readonly Route[],
  gate: Doorman,
): (request: Request, client: string) => Response | Promise<Response> {
  const app = new Hono<{ Bindings: { client: string } }>();
  const routes: Route[] = [
    ...own,
    {
      method: "get",
      path: "/api/v1/openapi.json",
      role: "reader",
      summary: "This description.",
      params: {},
      answer: () => openApiOf(routes),
    },
  ];
  let underWay = 0;
  app.get("/healthz", (context) => context.text("ok\n"));
  for (const path of Object.keys(ASSET_TYPES) as (keyof typeof ASSET_TYPES)[])
    app.get(path, ({ req }) => {
      gate.requireOwnHost(req.raw);
      return asset(path, req.raw);
    });
  for (const route of routes) {
    app.on(
      route.method,
      route.path.replace(/\{(\w+)\}$/, ":$1{.+}").replace(/\{(\w+)\}\//, ":$1/"),
      async ({ req, env }) => {
        const { raw: request } = req;
        if (route.role === "none") gate.requireOwnPage(request);
        const visitor = route.role === "none" ? undefined : gate.admit(request, env.client, route.role);
        // Read before it is counted, so that a slow sender takes nobody's place.
        const body = await bodyOf(
          request,
          visitor?.role === "admin" && TAKES_FILES.test(req.path) ? Infinity : LARGEST_BODY,
        );
        const visit = {
          request,
          client: env.client,
          visitor,
          body,
          isAllowed: () => gate.visitorOf(request) !== undefined,
        } as Visit;
        if (route.isRelayed) return (await route.answer(req.param(), visit)) as Response;
        if (underWay >= MOST_AT_ONCE)
          throw new PlenumError("TooManyRequests", "The gateway is busy with other requests.");
        underWay++;
        try {
          const result = await route.answer(paramsOf(route, { ...req.query(), ...body, ...req.param() }), visit);
          return result instanceof Response ? result : await reply(request, result, route.mediaType);
        } finally {
          underWay--;
        }
      },
    );
  }
  app.all("*", ({ req, env }) => {
    gate.admit(req.raw, env.client, "reader");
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
