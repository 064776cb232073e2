import type { Finding } from "../../common/findings.ts";
import { tryPort } from "../../common/port-check.ts";
import type { ExaminationContext } from "../section.ts";
import { openDatalink } from "../transport/datalink.ts";
import type { NetworkConfig } from "./network.ts";
import { NETWORK_ALARM } from "./network.ts";

/** A port that the running gateway holds is not tried. */
export const examineNetworks = (
  networks: readonly NetworkConfig[],
  { runsWithout }: ExaminationContext,
): Promise<Finding[]> =>
  Promise.all(
    networks
      .filter(({ proxy }) => !runsWithout(proxy, NETWORK_ALARM))
      .map(({ name, station: { address } }) =>
        tryPort(`BACnet ${name}: ${address.host}:${address.port}`, "u", address.port, () =>
          openDatalink(address, () => undefined),
        ),
      ),
  );
