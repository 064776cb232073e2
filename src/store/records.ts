import type { Period } from "../common/calendar-periods.ts";
import { fromJson } from "../common/json.ts";
import type { Micros } from "../common/time.ts";

/** Values of one source that share a time, such as one poll of a device. The store keeps the objects it is given. */
export interface HistoryRecord {
  source: string;
  /** Records of one stream have much the same points. Default: the source. */
  stream?: string;
  time: Micros;
  /** By point name. Each is stored under the topic `source/name`. */
  values: Readonly<Record<string, unknown>>;
  /** By point name. */
  meta: Readonly<Record<string, unknown>>;
}

export interface Reading {
  time: Micros;
  topic: string;
  value: unknown;
  /** The topic's metadata at that time, as JSON. */
  meta: string;
}

/** Which readings: `from` ≤ time < `to`. */
export interface Selection {
  /** Absent: all topics. */
  topics?: readonly string[] | undefined;
  /** For those of `topics` that count only at some times, such as a name that a point has given up. */
  periods?: ReadonlyMap<string, readonly Period[]> | undefined;
  from?: Micros | undefined;
  to?: Micros | undefined;
  newestFirst?: boolean | undefined;
  /** With it, a block or record that fails its checksum is passed over. Without, that throws. */
  onBadBlock?: () => unknown;
}

/** Neighbours of one source and time make one record. */
export function recordsOf(readings: readonly Reading[]): HistoryRecord[] {
  const records: (HistoryRecord & Record<"values" | "meta", Record<string, unknown>>)[] = [];
  for (const { time, topic, value, meta } of readings) {
    const cut = topic.lastIndexOf("/");
    const [source, name] = [topic.slice(0, cut), topic.slice(cut + 1)];
    const last = records.at(-1);
    const isSame = last?.time === time && last.source === source && !(name in last.values);
    const record = isSame ? last : { source, time, values: Object.create(null), meta: Object.create(null) };
    if (!isSame) records.push(record);
    record.values[name] = value;
    record.meta[name] = fromJson(meta);
  }
  return records;
}
