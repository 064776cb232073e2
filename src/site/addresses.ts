// Tells equipment by where it is, whatever the site calls it.
import { digestOf } from "../common/digest.ts";
import { toJson } from "../common/json.ts";
import { driverOf } from "../drivers/list.ts";
import type { DeviceConfig, Rename, Site } from "./site.ts";
import { pointAt } from "./tagged-points.ts";

type Names = Pick<Site, "devices" | "renames">;

/** A digest of where on the wire a device or one of its points is. It is empty if the driver has no addresses. */
function addressOf(device: DeviceConfig, point?: string): string {
  const { equipmentOf, placeOf } = driverOf(device).writes ?? {};
  if (!equipmentOf) return "";
  const address = [device.driver, equipmentOf(device), point !== undefined && placeOf?.(device, point)];
  return digestOf(toJson(address)).slice(0, 16);
}

/** Undefined if the site has no such device. */
export function addressOfPath({ devices }: Names, path: string): string | undefined {
  const device = devices.get(path);
  return device && addressOf(device);
}

/** Undefined if the site has no such point. */
export function addressOfTopic({ devices }: Names, topic: string): string | undefined {
  const point = pointAt(devices, topic);
  return point && addressOf(point.device, point.name);
}

/**
 * Whether an edit gives devices or points other names: by a new key, or by moving an address from one name to another, as
 * a rollback does. `topics` has those of earlier renames, whose keys may be gone.
 */
export function changesNames(before: Names, after: Names, topics: readonly string[]): boolean {
  const keyOf = ({ from, to }: Rename): string => `${from}\n${to}`;
  const kinds = [
    ["devices", addressOfPath, [...before.devices.keys(), ...after.devices.keys()]],
    ["points", addressOfTopic, topics],
  ] as const;
  return kinds.some(([kind, address, names]) => {
    const known = new Set(before.renames[kind].map(keyOf));
    if (after.renames[kind].some((rename) => !known.has(keyOf(rename)))) return true;
    const changed = names.filter((name) => address(before, name) !== address(after, name));
    const givenUp = new Set(changed.map((name) => address(before, name)).filter(Boolean));
    return changed.some((name) => givenUp.has(address(after, name)));
  });
}
