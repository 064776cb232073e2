import { z } from "zod";
import { VERSION } from "../../../src/common/version.ts";
import type { Route } from "./route.ts";
import { httpMethodOf } from "./route.ts";

function operationOf(route: Route): object {
  const { path, role, summary, params, mediaType = "application/json" } = route;
  const method = httpMethodOf(route);
  const parameters = Object.entries(params).map(([name, schema]) => {
    const {
      $schema: _dialect,
      description,
      ...rest
    } = z.toJSONSchema(schema as z.ZodType, { io: "input", unrepresentable: "any" });
    return {
      name,
      in: path.includes(`{${name}}`) ? "path" : "query",
      required: !z.safeParse(schema, undefined).success,
      description,
      schema: rest,
    };
  });
  const inBody = method === "post" || method === "put" ? parameters.filter((one) => one.in === "query") : [];
  const bodySchema = {
    type: "object",
    properties: Object.fromEntries(inBody.map(({ name, schema, description }) => [name, { ...schema, description }])),
    required: inBody.flatMap(({ name, required }) => (required ? [name] : [])),
  };
  const failure = {
    description: "{error: {code, message}}, with status 400, 401, 403, 404, 409, 413, 422, 429 or 503.",
  };
  return {
    summary,
    ...(role === "none" ? { security: [] } : { description: `Needs the role ${role}.` }),
    parameters: parameters.filter((one) => !inBody.includes(one)),
    ...(inBody.length > 0 && { requestBody: { content: { "application/json": { schema: bodySchema } } } }),
    responses: { 200: { description: summary, content: { [mediaType]: {} } }, default: failure },
  };
}

export function openApiOf(routes: readonly Route[]): object {
  const health = {
    get: { summary: "Answers while the gateway runs.", security: [], responses: { 200: { description: "ok" } } },
  };
  return {
    openapi: "3.1.0",
    info: { title: "Plenum", version: VERSION },
    components: { securitySchemes: { token: { type: "http", scheme: "bearer" } } },
    security: [{ token: [] }],
    paths: {
      "/healthz": health,
      ...Object.fromEntries(
        [...Map.groupBy(routes, ({ path }) => path)].map(([path, its]) => [
          path,
          Object.fromEntries(its.map((route) => [httpMethodOf(route), operationOf(route)])),
        ]),
      ),
    },
  };
}
