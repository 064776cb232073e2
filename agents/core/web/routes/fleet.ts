// Thin doors onto Central's methods, and the tunnel to each gateway's own API.

import { z } from "zod";
import { MINUTE } from "../../../../src/common/duration.ts";
import { PlenumError } from "../../../../src/common/errors.ts";
import { toJson } from "../../../../src/common/json.ts";
import { parseFromPeer } from "../../../../src/common/parse-options.ts";
import { integer } from "../../../../src/config/scalars.ts";
import type { AgentContext } from "../../../../src/kernel/agent.ts";
import { audited } from "../../../../src/kernel/audited.ts";
import {
  changeSchema,
  type ReplyChunk,
  replyChunkSchema,
  replySchema,
  type TunnelRequest,
} from "../../../../src/vip/fleet-protocol.ts";
import { callerOf } from "../authenticator.ts";
import { requireReaderMayRelay } from "../reader-rights.ts";
import { type Route, type RouteRequest, route } from "../route.ts";

/** What a gateway says stays data: a browser is never told that it is a page or a script. */
const MEDIA_TYPES = ["application/json", "text/csv", "text/event-stream"];

export function fleetRoutes({ rpc }: AgentContext, central: () => string | undefined): Route[] {
  function call(method: string, kwargs: object = {}): Promise<unknown> {
    const peer = central();
    if (peer === undefined)
      throw new PlenumError("NotFound", 'This gateway is no Central. That takes an agent with "use: central".');
    return rpc.request({ peer, method, kwargs: kwargs as Record<string, unknown>, timeout: MINUTE });
  }

  async function tunnel(name: string, { request, visitor, body, isAllowed }: RouteRequest): Promise<Response> {
    const { pathname, search } = new URL(request.url);
    const ask = (method: string, given: unknown): Promise<unknown> => call("ask", { name, method, given });
    const asked: TunnelRequest = {
      visitor,
      method: request.method as TunnelRequest["method"],
      path: pathname.replace(/^(\/[^/]*){5}/, "") + search,
      body: Object.keys(body).length > 0 ? toJson(body) : undefined,
      gzip: /\bgzip\b/.test(request.headers.get("Accept-Encoding") ?? ""),
    };
    if (central() !== undefined) requireReaderMayRelay(asked, body);
    const reply = replySchema.safeParse(await ask("request", asked)).data;
    // A 401 would log the user out of Central.
    if (!reply || reply.status === 401 || (reply.status !== 200 && !(reply.status >= 400 && reply.status < 600)))
      throw new PlenumError("Unreachable", `${name} gave an answer that no gateway should.`);
    let next: ReplyChunk | undefined = reply;
    let { more } = reply;
    const type = MEDIA_TYPES.find((known) => reply.type.startsWith(known)) ?? "text/plain";
    // A live stream has no end to fall short of, but a download that breaks off must be seen to fail.
    const brokenOff = (error: unknown): ReplyChunk | Promise<never> =>
      type === "text/event-stream" ? { data: "" } : Promise.reject(error);
    const source = {
      async pull(controller: ReadableStreamDefaultController<Uint8Array>) {
        const piece: ReplyChunk = next ?? parseFromPeer(replyChunkSchema, await ask("read", more).catch(brokenOff));
        [next, more] = [undefined, piece.more];
        if (!isAllowed()) throw new PlenumError("Unauthorized", "The session has ended.");
        controller.enqueue(Buffer.from(piece.data, "base64"));
        if (more === undefined) controller.close();
      },
      cancel: async () => void (await ask("close", more).catch(() => undefined)),
    };
    const headers = {
      "Content-Type": `${type}; charset=utf-8`,
      ...(reply.gzip && asked.gzip && { "Content-Encoding": "gzip" }),
      ...(type === "text/csv" && { "Content-Disposition": 'attachment; filename="history.csv"' }),
    };
    return new Response(more === undefined ? Buffer.from(reply.data, "base64") : new ReadableStream(source), {
      status: reply.status,
      headers,
    });
  }

  const order = ({ visitor }: RouteRequest, action: string, what: string, given: object): Promise<unknown> =>
    audited(rpc, { who: callerOf(visitor), action, what }, () => call(action, given));

  const [name, id, labels] = [z.string(), z.string(), z.array(z.string())];
  const time = z.union([z.string(), z.number()]).optional();
  const page = {
    search: z.string().max(255).default(""),
    label: z.string().optional(),
    offset: integer(0, 1e6).default(0),
    limit: integer(1, 10_000).default(100),
  };
  return [
    route("get /fleet", "reader", "A page of the fleet's gateways, worst first.", page, (given) => call("list", given)),
    route(
      "post /fleet/gateways",
      "admin",
      "Registers a gateway's VIP address, for Central to dial.",
      { name, url: z.string(), labels: labels.optional() },
      (given, visit) => order(visit, "register", `gateway ${given.name}`, given),
    ),
    ...(["get", "post", "put", "delete"] as const).map((method) =>
      route(
        `${method} /fleet/gateways/{name}/api/v1/{path}`,
        "reader",
        "That route of the gateway's own API, with the lower of your role and the one that it gives Central.",
        { name, path: z.string() },
        (given, visit) => tunnel(given.name, visit),
        { isRelayed: true },
      ),
    ),
    route("get /fleet/gateways/{name}", "reader", "One gateway's last known state.", { name }, (given) =>
      call("show", given),
    ),
    route("put /fleet/gateways/{name}", "admin", "Sets its labels.", { name, labels }, (given, visit) =>
      order(visit, "label", `gateway ${given.name}`, given),
    ),
    route("delete /fleet/gateways/{name}", "admin", "Revokes it.", { name }, (given, visit) =>
      order(visit, "revoke", `gateway ${given.name}`, given),
    ),
    route("get /fleet/invitations", "admin", "The tokens that are still good, without their secrets.", {}, () =>
      call("invitations"),
    ),
    route(
      "post /fleet/invitations",
      "admin",
      "Makes a token for gateways to join with.",
      { labels: labels.optional(), uses: time, lasts: time },
      (given, visit) => order(visit, "invite", "a gateway", given),
    ),
    route("delete /fleet/invitations/{id}", "admin", "Withdraws one.", { id }, (given) => call("withdraw", given)),
    route("get /fleet/rollouts", "admin", "Rollouts, the latest first, with each gateway's state.", {}, () =>
      call("rollouts"),
    ),
    route(
      "post /fleet/rollouts",
      "admin",
      "Starts one: a package, or a patch and files.",
      { label: z.string(), watch: time, ...changeSchema.shape },
      (given, { visitor }) => call("roll_out", { ...given, by: visitor.name }),
    ),
    route(
      "delete /fleet/rollouts/{id}",
      "admin",
      "Cancels one. Gateways that have the change keep it.",
      { id },
      (given, visit) => order(visit, "cancel", `rollout ${given.id}`, given),
    ),
  ];
}
