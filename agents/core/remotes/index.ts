import type { KeyPair } from "../../../src/common/curve.ts";
import { PlenumError } from "../../../src/common/errors.ts";
import { suggest } from "../../../src/common/suggest.ts";
import type { Service } from "../../../src/kernel/service.ts";
import { defineService } from "../../../src/kernel/service.ts";
import type { Site } from "../../../src/site/site.ts";
import type { VipClient } from "../../../src/vip/client.ts";
import { type RemoteStatus, remotesContract } from "./contract.ts";
import { RemoteConnection } from "./remote-connection.ts";

export function remotesAgent(remotes: Site["remotes"], keys: () => KeyPair): Service {
  return defineService({
    name: "remotes",
    contract: remotesContract,
    start(context) {
      const connections = new Map(
        [...remotes].map(([name, config]) => [name, new RemoteConnection(name, config, keys(), context)]),
      );
      function clientAt(name: string): Promise<VipClient> {
        const connection = connections.get(name);
        if (!connection)
          throw new PlenumError("UnknownRemote", `There is no remote "${name}". ${suggest(name, connections.keys())}`);
        return connection.client();
      }
      return {
        status: (): RemoteStatus[] => [...connections.values()].map(({ status }) => status),
        publish: async ({ remote, topic, message, headers }) =>
          (await clientAt(remote)).publish(topic, message, headers),
        call: async ({ remote, peer, ...call }) => (await clientAt(remote)).call(peer, call),
      };
    },
  });
}
