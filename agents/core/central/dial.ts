// The guide's way: Central dials a gateway's own VIP address.

import { backoff, MINUTE, SECOND } from "../../../src/common/duration.ts";
import { codeOf, messageOf } from "../../../src/common/errors.ts";
import { parseFromPeer } from "../../../src/common/parse-options.ts";
import { sleep } from "../../../src/kernel/clock.ts";
import type { ServiceContext } from "../../../src/kernel/service.ts";
import { parseRemoteAddress } from "../../../src/vip/address.ts";
import { VipClient } from "../../../src/vip/client.ts";
import { FLEET_LINK, LONGEST_TEXT, summarySchema } from "../../../src/vip/fleet-protocol.ts";
import type { CentralKeys } from "./config.ts";
import type { GatewayConnection, ManagedGateway, ManagedGateways } from "./managed-gateways.ts";

/** Each connection that Central dials takes two threads. */
export const MOST_DIALLED = 200;

function noteFor(error: unknown, client: VipClient): string {
  if (codeOf(error) === "Timeout") return "It does not answer.";
  // A gateway stops that agent first, and its router goes on answering while the others stop.
  if (codeOf(error) === "Unreachable" && client.isOpen) return `It is stopping, or its agent ${FLEET_LINK} has failed.`;
  return messageOf(error).slice(0, LONGEST_TEXT);
}

/** Until Central stops, or the gateway is revoked. */
export async function dial(
  { clock, signal, config }: ServiceContext<CentralKeys>,
  secretKey: string,
  gateways: ManagedGateways,
  gateway: ManagedGateway,
): Promise<void> {
  for (let failures = 1; !signal.aborted && gateways.byKey.get(gateway.key) === gateway; failures++) {
    const client = new VipClient(parseRemoteAddress(gateway.url as string), () => secretKey, clock);
    const ended = new AbortController();
    const connection: GatewayConnection = {
      ask: (method, ...[given]) => client.call(FLEET_LINK, { method: "ask", args: [method, given], kwargs: {} }),
      close: () => client.close(),
    };
    client.ended.then(() => ended.abort());
    signal.addEventListener("abort", connection.close, { signal: ended.signal });
    try {
      if (!(await client.greet()).isPlenum) throw new Error("It is no Plenum gateway.");
      for (; ; await sleep(clock, config.poll_interval, ended.signal)) {
        const summary = parseFromPeer(summarySchema, await connection.ask("summary"));
        if (gateways.byKey.get(gateway.key) !== gateway) return;
        Object.assign(gateway, { connection, note: undefined });
        gateways.noteContact(gateway, summary);
        failures = 1;
      }
    } catch (error) {
      gateway.note = noteFor(error, client);
    } finally {
      connection.close();
      gateways.lost(gateway, connection);
    }
    await sleep(clock, backoff(failures, SECOND, MINUTE), signal);
  }
}
