// Thin doors onto the agents' own methods.

import { z } from "zod";
import { PlenumError } from "../../../../src/common/errors.ts";
import { ACTUATOR, MANAGER } from "../../../../src/common/topics.ts";
import { boolean, integer } from "../../../../src/config/scalars.ts";
import type { AgentContext } from "../../../../src/kernel/agent.ts";
import type { RpcRouter } from "../../../../src/kernel/rpc.ts";
import { whyNotCall } from "../../../../src/vip/policy.ts";
import { callerOf } from "../authenticator.ts";
import { eventStreams } from "../events.ts";
import { metricsOf } from "../metrics.ts";
import { requireReaderMayCall } from "../reader-rights.ts";
import { type Route, type RouteRequest, route } from "../route.ts";

export function gatewayRoutes(context: AgentContext, router: RpcRouter, devices: () => Iterable<string>): Route[] {
  const { rpc } = context;
  const openStream = eventStreams(context);
  const known = { own: [] as string[], others: new Set<string>() };

  /** In the visitor's own name, by the rules of VIP, and by the stricter ones for a reader. */
  function call(
    { visitor }: RouteRequest,
    peer: string,
    method: string,
    args: unknown[],
    kwargs: Record<string, unknown> = {},
  ): Promise<unknown> {
    const devicesNow = () => ({ ...known, own: [...devices()].map((path) => path.toLowerCase()) });
    const reason = whyNotCall(visitor, callerOf(visitor), peer, { method, args, kwargs }, devicesNow, router);
    if (reason) throw new PlenumError("Forbidden", reason);
    requireReaderMayCall(visitor, peer, method);
    return router.call(callerOf(visitor), { peer, method, args, kwargs }, { isEncoded: true });
  }

  const page = {
    search: z.string().max(255).default(""),
    device: z.string().optional(),
    writable: boolean.default(false),
    offset: integer(0, 1e6).default(0),
    limit: integer(1, 1000).default(100),
  };
  const hold = {
    topic: z.string(),
    value: z.unknown(),
    duration: z.union([z.string(), z.number()]).describe("Like 30m."),
  };
  const anyCall = {
    peer: z.string(),
    method: z.string(),
    args: z.array(z.unknown()).default([]),
    kwargs: z.record(z.string(), z.unknown()).default({}),
  };
  return [
    route(
      "get /metrics",
      "reader",
      "The gateway's health, for Prometheus.",
      {},
      async () => metricsOf(await rpc.call("control", "status")),
      {
        path: "/metrics",
        mediaType: "text/plain; version=0.0.4; charset=utf-8",
      },
    ),
    route("get /status", "reader", "What `plenum status` shows.", {}, () => rpc.call("control", "status")),
    route("get /devices", "reader", "Each device's state.", {}, () => rpc.call("platform.driver", "status")),
    route(
      "get /devices/{path}",
      "reader",
      "One device, with each point's value, units, age and error.",
      { path: z.string() },
      ({ path }) => rpc.call("platform.driver", "device_status", path),
    ),
    route(
      "get /points",
      "reader",
      "A page of the points whose topics have each word of `search`, and how many there are.",
      page,
      (kwargs) => rpc.request({ peer: "platform.driver", method: "get_points_page", kwargs }),
    ),
    route("get /holds", "reader", "The points that are held.", {}, () => rpc.call(ACTUATOR, "holds")),
    route("post /holds", "writer", "Holds a point at a value, for a time.", hold, ({ topic, value, duration }, visit) =>
      call(visit, ACTUATOR, "hold", [topic, value, duration]),
    ),
    route(
      "delete /holds/{topic}",
      "writer",
      "Releases a point. A user may release anyone's hold, and a token its own.",
      { topic: z.string() },
      ({ topic }, visit) => call(visit, ACTUATOR, "release", [topic]),
    ),
    route("get /schedule", "reader", "The actuator's reservations.", {}, () => rpc.call(ACTUATOR, "schedule")),
    route("get /agents", "reader", "What `plenum agent status` shows.", {}, () => rpc.call(MANAGER, "status")),
    route(
      "post /agents/{agent}",
      "admin",
      "Starts, stops or restarts an agent.",
      { agent: z.string(), action: z.enum(["start", "stop", "restart"]) },
      ({ agent, action }, visit) => call(visit, MANAGER, action, [agent]),
    ),
    route(
      "get /logs/{identity}",
      "admin",
      "An agent's latest lines.",
      { identity: z.string(), after: integer(0, 2 ** 50).default(0) },
      ({ identity, after }) => rpc.call(MANAGER, "logs", identity, after),
    ),
    route(
      "post /rpc",
      "reader",
      "Calls an agent's method, if the role allows that one. Gives `{result}`.",
      anyCall,
      async ({ peer, method, args, kwargs }, visit) => ({
        result: (await call(visit, peer, method, args, kwargs)) ?? null,
      }),
    ),
    route(
      "get /events",
      "reader",
      "The bus, live, as server-sent events.",
      { prefix: z.string().max(1024).default("devices/") },
      ({ prefix }, { isAllowed }) => openStream(prefix, isAllowed),
      {
        mediaType: "text/event-stream",
      },
    ),
    route(
      "post /replay",
      "admin",
      "Sends a destination its readings again, from a time on.",
      { destination: z.string(), from: z.string() },
      ({ destination, from }) => rpc.call("platform.forwarder", "replay", destination, from),
    ),
  ];
}
