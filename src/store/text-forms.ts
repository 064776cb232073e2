import { csvText } from "../common/csv.ts";
import { toJson } from "../common/json.ts";
import { formatTime } from "../common/time.ts";
import type { Reading } from "./records.ts";

export const CSV_HEADER = "timestamp,topic,value\n";

export function csvLines(readings: readonly Reading[]): string {
  let [lines, lastTime, stamp] = ["", Number.NaN, ""];
  for (const { time, topic, value } of readings) {
    if (time !== lastTime) [lastTime, stamp] = [time, formatTime(time)];
    lines += `${stamp},${csvText(topic)},${csvCell(value)}\n`;
  }
  return lines;
}

export function csvCell(value: unknown): string {
  if (typeof value === "string") return csvText(value);
  return typeof value === "object" ? csvText(toJson(value)) : String(value);
}

export function ndjsonLines(readings: readonly Reading[]): string {
  return readings
    .map(
      ({ time, topic, value }) =>
        `{"timestamp":"${formatTime(time)}","topic":${toJson(topic)},"value":${toJson(value)}}\n`,
    )
    .join("");
}
