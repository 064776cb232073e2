import { z } from "zod";
import { MINUTE, SECOND } from "../../../common/duration.ts";
import { formatVolttronTime } from "../../../common/time.ts";
import { type AgentDefinition, defineAgent } from "../../../kernel/agent.ts";
import { ANY_INSTANCE } from "../codec/names.ts";
import type { NetworkConfig } from "../config/device.ts";
import type { Stations } from "../station.ts";
import { announcementOf, Survey } from "../survey.ts";
import { exportVolttronMethods } from "./volttron-methods.ts";

const MOST_REFERENCES = 10_000;

const instance = z.int().min(0).max(ANY_INSTANCE);
const reference = z.object({ object: z.uint32(), property: instance, index: z.uint32().optional() });
const discovery = z.object({
  wait: z.number().min(0).max(MINUTE),
  range: z.tuple([instance, instance]).optional(),
  target: z.string().optional(),
});

/** Keeps one network's virtual device on the air, and offers it on the bus. */
export function bacnetProxyAgent(network: NetworkConfig, stations: Stations): AgentDefinition {
  return defineAgent({
    name: "bacnet-proxy",
    async start({ bus, rpc, clock, health, onStop }) {
      const { station, leave } = stations.join(network.station);
      const survey = new Survey(station, clock);
      onStop(leave);
      onStop(
        station.directory.watch(undefined, (sighting) => {
          bus.publish("bacnet/i_am", announcementOf(sighting), { TimeStamp: formatVolttronTime(clock.now() * 1000) });
        }),
      );

      exportVolttronMethods(rpc, { station, survey, minPriority: network.minPriority });
      rpc.export("discover", { params: { discovery } }, (params) => survey.discover(params.discovery));
      const readParams = {
        address: z.string(),
        references: z.array(reference).max(MOST_REFERENCES),
        timeout: z.number().min(10).max(MINUTE).nullish(),
      };
      rpc.export("read_references", { params: readParams }, ({ address, references, timeout }) =>
        survey.read(address, references, timeout ?? undefined),
      );

      const checkHealth = (): void => {
        const { fault } = station.layer;
        if (fault === undefined) health.clear("network");
        else health.alert("network", `BACnet network ${network.name}: ${fault}.`);
      };
      await station.layer.open().catch(checkHealth);
      clock.every(10 * SECOND, checkHealth);
    },
  });
}
