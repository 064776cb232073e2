// The site file's `bacnet` section.

import type { SectionContext } from "../../section.ts";
import { defineSection, type Sections } from "../../section.ts";
import type { LocalAddress } from "../../transport/ipv4.ts";
import type { NetworkConfig } from "../network.ts";
import { I_AM_TOPIC } from "../network.ts";
import type { StationSettings } from "../station.ts";
import type { NetworkKeys } from "./schema.ts";
import { networkSchema } from "./schema.ts";

const PROXY = "platform.bacnet_proxy";

export function stationOf(keys: NetworkKeys): StationSettings {
  return {
    address: keys.address,
    id: keys.object_id,
    objectName: keys.object_name,
    vendor: keys.vendor_id,
    maxApdu: keys.max_apdu_length,
    segmentation: keys.segmentation_supported,
    bbmd: keys.bbmd === undefined ? undefined : { socket: keys.bbmd, timeToLive: keys.bbmd_ttl },
    requestsPerTrunk: keys.requests_per_trunk,
  };
}

function readNetworks(
  networks: Record<string, NetworkKeys>,
  { document, problems }: SectionContext,
): Map<string, NetworkConfig> {
  const configs = new Map<string, NetworkConfig>();
  for (const [name, keys] of Object.entries(networks)) {
    const { host, port } = keys.address;
    const proxy = keys.vip_identity ?? (configs.size === 0 ? PROXY : `${PROXY}.${name}`);
    for (const other of configs.values()) {
      const isSamePort = port !== 0 && other.station.address.host === host && other.station.address.port === port;
      if (isSamePort)
        problems.error(
          document.locate(["bacnet", name, "address"]),
          `networks ${other.name} and ${name} have the same address and port. Put their devices on one.`,
        );
      if (other.proxy === proxy)
        problems.error(
          document.locate(["bacnet", name], "key"),
          `networks ${other.name} and ${name} both have the proxy ${proxy}. Give one another "vip_identity".`,
        );
    }
    configs.set(name, { name, station: stationOf(keys), minPriority: keys.min_priority, proxy });
  }
  return configs;
}

export const BACNET_NETWORKS = defineSection({
  key: "bacnet",
  noun: "network",
  description: "BACnet/IP networks by name, with our own address on each.",
  schema: networkSchema,
  read: readNetworks,
  isListedOnReload: true,
  reservedTopics: { [I_AM_TOPIC]: PROXY },
  examine: async (networks, context) => (await import("../doctor.ts")).examineNetworks(networks, context),
});

/** The site's network that has this address of ours. */
export const networkAt = (sections: Sections, { host, port }: LocalAddress): NetworkConfig | undefined =>
  [...sections.of(BACNET_NETWORKS).values()].find(
    ({ station: { address } }) => address.host === host && address.port === port,
  );
