import type { StationSettings } from "./station.ts";

export const I_AM_TOPIC = "bacnet/i_am";
/** The key of a proxy's alarm while its port is not open, or its BBMD does not answer. */
export const NETWORK_ALARM = "network";

/** A checked entry of the site file's `bacnet` section. */
export interface NetworkConfig {
  name: string;
  station: StationSettings;
  minPriority: number;
  /** Its proxy's identity. */
  proxy: string;
}
