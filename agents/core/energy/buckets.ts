// Consumption for history buckets, of the same counters and swaps that reports have.
import { PlenumError } from "../../../src/common/errors.ts";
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
  // A report takes an unmarked point that is named, with a note. A bucket has no place for that.
  const named = await findMeters(parts, topic, parseTagFilter(tag));
  const meters = named.filter(({ isMarked }) => isMarked);
  if (meters.length === 0)
    throw new PlenumError("UnknownTopic", `${named[0]?.topic} is not marked "counter: true" in the site file.`);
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
