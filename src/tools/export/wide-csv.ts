import { csvText } from "../../common/csv.ts";
import { formatTime, type Micros } from "../../common/time.ts";
import type { Reading } from "../../store/records.ts";
import { csvCell } from "../../store/text-forms.ts";

/**
 * A column for each topic, and a row for each time. `names` has the topic of each spelling. With `step`, a row has the last
 * value of each in that long.
 */
export function* wideLines(
  pages: Iterable<Reading[]>,
  names: ReadonlyMap<string, string>,
  step: Micros = 1,
): Generator<string> {
  const topics = [...new Set(names.values())];
  const places = new Map(topics.map((topic, at) => [topic, at]));
  const columns = new Map([...names].map(([spelling, topic]) => [spelling, places.get(topic)]));
  let row: { time: Micros; cells: string[] } | undefined;
  const lineOf = (): string => (row ? `${formatTime(row.time)},${row.cells}\n` : "");
  yield `timestamp,${topics.map(csvText)}\n`;
  for (const page of pages) {
    for (const reading of page) {
      const time = reading.time - (((reading.time % step) + step) % step);
      if (time !== row?.time) {
        if (row) yield lineOf();
        row = { time, cells: Array(topics.length).fill("") };
      }
      const column = columns.get(reading.topic);
      if (column !== undefined) row.cells[column] = csvCell(reading.value);
    }
  }
  yield lineOf();
}
