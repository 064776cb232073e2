// Routes onto the gateway's agents that are more than one method of a contract.

import { z } from "zod";
import { parseTagFilter } from "../../../../src/common/tags.ts";
import { CONTROL, MANAGER } from "../../../../src/common/topics.ts";
import { tagParam } from "../../../../src/config/tag-keys.ts";
import { clientOf } from "../../../../src/kernel/client.ts";
import type { ServiceContext } from "../../../../src/kernel/service.ts";
import { whyNoPoint } from "../../../../src/site/tagged-points.ts";
import type { ControlContract } from "../../control/contract.ts";
import type { ManagerContract } from "../../manager/contract.ts";
import { eventStreams } from "../events.ts";
import { metricsOf } from "../metrics.ts";
import type { WebParts } from "../parts.ts";
import { route } from "../route.ts";
import { narrowerByTags } from "../tagged-messages.ts";
import type { SenderFor } from "./service-calls.ts";

export function gatewayRoutes(context: ServiceContext, senderFor: SenderFor, site: WebParts["site"]) {
  const openStream = eventStreams(context);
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
      async () => metricsOf(await clientOf<ControlContract>(context.rpc, CONTROL).status()),
      {
        path: "/metrics",
        mediaType: "text/plain; version=0.0.4; charset=utf-8",
      },
    ),
    route(
      "post /agents/{agent}",
      "admin",
      "Starts, stops or restarts an agent.",
      { agent: z.string(), action: z.enum(["start", "stop", "restart"]) },
      ({ agent, action }, { principal }) => clientOf<ManagerContract>(senderFor(principal), MANAGER)[action]({ agent }),
    ),
    route(
      "post /rpc",
      "reader",
      "Calls an agent's method, if the role allows that one. Gives `{result}`.",
      anyCall,
      async (call, { principal }) => ({
        result: ((await senderFor(principal).request(call)) ?? null) as unknown,
      }),
    ),
    route(
      "get /events",
      "reader",
      "The bus, live, as server-sent events. With `tag`, only the points whose metadata has it.",
      { prefix: z.string().max(1024).default("devices/"), tag: tagParam },
      ({ prefix, tag }, { isAllowed }) => {
        const filter = parseTagFilter(tag);
        const remark = whyNoPoint(site.current.devices, filter);
        return openStream(prefix, isAllowed, { narrow: narrowerByTags(filter), remark });
      },
      {
        mediaType: "text/event-stream",
      },
    ),
  ];
}
