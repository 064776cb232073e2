// Consumption for history buckets, of the same counters and swaps that reports have.
import { parseTagFilter } from "../../../src/common/tags.ts";
import type { ParamsOf } from "../../../src/kernel/contract.ts";
import {
  bucketsOver,
  type ConsumptionPage,
  consumptionByBucket,
  rangeOfCounters,
} from "../../../src/store/bucket-consumption.ts";
import { MOST_BUCKETS } from "../../../src/store/queries.ts";
import type { EnergyContract } from "./contract.ts";
import { findMeters } from "./meters.ts";
import type { EnergyParts } from "./parts.ts";

/** Counters times buckets, in one page. */
const MOST_CELLS = 50_000;

export async function consumptionPage(
  parts: EnergyParts,
  { topic, tag, size, from, to }: ParamsOf<EnergyContract["methods"]["consumption"]>,
): Promise<ConsumptionPage> {
  const meters = await findMeters(parts, topic, parseTagFilter(tag));
  const range = await parts.run(rangeOfCounters(parts.history, meters, { from, to }, size));
  const most = Math.min(MOST_BUCKETS, Math.ceil(MOST_CELLS / meters.length));
  const buckets = await parts.run(bucketsOver(range, size, most));
  const columns = await parts.run(consumptionByBucket(parts.history, meters, buckets, range, parts.onBadBlock));
  const end = buckets.at(-1)?.to ?? range.to;
  return {
    buckets,
    counters: meters.map(({ topic }, at) => ({ topic, values: columns[at] ?? [] })),
    next: end < range.to ? end : null,
  };
}
