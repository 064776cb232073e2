// Finds a site's points by their tags, and the topics of a history by those.
import { fromJson } from "../common/json.ts";
import { suggest } from "../common/suggest.ts";
import { describeTagFilter, matchesTags, mergeTags, type TagFilter, type Tags, tagsInMeta } from "../common/tags.ts";
import type { DeviceConfig, Site } from "./site.ts";

type Devices = Site["devices"];

/** A key such as `id` has a value for each point. */
const MOST_VALUES_LISTED = 200;
const MOST_KEYS_LISTED = 500;

/** Each key with its values, both sorted. `more` says that it has values beyond those. */
export type TagList = { key: string; values: string[]; more: boolean }[];

/** The point that a topic stands for, if the site has it. A point's name may hold slashes too. */
export function pointAt(
  devices: Devices,
  topic: string,
): { path: string; device: DeviceConfig; name: string; point: DeviceConfig["points"][string] } | undefined {
  for (let cut = topic.lastIndexOf("/"); cut > 0; cut = topic.lastIndexOf("/", cut - 1)) {
    const [device, name] = [devices.get(topic.slice(0, cut)), topic.slice(cut + 1)];
    const point = device && Object.hasOwn(device.points, name) ? device.points[name] : undefined;
    if (device && point) return { path: topic.slice(0, cut), device, name, point };
  }
  return undefined;
}

export const hasPointWithTags = (device: DeviceConfig, filter: TagFilter): boolean =>
  filter.length === 0 || Object.values(device.points).some(({ tags }) => matchesTags(filter, tags, device.tags));

export function* topicsWithTags(devices: Devices, filter: TagFilter): Generator<string> {
  for (const [path, device] of devices)
    for (const [name, { tags }] of Object.entries(device.points))
      if (matchesTags(filter, tags, device.tags)) yield `${path}/${name}`;
}

/** A point of the site has the tags that it has now, for all of its history. Any other topic has those of its latest metadata. */
export function tagsOfTopic(
  topic: string,
  devices: Devices,
  history?: { metaOf(topic: string): string | undefined },
): Tags | undefined {
  const found = pointAt(devices, topic);
  if (found) return mergeTags(found.device.tags, found.point.tags);
  const meta = history?.metaOf(topic);
  return meta?.includes('"tags"') ? tagsInMeta(fromJson(meta)) : undefined;
}

export function tagsOfSite(devices: Devices): TagList {
  const values = new Map<string, Set<string>>();
  const add = (tags: Tags | undefined): void => {
    for (const [key, value] of Object.entries(tags ?? {})) {
      const known = values.size < MOST_KEYS_LISTED ? values.getOrInsertComputed(key, () => new Set()) : values.get(key);
      if (known && known.size <= MOST_VALUES_LISTED) known.add(value);
    }
  };
  const tables = new Set<DeviceConfig["points"]>();
  for (const { tags, points } of devices.values()) {
    add(tags);
    tables.add(points);
  }
  for (const points of tables) for (const { tags } of Object.values(points)) add(tags);
  return [...values.keys()].sort().map((key) => {
    const all = [...(values.get(key) ?? [])];
    return { key, values: all.slice(0, MOST_VALUES_LISTED).sort(), more: all.length > MOST_VALUES_LISTED };
  });
}

/** A sentence on why a filter matches none of the points that have these tags. */
function adviceOnTags(filter: TagFilter, known: TagList): string {
  if (known.length === 0) return "The site has no tags.";
  for (const { key, values } of filter) {
    const found = known.find((tag) => tag.key === key);
    if (!found)
      return suggest(
        key,
        known.map((tag) => tag.key),
      );
    const [first] = values;
    if (first !== undefined && !values.some((value) => found.values.includes(value)))
      return suggest(first, found.values);
  }
  return filter.length > 1 ? "A point must have all of them." : "";
}

/** Follows "no point" or "no topic". */
export const lacksTags = (filter: TagFilter, known: TagList): string =>
  `has the ${filter.length > 1 ? "tags" : "tag"} ${describeTagFilter(filter)}. ${adviceOnTags(filter, known)}`.trim();

/** Undefined if a point of the site matches, or if the filter is empty. */
export const whyNoPoint = (devices: Devices, filter: TagFilter): string | undefined =>
  filter.length === 0 || devices.values().some((device) => hasPointWithTags(device, filter))
    ? undefined
    : `No point of the site ${lacksTags(filter, tagsOfSite(devices))}`;
