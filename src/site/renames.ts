// Checks the `renamed_from` keys of devices and points.
import type { Steps } from "../common/steps.ts";
import { MOST_RENAMED } from "../config/limits.ts";
import type { Location, Problems } from "../config/problems.ts";
import type { PointOptions } from "../drivers/device-keys.ts";
import type { LoadContext } from "../drivers/load-context.ts";
import { type CheckedPoint, nameFault, referTo } from "../drivers/points/points.ts";
import type { DeviceConfig, Rename, SiteRenames } from "./site.ts";

interface WrittenRename extends Rename {
  at: Location;
}

/** Those of one device. */
export interface WrittenRenames {
  devices: WrittenRename[];
  points: WrittenRename[];
}

export function writtenRenames(
  path: string,
  oldPaths: readonly string[] | undefined,
  points: readonly CheckedPoint<Partial<PointOptions>>[],
  { document }: LoadContext,
): WrittenRenames | undefined {
  const key = (names: readonly string[], index: number) => ["renamed_from", ...(names.length > 1 ? [index] : [])];
  const devices = (oldPaths ?? []).map((from, index, names) => ({
    from,
    to: path,
    at: document.locate(["devices", path, ...key(names, index)]),
  }));
  const ofPoints = points.flatMap(({ name, point, entry }) =>
    (point.renamed_from ?? []).map((old, index, names) => ({
      from: old.startsWith("/") ? old.slice(1) : `${path}/${old}`,
      to: `${path}/${name}`,
      at: entry.locate(key(names, index)),
    })),
  );
  return devices.length + ofPoints.length > 0 ? { devices, points: ofPoints } : undefined;
}

function oldNameFault(noun: "device" | "point", from: string): string | undefined {
  if (/^(record|datalogger)\//i.test(from)) return "is not among the topics of devices";
  if (noun === "point" && !from.includes("/")) return 'starts with "/", and so must be like /DEVICE/POINT';
  return from.split("/").map(nameFault).find(Boolean);
}

/** Returns those that have no fault. `inSite` has the site's paths or topics, in lower case. */
function* checkAmong(
  noun: "device" | "point",
  written: readonly WrittenRename[],
  inSite: (name: string) => boolean,
  problems: Problems,
): Steps<Rename[]> {
  const isRespelling = ({ from, to }: Rename): boolean => from.toLowerCase() === to.toLowerCase();
  const renamed = new Set(written.filter((rename) => !isRespelling(rename)).map(({ to }) => to.toLowerCase()));
  const claims = new Map<string, WrittenRename>();
  const sound: Rename[] = [];
  for (const rename of written) {
    yield;
    const { from, to, at } = rename;
    const about = `"renamed_from" of ${noun} ${to}`;
    const [fault, first] = [oldNameFault(noun, from), claims.getOrInsert(from.toLowerCase(), rename)];
    if (fault) problems.error(at, `${about} has a name that ${fault}.`);
    else if (from === to) problems.error(at, `${about} is its own name. Give the name that it had before.`);
    else if (first.to !== to)
      problems.error(
        at,
        `${about} names ${from}, and so does ${noun} ${first.to} (${referTo(first.at, at)}). Only one can have its history: remove the other.`,
      );
    else if (first !== rename || isRespelling(rename)) continue;
    else if (inSite(from.toLowerCase()) && !renamed.has(from.toLowerCase()))
      problems.error(
        at,
        `${about} names ${from}, which the site still has. Remove that ${noun}. To use its name for other equipment, run the gateway with the rename first, and then take this key out: the rename is remembered.`,
      );
    else sound.push({ from, to });
  }
  return sound;
}

export function* checkRenames(
  written: readonly WrittenRenames[],
  devices: ReadonlyMap<string, DeviceConfig>,
  { document, problems }: LoadContext,
): Steps<SiteRenames> {
  if (written.length === 0) return { devices: [], points: [] };
  const [ofDevices, ofPoints] = [written.flatMap((its) => its.devices), written.flatMap((its) => its.points)];
  const count = ofDevices.reduce((sum, { to }) => sum + Object.keys(devices.get(to)?.points ?? {}).length, 0);
  if (count + ofPoints.length > MOST_RENAMED) {
    problems.error(
      document.locate(["devices"], "key"),
      `"renamed_from" stands for ${count + ofPoints.length} old topics, and the limit is ${MOST_RENAMED}. Take out the keys that the gateway has already run with: it remembers them.`,
    );
    return { devices: [], points: [] };
  }
  const byPath = new Map([...devices].map(([path, device]) => [path.toLowerCase(), device]));
  const namesOf = new Map<object, Set<string>>();
  const hasPoint = (topic: string): boolean =>
    [...topic.matchAll(/\//g)].some(({ index }) => {
      const points = byPath.get(topic.slice(0, index))?.points;
      const lowerCase = (table: object): Set<string> => new Set(Object.keys(table).map((name) => name.toLowerCase()));
      return points !== undefined && namesOf.getOrInsertComputed(points, lowerCase).has(topic.slice(index + 1));
    });
  const renames = {
    devices: yield* checkAmong("device", ofDevices, (path) => byPath.has(path), problems),
    points: yield* checkAmong("point", ofPoints, hasPoint, problems),
  };
  // Devices are renamed first, so such a point would not be found under its device's old path.
  const newPaths = new Map(renames.devices.flatMap(({ from, to }) => (devices.has(from) ? [] : [[from, to] as const])));
  for (const { from, to, at } of ofPoints) {
    const path = from.slice(0, from.lastIndexOf("/"));
    if (newPaths.has(path))
      problems.error(
        at,
        `"renamed_from" of point ${to} names ${from}, and its device is now ${newPaths.get(path)}. Write /${newPaths.get(path)}${from.slice(path.length)}.`,
      );
  }
  return renames;
}

/** Each topic that the site's `renamed_from` keys speak of, with the topic that the point has now. */
export function* renamedTopics({
  devices,
  renames,
}: {
  devices: ReadonlyMap<string, DeviceConfig>;
  renames: SiteRenames;
}): Generator<Rename> {
  const ofPoints = Map.groupBy(renames.points, ({ to }) => to);
  yield* renames.points;
  for (const { from, to: path } of renames.devices)
    for (const name of Object.keys(devices.get(path)?.points ?? {})) {
      const to = `${path}/${name}`;
      const earlier = ofPoints.get(to)?.flatMap((old) => (old.from.startsWith(`${path}/`) ? [old.from] : [])) ?? [];
      for (const topic of [to, ...earlier]) yield { from: from + topic.slice(path.length), to };
    }
}
