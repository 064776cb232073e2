import { matchesTags, mergeTags, parseTagFilter } from "../../../src/common/tags.ts";
import type { ParamsOf } from "../../../src/kernel/contract.ts";
import type { DriverContract, PointsPage } from "./contract.ts";
import type { Devices } from "./devices.ts";

/** From the last polls: no device is asked. */
export function pointsPage(
  devices: Devices,
  params: ParamsOf<DriverContract["methods"]["get_points_page"]>,
): PointsPage {
  const { search, device: only, writable: onlyWritable, offset, limit } = params;
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  const filter = parseTagFilter(params.tag);
  const page: PointsPage = { total: 0, points: [] };
  for (const { path, config, facts, condition } of only === undefined ? devices.all : [devices.at(only)]) {
    for (const [name, { type, writable, min, max, states, tags: own }] of facts) {
      const topic = `${path}/${name}`;
      if (
        (onlyWritable && !writable) ||
        !condition.has(name) ||
        !matchesTags(filter, own, config.tags) ||
        !words.every((word) => topic.toLowerCase().includes(word))
      )
        continue;
      if (page.total++ < offset || page.points.length >= limit) continue;
      const tags = mergeTags(config.tags, own);
      const row = { topic, device: path, name, type, writable, min, max, states, ...(tags && { tags }) };
      page.points.push({ ...row, ...condition.point(name) });
    }
  }
  return page;
}
