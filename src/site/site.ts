// A site as it is once checked: every default filled in, every path absolute, every time in milliseconds.

import type { HiddenValue } from "../config/secret-places.ts";
import type { DestinationConfig } from "../destinations/list.ts";
import type { BacnetSettings } from "../drivers/bacnet/bacnet-device.ts";
import type { NetworkConfig } from "../drivers/bacnet/config/device.ts";
import { referenceOf } from "../drivers/bacnet/point.ts";
import { valueTypeOf as bacnetTypeOf } from "../drivers/bacnet/property-value.ts";
import type { CustomSettings } from "../drivers/custom/custom-device.ts";
import type { Device, DeviceHooks, Value, ValueType } from "../drivers/device.ts";
import type { FakePoint } from "../drivers/fake/fake-device.ts";
import type { SerialEndpoint } from "../drivers/modbus/endpoint.ts";
import type { ModbusSettings } from "../drivers/modbus/modbus-device.ts";
import { valueTypeOf } from "../drivers/modbus/point.ts";
import type { SiteAgent } from "./agents.ts";
import type { CentralConfig } from "./central.ts";
import type { HttpConfig } from "./http.ts";
import type { PackagesConfig } from "./packages.ts";
import type { VipConfig } from "./vip/read.ts";
import type { RemoteConfig } from "./vip/schema.ts";

/** Which of VOLTTRON's topics a device's polls go out on, beside `devices/PATH/all`. */
export interface Publishing {
  depthFirst: boolean;
  breadthFirst: boolean;
  breadthFirstAll: boolean;
}

export type DriverConfig =
  | ({ driver: "modbus" } & ModbusSettings)
  | ({ driver: "bacnet" } & BacnetSettings)
  | ({ driver: "custom" } & CustomSettings)
  | { driver: "fake"; points: Record<string, FakePoint> };

export type DeviceConfig = DriverConfig & {
  interval: number;
  publish: Publishing;
  heartBeatPoint: string | undefined;
  onRelease: "keep" | "revert";
};

/** Opens a device over the gateway's wires. Whoever opens it closes it. */
export type OpenDevice = (path: string, config: DriverConfig, hooks: DeviceHooks) => Device;

export interface Site {
  file: string;
  name: string;
  timezone: string;
  central: CentralConfig | undefined;
  isSimulated: boolean;
  reloadOnSave: boolean;
  /** Between the polls of one device and the next. */
  stagger: number;
  lines: ReadonlyMap<string, SerialEndpoint>;
  networks: ReadonlyMap<string, NetworkConfig>;
  devices: ReadonlyMap<string, DeviceConfig>;
  readOnly: boolean;
  actuator: {
    schedulePublishInterval: number;
    preemptGraceTime: number;
    heartbeatInterval: number;
    allowNoLockWrite: boolean;
    grants: readonly string[];
  };
  http: HttpConfig | undefined;
  vip: VipConfig | undefined;
  remotes: ReadonlyMap<string, RemoteConfig>;
  historian: {
    maxSize: number;
    maxAge: number | undefined;
    minFree: number;
    sealAfter: number;
    commitInterval: number;
  };
  forward: ReadonlyMap<string, DestinationConfig>;
  agents: ReadonlyMap<string, SiteAgent>;
  packages: PackagesConfig;
  /** The values of its file that are not to be shown. */
  hidden: readonly HiddenValue[];
}

/** What every driver can say of a point. */
export interface PointFacts {
  units: string;
  type: ValueType;
  writable: boolean;
  min?: number | undefined;
  max?: number | undefined;
  default?: Value | undefined;
  verify?: boolean | undefined;
  states?: Record<string, string> | undefined;
}

const knownFacts = new WeakMap<object, ReadonlyMap<string, PointFacts>>();

export function factsOf(device: DriverConfig): ReadonlyMap<string, PointFacts> {
  return knownFacts.getOrInsertComputed(device.points, () => deriveFacts(device));
}

function deriveFacts(device: DriverConfig): Map<string, PointFacts> {
  // Points that are alike share one object, since a large site has only a few kinds.
  const kinds = new Map<string, PointFacts>();
  function factsFrom<Point extends Omit<PointFacts, "type">>(
    points: Readonly<Record<string, Point>>,
    typeOf: (point: Point) => ValueType,
  ): Map<string, PointFacts> {
    const facts = new Map<string, PointFacts>();
    for (const [name, point] of Object.entries(points)) {
      const { units, writable, min, max, default: fallback, verify, states } = point;
      const own = { units, type: typeOf(point), writable, min, max, default: fallback, verify, states };
      const isPlain = [min, max, fallback, states].every((value) => value === undefined);
      facts.set(name, isPlain ? kinds.getOrInsert(`${own.type} ${writable} ${verify} ${units}`, own) : own);
    }
    return facts;
  }
  if (device.driver === "bacnet") return factsFrom(device.points, (point) => bacnetTypeOf(referenceOf(point)));
  if (device.driver === "modbus") return factsFrom(device.points, valueTypeOf);
  return new Map(Object.entries<PointFacts>(device.points));
}

/** The identity of a built-in agent, if the site uses it. */
export const identityUsing = ({ agents }: Site, use: string): string | undefined =>
  agents.entries().find(([, { name, file }]) => name === use && file === undefined)?.[0];
