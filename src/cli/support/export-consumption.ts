// `export --aggregate consumption`. It has the counters and recorded swaps that `report energy` has.

import type { BucketSize } from "../../common/bucket-size.ts";
import { csvText } from "../../common/csv.ts";
import type { BucketConsumption, ConsumptionPage } from "../../store/bucket-consumption.ts";
import { bucketHeader, bucketLine } from "../../tools/export/bucket-csv.ts";
import { readEnergy } from "./energy-access.ts";
import type { RangeOptions } from "./history-access.ts";

const columnsOf = (topic: string): string[] => [topic, `${topic} estimated`, `${topic} coverage`, `${topic} marks`];

const cellsOf = ({ consumption, estimated, coverage, marks }: BucketConsumption): string[] => [
  String(consumption ?? ""),
  consumption === null ? "" : String(estimated),
  String(coverage),
  csvText(marks.join(", ")),
];

const linesOf = ({ buckets, counters }: ConsumptionPage, size: BucketSize): string =>
  buckets
    .map((bucket, at) =>
      bucketLine(
        bucket,
        size,
        counters.flatMap(({ values }) => cellsOf(values[at] as BucketConsumption)),
      ),
    )
    .join("");

/** `save` is not called if the counters cannot be found, so no empty file is left. */
export function exportConsumption(
  options: RangeOptions & { topic?: string[]; tag?: string[] },
  size: BucketSize,
  save: (lines: AsyncIterable<string>) => Promise<void>,
): Promise<void> {
  const { topic, tag, from, to } = options;
  return readEnergy(options, async (energy) => {
    let page = await energy.consumption({ size, topic, tag, from, to });
    const topics = page.counters.map(({ topic }) => topic);
    async function* lines(): AsyncGenerator<string> {
      yield bucketHeader(topics.flatMap(columnsOf));
      yield linesOf(page, size);
      while (page.next !== null) {
        page = await energy.consumption({ size, topic, tag, from: page.next, to });
        // A running gateway may store a new counter meanwhile, which has no column.
        yield linesOf({ ...page, counters: page.counters.filter(({ topic }) => topics.includes(topic)) }, size);
      }
    }
    await save(lines());
  });
}
