// What counters have used in each bucket of time.

import { type BucketSize, bucketFinder } from "../common/bucket-size.ts";
import type { Period } from "../common/calendar-periods.ts";
import type { Steps } from "../common/steps.ts";
import type { Micros } from "../common/time.ts";
import type { Counter } from "./consumption/counter.ts";
import { noUsage } from "./consumption/curve.ts";
import type { CounterEventKind } from "./consumption/events.ts";
import {
  addUsage,
  type Consumption,
  ConsumptionReader,
  consumptionOf,
  overlapOf,
  partsOf,
} from "./consumption/index.ts";
import type { HistoryView } from "./history-reader.ts";
import type { Selection } from "./records.ts";
import { NO_SPAN, TopicSpans } from "./topic-spans.ts";

const BUCKETS_A_STEP = 100;

export interface BucketConsumption extends Consumption {
  /** What happened in the bucket beside plain counting. */
  marks: CounterEventKind[];
}

export interface ConsumptionPage {
  buckets: Period[];
  /** Each has a value for each bucket. */
  counters: { topic: string; values: BucketConsumption[] }[];
  /** The `from` of the next page, if there is one. */
  next: Micros | null;
}

/** The range that was asked for. An end that was left out is that of the bucket with the counters' first or last reading. */
export function* rangeOfCounters(
  history: HistoryView,
  counters: readonly Counter[],
  { from, to }: Pick<Selection, "from" | "to">,
  size: BucketSize,
): Steps<Period> {
  if (from !== undefined && to !== undefined) return { from, to };
  const topics = counters.flatMap(({ stored }) => stored.spellings);
  const waiting = history.uncommitted({ topics });
  const spans = new TopicSpans(history);
  yield* spans.catchUp();
  let { first, last } = NO_SPAN;
  for (const topic of topics) {
    const span = spans.of(topic, waiting);
    [first, last] = [Math.min(first, span.first), Math.max(last, span.last)];
  }
  const bucketAt = bucketFinder(size);
  return first > last ? { from: 0, to: 0 } : { from: from ?? bucketAt(first).from, to: to ?? bucketAt(last).to };
}

/** The first `most` of the whole buckets that have a part of the range. */
export function* bucketsOver({ from, to }: Period, size: BucketSize, most: number): Steps<Period[]> {
  const bucketAt = bucketFinder(size);
  const buckets: Period[] = [];
  for (let time = from; time < to && buckets.length < most; time = bucketAt(time).to)
    if (buckets.push(bucketAt(time)) % BUCKETS_A_STEP === 0) yield;
  return buckets;
}

/**
 * By counter, and then by bucket. `buckets` are neighbours, in order. Only what lies in `range` is counted, but coverage is
 * of the whole bucket, so that a day which the range cuts does not pass for a whole one.
 */
export function* consumptionByBucket(
  history: HistoryView,
  counters: readonly Counter[],
  buckets: readonly Period[],
  range: Period,
  onBadBlock?: Selection["onBadBlock"],
): Steps<BucketConsumption[][]> {
  const covered = overlapOf(range, { from: buckets[0]?.from ?? 0, to: buckets.at(-1)?.to ?? 0 });
  if (!covered) return counters.map(() => []);
  const reader = yield* ConsumptionReader.open(history, counters, covered, onBadBlock);
  const columns: BucketConsumption[][] = [];
  for (const counter of counters) {
    const sums = buckets.map((bucket) => ({ bucket, usage: noUsage(), marks: [] as CounterEventKind[] }));
    for (const part of partsOf(covered)) {
      const curve = yield* reader.curveOf(counter, part);
      for (const [at, { bucket, usage, marks }] of sums.entries()) {
        const overlap = overlapOf(bucket, part);
        if (!overlap) continue;
        addUsage(usage, curve.usageIn(overlap));
        for (const { kind } of curve.eventsIn(overlap)) if (!marks.includes(kind)) marks.push(kind);
        if (at % BUCKETS_A_STEP === 0) yield;
      }
    }
    columns.push(sums.map(({ bucket, usage, marks }) => ({ ...consumptionOf(usage, bucket.to - bucket.from), marks })));
  }
  return columns;
}
