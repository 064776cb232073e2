// VOLTTRON's historians ignore case, so topics that differ in nothing else would be merged.
import type { Steps } from "../common/steps.ts";
import type { Problems } from "../config/problems.ts";
import { type CheckedPoint, placeOf, referTo } from "../drivers/points/points.ts";
import type { Publishing } from "./site.ts";
import type { ReadDevice } from "./site-cache.ts";

export function* claimTopics(
  path: string,
  points: CheckedPoint<unknown>[],
  publish: Publishing,
  claimed: Map<string, CheckedPoint<unknown>>,
  problems: Problems,
): Steps {
  for (const checked of points) {
    yield;
    const topic = `${path}/${checked.name}`;
    const twin = claimed.get(topic.toLowerCase());
    claimed.set(topic.toLowerCase(), checked);
    if (twin) {
      const at = placeOf(checked.entry);
      problems.error(
        at,
        `the topic ${topic} is already that of point ${twin.name} (${referTo(placeOf(twin.entry), at)}), case aside. Rename one.`,
      );
    }
    if ((publish.depthFirst || publish.breadthFirst) && topic.split("/").includes("all")) {
      problems.error(
        placeOf(checked.entry),
        `point ${checked.name} cannot have a topic of its own, since "all" means a whole poll. Rename it.`,
      );
    }
  }
}

/**
 * Groups of devices, in the order of `paths`, that could have a topic in common: their paths differ only in case, or
 * a point `b/c` of the device `a` reaches into the device `a/b`. Only their topics need to be compared with each other.
 */
export function* devicesThatMayClash(
  paths: readonly string[],
  read: ReadonlyMap<string, ReadDevice>,
): Steps<string[][]> {
  const present = paths.filter((path) => read.has(path));
  const spellings = Map.groupBy(present, (path) => path.toLowerCase());
  const suspects = new Set(spellings.keys().filter((path) => spellings.get(path)?.length !== 1));
  for (const [path, { namesWithSlash }] of read)
    for (const name of namesWithSlash) {
      yield;
      for (const { index } of name.matchAll(/\//g)) {
        const reached = `${path}/${name.slice(0, index)}`.toLowerCase();
        if (spellings.has(reached)) suspects.add(reached).add(path.toLowerCase());
      }
    }
  const found = present.filter((path) => suspects.has(path.toLowerCase()));
  return [...Map.groupBy(found, (path) => path.toLowerCase().split("/")[0]).values()];
}
