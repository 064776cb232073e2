import type { CounterFacts } from "../common/counter-facts.ts";
import type { Value, ValueType } from "./device.ts";
import type { PointOptions } from "./device-keys.ts";

/** What every driver can say of a point. */
export interface PointFacts extends Omit<PointOptions, "counter" | "multiplied_by" | "ratio"> {
  type: ValueType;
  counter?: CounterFacts | undefined;
  /** What a revert writes, where that is not the value from before. */
  default?: Value | undefined;
}

/**
 * What every driver's checked settings for a device have. Settings must be plain data: the actuator stores them with
 * each hold, and a later release must still be able to open the device from what was stored.
 */
export interface DeviceSettings {
  points: Readonly<Record<string, PointOptions & Pick<PointFacts, "default">>>;
  /** The absolute path of the site's own code that runs the device, if there is any. */
  file?: string;
}

/** A device's settings, with the name of the driver that understands the rest of them. */
export interface DriverConfig extends DeviceSettings {
  driver: string;
}
