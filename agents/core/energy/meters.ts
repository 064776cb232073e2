// Finds the counters that a request is about, in the site and in the history.

import type { CounterFacts } from "../../../src/common/counter-facts.ts";
import { PlenumError } from "../../../src/common/errors.ts";
import { topicFilter } from "../../../src/common/glob.ts";
import { fromJson, isRecord } from "../../../src/common/json.ts";
import { flatMapInSteps } from "../../../src/common/steps.ts";
import {
  describeTagFilter,
  matchesTags,
  mergeTags,
  type TagFilter,
  type Tags,
  tagsInMeta,
} from "../../../src/common/tags.ts";
import { plural } from "../../../src/common/text.ts";
import { unitOf } from "../../../src/common/units.ts";
import { factsOf } from "../../../src/drivers/point-facts.ts";
import { pointAt } from "../../../src/site/tagged-points.ts";
import type { Counter, CounterRules } from "../../../src/store/consumption/counter.ts";
import { renameHint } from "../../../src/store/renames/rename-hint.ts";
import type { EnergyParts } from "./parts.ts";
import { swapsByTopic } from "./swap-records.ts";

const MOST_METERS = 5000;
const COUNTED_QUANTITIES = ["energy", "reactive energy", "apparent energy", "volume", "unknown"];

export interface Meter extends Counter {
  topic: string;
  /** With its device's and the site's. */
  tags: Tags | undefined;
  /** Those that the point itself has in the site. */
  ownTags: Tags | undefined;
  /** The site or its metadata says that it is a counter. */
  isMarked: boolean;
  /** A pattern has the point's own name, with no wildcard in that part. */
  isNamed: boolean;
}

type Described = Pick<Meter, "topic" | "units" | "tags" | "ownTags"> & { facts: CounterRules | undefined };

function factsInMeta(counter: unknown): CounterFacts | undefined {
  if (!isRecord(counter)) return counter === true ? {} : undefined;
  const positive = (value: unknown): number | undefined => (Number(value) > 0 ? Number(value) : undefined);
  return {
    rollover: positive(counter.rollover),
    max_per_hour: positive(counter.max_per_hour),
    ratio: positive(counter.ratio),
    stops_in_gaps: counter.stops_in_gaps === true || undefined,
  };
}

/** A point of the site is what the site says now, for all of its history. Any other is what its latest metadata says. */
function describe({ site, history }: EnergyParts, topic: string): Described {
  const { device, name = "", point } = pointAt(site.devices, topic) ?? {};
  if (device && point) {
    const tags = mergeTags(device.tags, point.tags);
    const isRolloverStated = typeof point.counter === "object" && point.counter.rollover !== undefined;
    const counter = factsOf(device).get(name)?.counter;
    const facts = counter && { ...counter, isRolloverStated };
    return { topic, units: point.units ?? "", facts, tags, ownTags: point.tags };
  }
  const meta = Object(fromJson(history.metaOf(topic) ?? "{}"));
  const units = typeof meta.units === "string" ? meta.units : "";
  return { topic, units, facts: factsInMeta(meta.counter), tags: tagsInMeta(meta), ownTags: undefined };
}

function whyNone(
  { history }: EnergyParts,
  patterns: readonly string[] | undefined,
  filter: TagFilter,
  matching: readonly string[],
): string {
  const which = `${patterns ? ` matches ${patterns.join(" or ")}` : " is in the site"}${filter.length > 0 ? ` with ${describeTagFilter(filter)}` : ""}`;
  if (matching.length === 0 && patterns)
    return `No topic${which}. ${renameHint(history, patterns) ?? 'A pattern is like "tenants/*/ImportEnergy".'}`;
  return `No counter${which}. A point that only counts up needs "counter: true" in the site file.`;
}

/** In the order of their topics. It throws if there is none, unless `mayBeNone`. */
export async function findMeters(
  parts: EnergyParts,
  patterns: readonly string[] | undefined,
  filter: TagFilter = [],
  mayBeNone = false,
): Promise<Meter[]> {
  const matches = topicFilter(patterns);
  const isNamed = topicFilter((patterns ?? []).filter((pattern) => !/[*?[][^/]*$/.test(pattern)));
  const ofSite = await parts.run(
    flatMapInSteps(parts.site.devices, ([path, { points }]) =>
      Object.keys(points)
        .map((name) => `${path}/${name}`)
        .filter(matches),
    ),
  );
  // A point that the history knows in another case is the same point.
  const known = new Set(ofSite.map((topic) => topic.toLowerCase()));
  const others = (await parts.topics(matches)).filter((topic) => !known.has(topic.toLowerCase()));
  const matching = [...ofSite, ...others];
  const chosen = await parts.run(
    flatMapInSteps(matching, (topic) => {
      const found = describe(parts, topic);
      const couldCount = isNamed(topic) && COUNTED_QUANTITIES.includes(unitOf(found.units)?.quantity ?? "unknown");
      return (found.facts || couldCount) && matchesTags(filter, found.tags) ? [found] : [];
    }),
  );
  if (chosen.length === 0 && !mayBeNone)
    throw new PlenumError("UnknownTopic", whyNone(parts, patterns, filter, matching));
  if (chosen.length > MOST_METERS)
    throw new PlenumError("TooLarge", `That is ${plural(chosen.length, "counter")}. Choose ${MOST_METERS} at most.`);
  const stored = await parts.find(chosen.map(({ topic }) => topic));
  const swaps = swapsByTopic(parts);
  const order = new Intl.Collator("en", { numeric: true });
  return chosen
    .sort((a, b) => order.compare(a.topic, b.topic))
    .map(({ facts, ...point }) => ({
      ...facts,
      ...point,
      stored: stored.get(point.topic) ?? { spellings: [] },
      swaps: swaps.get(point.topic.toLowerCase()),
      isMarked: facts !== undefined,
      isNamed: isNamed(point.topic),
    }));
}
