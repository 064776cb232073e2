import { z } from "zod";
import type { KeyPair } from "../../../src/common/curve.ts";
import { PlenumError } from "../../../src/common/errors.ts";
import { suggest } from "../../../src/common/suggest.ts";
import { type AgentDefinition, defineAgent } from "../../../src/kernel/agent.ts";
import type { Site } from "../../../src/site/site.ts";
import type { VipClient } from "../../../src/vip/client.ts";
import { RemoteConnection } from "./remote-connection.ts";

const anyKeys = z.record(z.string(), z.unknown()).default({});

export function remotesAgent(remotes: Site["remotes"], keys: () => KeyPair): AgentDefinition {
  return defineAgent({
    name: "remotes",
    start(context) {
      const { rpc } = context;
      const links = new Map(
        [...remotes].map(([name, config]) => [name, new RemoteConnection(name, config, keys(), context)]),
      );
      function clientOf(name: string): Promise<VipClient> {
        const link = links.get(name);
        if (!link)
          throw new PlenumError("UnknownRemote", `There is no remote "${name}". ${suggest(name, links.keys())}`);
        return link.client();
      }
      const publication = { remote: z.string(), topic: z.string(), message: z.unknown().optional(), headers: anyKeys };
      rpc.export("publish", { params: publication }, async ({ remote, topic, message, headers }) =>
        (await clientOf(remote)).publish(topic, message, headers),
      );
      const call = {
        remote: z.string(),
        peer: z.string(),
        method: z.string(),
        args: z.array(z.unknown()).default([]),
        kwargs: anyKeys,
      };
      rpc.export("call", { params: call }, async ({ remote, peer, ...asked }) =>
        (await clientOf(remote)).call(peer, asked),
      );
      rpc.export("status", () => [...links.values()].map((link) => link.status));
    },
  });
}
