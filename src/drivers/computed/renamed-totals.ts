// An integral's total follows its point to a new name, and back again if the rename is undone.
import type { ComputedSettings } from "./settings.ts";
import type { PointName, Totals } from "./totals.ts";

/** Renames in a row that are followed. */
const MOST_MOVES = 100;

function earlierNames([device, name]: PointName, { points, formerPaths }: ComputedSettings): PointName[] {
  const written = points[name]?.renamed_from ?? [];
  const names = [name, ...written.filter((old) => !old.startsWith("/"))];
  const elsewhere = written
    .filter((old) => old.startsWith("/"))
    .flatMap((old) =>
      [...old.matchAll(/(?<!^)\//g)].map(({ index }): PointName => [old.slice(1, index), old.slice(index + 1)]),
    );
  return [...[device, ...formerPaths].flatMap((path) => names.map((old): PointName => [path, old])), ...elsewhere];
}

/** For a point with an integral. It takes no total that another point of the site has. */
export function followRenames(
  point: PointName,
  devices: ReadonlyMap<string, { settings: ComputedSettings }>,
  totalsOf: (device: string) => Totals,
): void {
  const holds = ([device, name]: PointName): boolean => totalsOf(device).has(name);
  if (holds(point)) return;
  for (let earlier of earlierNames(point, devices.get(point[0])?.settings as ComputedSettings)) {
    for (let moves = 0; moves < MOST_MOVES && !holds(earlier); moves++)
      earlier = totalsOf(earlier[0]).movedTo(earlier[1]) ?? earlier;
    const [device, name] = earlier;
    if (!holds(earlier) || Object.hasOwn(devices.get(device)?.settings.plans ?? {}, name)) continue;
    totalsOf(point[0]).inherit(point[1], totalsOf(device), name);
    return;
  }
}
