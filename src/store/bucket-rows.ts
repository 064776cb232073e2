// One topic's buckets, for the API and the historian's RPC.
import { type BucketSize, stampsFor } from "../common/bucket-size.ts";
import type { Period } from "../common/calendar-periods.ts";
import { PlenumError } from "../common/errors.ts";
import type { Micros } from "../common/time.ts";
import type { Clock } from "../kernel/clock.ts";
import type { BucketConsumption, ConsumptionPage } from "./bucket-consumption.ts";
import type { Aggregate, BucketFigures } from "./bucket-figures.ts";
import type { History } from "./history.ts";
import { bucketsOf, tooManyBuckets } from "./queries.ts";
import type { Selection } from "./records.ts";

const USUAL_AGGREGATES: readonly Aggregate[] = ["min", "max", "mean", "count"];

/** It has the aggregates that were asked for. One that is there only for its consumption has no figures of readings. */
export interface BucketRow extends Partial<BucketFigures>, Partial<BucketConsumption> {
  /** Its start. */
  time: string;
  /** Of a calendar day or month. */
  end?: string;
}

export interface BucketQuery {
  topic: string;
  selection: Selection;
  size: BucketSize;
}

export interface BucketSources {
  history: History;
  clock: Clock;
  /** A client of `platform.energy`, which knows the site's counters and their recorded swaps. */
  energy: {
    consumption(params: { topic: string; size: BucketSize } & Pick<Selection, "from" | "to">): Promise<ConsumptionPage>;
  };
}

/** Oldest first, with those of which nothing is known. */
export async function consumptionBuckets(
  { energy }: BucketSources,
  { topic, selection: { from, to }, size }: BucketQuery,
): Promise<[Period, BucketConsumption][]> {
  const page = await energy.consumption({ topic, size, from, to }).catch((error) => {
    if (error.code === "UnknownTopic") return undefined;
    if (error.code !== "Unreachable") throw error;
    throw new PlenumError(
      "Unreachable",
      "Consumption needs platform.energy, which runs on a site with counters or http.",
    );
  });
  const values = page?.counters.find((counter) => counter.topic.toLowerCase() === topic.toLowerCase())?.values;
  if (!page || !values)
    throw new PlenumError(
      "InvalidParams",
      `${topic} is not a counter, so it has no consumption. A point that only counts up needs "counter: true" in the site file.`,
    );
  if (page.next !== null) throw tooManyBuckets();
  return page.buckets.map((bucket, at) => [bucket, values[at] as BucketConsumption]);
}

/** Oldest first. `inUtc` writes the start of a bucket of fixed length. */
export async function bucketRows(
  sources: BucketSources,
  query: BucketQuery,
  inUtc: (time: Micros) => string,
  aggregates: readonly Aggregate[] = USUAL_AGGREGATES,
): Promise<BucketRow[]> {
  const { selection, size } = query;
  const stamp = stampsFor(size, inUtc);
  const rows = new Map<Micros, BucketRow>();
  const rowOf = ({ from, to }: Period): BucketRow =>
    rows.getOrInsertComputed(from, () => ({ time: stamp(from), ...("unit" in size && { end: stamp(to) }) }));
  if (aggregates.includes("consumption"))
    for (const [bucket, used] of await consumptionBuckets(sources, query)) Object.assign(rowOf(bucket), used);
  const figures = aggregates.filter((name) => name !== "consumption");
  if (figures.length > 0)
    for (const bucket of await bucketsOf(sources.history, selection, size, sources.clock))
      Object.assign(rowOf(bucket), Object.fromEntries(figures.map((name) => [name, bucket[name]])));
  return [...rows].sort(([a], [b]) => a - b).map(([, row]) => row);
}
