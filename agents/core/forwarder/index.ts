import { isDeepStrictEqual } from "node:util";
import type { KeyPair } from "../../../src/common/curve.ts";
import { SECOND } from "../../../src/common/duration.ts";
import { PlenumError } from "../../../src/common/errors.ts";
import { suggest } from "../../../src/common/suggest.ts";
import { parseTime } from "../../../src/common/time.ts";
import type { Watched } from "../../../src/common/watched.ts";
import type { DestinationConfig } from "../../../src/destinations/list.ts";
import { kindOf } from "../../../src/destinations/list.ts";
import { sleep } from "../../../src/kernel/clock.ts";
import { defineService, type Service } from "../../../src/kernel/service.ts";
import type { Site } from "../../../src/site/site.ts";
import { redactFor } from "../../../src/site/site-secrets.ts";
import type { History } from "../../../src/store/history.ts";
import type { DestinationStatus } from "./contract.ts";
import { forwarderContract } from "./contract.ts";
import { Delivery } from "./delivery.ts";

/** How long a stop waits for the last readings to leave. What is left goes after the next start. */
const LAST_DELIVERY = 2 * SECOND;

export function forwarderAgent(site: Watched<Site>, history: History, keys: () => KeyPair): Service {
  return defineService({
    name: "forwarder",
    contract: forwarderContract,
    start(context) {
      const { clock, onStop } = context;
      const running = new Map<string, { config: DestinationConfig; delivery: Delivery }>();

      function apply({ forward, devices }: Site): void {
        for (const [name, { config, delivery }] of running) {
          if (isDeepStrictEqual(config, forward.get(name))) continue;
          delivery.close();
          running.delete(name);
        }
        for (const [name, config] of forward) {
          if (running.has(name)) continue;
          const route = {
            name,
            keys: config,
            open: () => kindOf(config).open(config, { site: context.site, keys }),
            // A server may quote what it was sent.
            redact: (text: string) => redactFor(config, text),
          };
          running.set(name, { config, delivery: new Delivery(route, history, context) });
        }
        for (const { delivery } of running.values()) delivery.filter.followSite(devices);
      }

      onStop(async () => {
        const deliveries = [...running.values()].map(({ delivery }) => delivery);
        await Promise.race([Promise.all(deliveries.map((delivery) => delivery.finish())), sleep(clock, LAST_DELIVERY)]);
        for (const delivery of deliveries) delivery.close();
      });
      onStop(site.watch(apply));

      return {
        replay({ destination: name, start }) {
          const found = running.get(name);
          if (!found)
            throw new PlenumError(
              "UnknownDestination",
              `There is no destination "${name}". ${suggest(name, running.keys())}`,
            );
          found.delivery.replay(parseTime(start, clock.now() * 1000));
          return { name, type: found.config.type, ...found.delivery.status };
        },
        status: (): DestinationStatus[] =>
          [...running].map(([name, { config, delivery }]) => ({ name, type: config.type, ...delivery.status })),
      };
    },
  });
}
