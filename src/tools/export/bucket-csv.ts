// CSV with a row for each bucket of time, and a column for each topic.
import { type BucketSize, bucketFinder, stampsFor } from "../../common/bucket-size.ts";
import type { Period } from "../../common/calendar-periods.ts";
import { csvText } from "../../common/csv.ts";
import { formatTime } from "../../common/time.ts";
import { BucketAccumulator, type BucketFigures, numberOf } from "../../store/bucket-figures.ts";
import type { Reading } from "../../store/records.ts";
import { csvCell } from "../../store/text-forms.ts";

export const bucketHeader = (columns: readonly string[]): string => `timestamp,end,${columns.map(csvText)}\n`;

export function bucketLine({ from, to }: Period, size: BucketSize, cells: readonly string[]): string {
  const stamp = stampsFor(size, formatTime);
  return `${stamp(from)},${stamp(to)},${cells}\n`;
}

/**
 * `pages` are in order of time, and `names` has the topic of each spelling. `first` and `last` take any value, and the
 * other aggregates only numbers. A bucket with no reading has no row.
 */
export function* aggregateLines(
  pages: Iterable<Reading[]>,
  names: ReadonlyMap<string, string>,
  size: BucketSize,
  aggregate: keyof BucketFigures,
): Generator<string> {
  const topics = [...new Set(names.values())];
  const bucketAt = bucketFinder(size);
  const [picked, gathered] = [new Map<string, unknown>(), new Map<string, BucketAccumulator>()];
  let bucket: Period | undefined;

  function take(topic: string, { time, value }: Reading): void {
    if (aggregate === "last") picked.set(topic, value);
    else if (aggregate === "first") picked.getOrInsert(topic, value);
    else {
      const [number, known] = [numberOf(value), gathered.get(topic)];
      if (number === undefined) return;
      if (known) known.add(time, number);
      else gathered.set(topic, new BucketAccumulator(time, number));
    }
  }

  function finish(period: Period): string {
    for (const [topic, readings] of gathered) picked.set(topic, readings.figures()[aggregate]);
    const cells = topics.map((topic) => (picked.has(topic) ? csvCell(picked.get(topic)) : ""));
    picked.clear();
    gathered.clear();
    return bucketLine(period, size, cells);
  }

  yield bucketHeader(topics);
  for (const page of pages) {
    for (const reading of page) {
      if (bucket && reading.time >= bucket.to) yield finish(bucket);
      bucket = bucketAt(reading.time);
      take(names.get(reading.topic) ?? reading.topic, reading);
    }
  }
  if (bucket) yield finish(bucket);
}
