// Warns where the site file still goes by a name that a device or point has given up.

import { topicFilter } from "../common/glob.ts";
import { isRecord } from "../common/json.ts";
import type { Steps } from "../common/steps.ts";
import { runInSlices } from "../config/slices.ts";
import { type Path, valueAt } from "../config/yaml-document.ts";
import { DRIVERS } from "../drivers/list.ts";
import type { LoadContext } from "../drivers/load-context.ts";
import { renamedTopics } from "./renames.ts";
import type { Rename, Site } from "./site.ts";
import { pointAt } from "./tagged-points.ts";

type SiteParts = Pick<Site, "devices" | "renames" | "forward">;

/** The sections whose texts may be topics. */
const SECTIONS_WITH_TOPICS = ["agents", "remotes", "vip"];

/** Those of destinations that treat a point differently since its rename. */
function* warnOfFilters(site: SiteParts, renames: readonly Rename[], { document, problems }: LoadContext): Steps {
  for (const [name, { topics, exclude }] of site.forward)
    for (const [key, patterns, outcome] of [
      ["topics", topics ?? [], "no longer goes there"],
      ["exclude", exclude, "now goes there"],
    ] as const) {
      if (patterns.length === 0) continue;
      const matches = topicFilter(patterns);
      for (const { from, to } of renames) {
        yield;
        if (!matches(from) || matches(to)) continue;
        problems.warn(
          document.locate(["forward", name, key]),
          `destination ${name}: "${key}" matches ${from}, and not its new name ${to}, so that point ${outcome}. Add the new name.`,
        );
        break;
      }
    }
}

/** Each text under `path`, whether it is a key or a value. */
function* textsIn(data: unknown, path: Path): Generator<{ text: string; path: Path; part?: "key" }> {
  if (typeof data === "string") yield { text: data, path };
  else if (Array.isArray(data)) for (const [index, item] of data.entries()) yield* textsIn(item, [...path, index]);
  else if (isRecord(data))
    for (const [key, item] of Object.entries(data)) {
      if (key.includes("/")) yield { text: key, path: [...path, key], part: "key" };
      yield* textsIn(item, [...path, key]);
    }
}

function* warnOfTexts(site: SiteParts, topics: readonly Rename[], context: LoadContext): Steps {
  const { devices, renames } = site;
  const { document, problems } = context;
  const givenUp = [
    // A path of one word could be any other text.
    ...renames.devices.filter(({ from }) => from.includes("/") && !devices.has(from)),
    ...topics.filter(({ from }) => !pointAt(devices, from)),
  ];
  const newNames = new Map(givenUp.map(({ from, to }) => [from, to]));
  for (const section of SECTIONS_WITH_TOPICS)
    for (const { text, path, part } of textsIn(valueAt(document.data, [section]), [section])) {
      yield;
      const name = text.replace(/^devices\//, "").replace(/\/(all|\*)?$/, "");
      if (newNames.has(name))
        problems.warn(document.locate(path, part), `${name} is now ${newNames.get(name)}. Write its new name here.`);
    }
}

export async function warnOfOldNames(site: SiteParts, context: LoadContext): Promise<void> {
  const topics = [...renamedTopics(site)].map((rename) => ({
    ...rename,
    isReused: pointAt(site.devices, rename.from) !== undefined,
  }));
  if (site.renames.devices.length + topics.length === 0) return;
  await runInSlices(warnOfFilters(site, topics, context));
  await runInSlices(warnOfTexts(site, topics, context));
  for (const driver of DRIVERS) await driver.checkRenames?.(topics, context);
}
