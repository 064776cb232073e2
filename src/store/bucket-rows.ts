// One topic's buckets, for the API and the historian's RPC.
import { type BucketSize, stampsFor } from "../common/bucket-size.ts";
import type { Micros } from "../common/time.ts";
import type { Clock } from "../kernel/clock.ts";
import type { Aggregate, BucketFigures } from "./bucket-figures.ts";
import type { History } from "./history.ts";
import { bucketsOf } from "./queries.ts";
import type { Selection } from "./records.ts";

const USUAL_AGGREGATES: readonly Aggregate[] = ["min", "max", "mean", "count"];

/** It has the aggregates that were asked for. */
export interface BucketRow extends Partial<BucketFigures> {
  /** Its start. */
  time: string;
  /** Of a calendar day or month. */
  end?: string;
}

export interface BucketQuery {
  selection: Selection;
  size: BucketSize;
  /** Absent: the usual ones. */
  aggregates?: readonly Aggregate[] | null | undefined;
  /** How the start of a bucket of fixed length is written. */
  inUtc(time: Micros): string;
}

/** Oldest first. */
export async function bucketRows(history: History, query: BucketQuery, clock: Clock): Promise<BucketRow[]> {
  const { selection, size } = query;
  const aggregates = query.aggregates ?? USUAL_AGGREGATES;
  const stamp = stampsFor(size, query.inUtc);
  return (await bucketsOf(history, selection, size, clock)).map((bucket) => ({
    time: stamp(bucket.from),
    ...("unit" in size && { end: stamp(bucket.to) }),
    ...Object.fromEntries(aggregates.map((name) => [name, bucket[name]])),
  }));
}
