// A device's `only` and `omit`.
import { compileGlob } from "../../common/glob.ts";
import type { Steps } from "../../common/steps.ts";
import { suggest } from "../../common/suggest.ts";
import type { Problems } from "../../config/problems.ts";
import { type Located, valueAt } from "../../config/yaml-document.ts";
import type { CheckedPoint, PointSet } from "./points.ts";

export interface SelectionKeys {
  only?: readonly string[] | undefined;
  omit?: readonly string[] | undefined;
}

export interface DevicePoints<Point> extends PointSet<Point> {
  /** The points that the device adds to those of its template or registry. `only` leaves them in. */
  added: ReadonlySet<string>;
}

function adviceFor(pattern: string, names: readonly string[]): string {
  if (pattern.includes(",")) return 'Write several as a list, like [ImportEnergy, "Power*"].';
  const matches = compileGlob(pattern.toLowerCase());
  const alike = names.find((name) => matches(name.toLowerCase()));
  return alike === undefined ? suggest(pattern, names) : `Capitals count: the device has "${alike}".`;
}

/** The points that are left. `written` is the device in the site file. */
export function* selectPoints<Point>(
  device: string,
  { points, names, added, isPartial }: DevicePoints<Point>,
  keys: SelectionKeys,
  written: Located,
  problems: Problems,
): Steps<CheckedPoint<Point>[]> {
  if (!keys.only && !keys.omit) return points;
  const errorsBefore = problems.errorCount;
  const known = new Set(names);
  const matched = { only: new Set(added), omit: new Set<string>() };
  for (const key of ["only", "omit"] as const)
    for (const [index, pattern] of keys[key]?.entries() ?? []) {
      yield;
      // A name may itself have brackets, like "Power [kW]".
      const found = known.has(pattern) ? [pattern] : names.filter(compileGlob(pattern));
      for (const name of found) matched[key].add(name);
      if (found.length === 0 && !isPartial)
        problems.error(
          written.locate(Array.isArray(valueAt(written.data, [key])) ? [key, index] : [key]),
          `"${pattern}" under "${key}" matches no point of device ${device}. ${adviceFor(pattern, names)}`,
        );
    }
  const isKept = (name: string): boolean => (!keys.only || matched.only.has(name)) && !matched.omit.has(name);
  if (isPartial || problems.errorCount > errorsBefore) return points.filter(({ name }) => isKept(name));
  if (!names.some(isKept))
    problems.error(written.locate([keys.omit ? "omit" : "only"]), `device ${device} has no points left. Omit fewer.`);
  for (const { name, entry } of points)
    if (entry.amendedKeys && !isKept(name))
      problems.warn(
        written.locate(["points", name], "key"),
        `point ${name} is amended, but "${matched.omit.has(name) ? "omit" : "only"}" leaves it out of device ${device}.`,
      );
  return points.filter(({ name }) => isKept(name));
}
