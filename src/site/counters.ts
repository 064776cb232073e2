import type { Site } from "./site.ts";

const known = new WeakMap<Site["devices"], boolean>();

/** Each status asks this. Devices of one template share their points, so each table is looked at once. */
export const hasCounters = ({ devices }: Site): boolean =>
  known.getOrInsertComputed(devices, () =>
    new Set(devices.values().map(({ points }) => points))
      .values()
      .some((points) => Object.values(points).some(({ counter }) => counter)),
  );
