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

/** A name, and where its readings are. */
export interface StoredTopic {
  /** The spelling of its newest reading, or the name that a rename has given it. */
  name: string;
  /** All that its readings are stored under. */
  spellings: string[];
  /** As in a `Selection`. */
  periods?: Selection["periods"];
}

/** Those of the readings that a selection's `periods` let through. */
export function withinPeriods(readings: Reading[], periods: Selection["periods"]): Reading[] {
  if (!periods) return readings;
  return readings.filter(
    ({ topic, time }) => periods.get(topic)?.some(({ from, to }) => from <= time && time < to) ?? true,
  );
}

/** Selects the readings of all of these. */
export function selectionOfAll(found: Iterable<StoredTopic>): { topics: string[]; periods: Selection["periods"] } {
  const [topics, whole, periods] = [new Set<string>(), new Set<string>(), new Map<string, Period[]>()];
  for (const topic of found)
    for (const spelling of topic.spellings) {
      const its = topic.periods?.get(spelling);
      topics.add(spelling);
      if (its) periods.getOrInsert(spelling, []).push(...its);
      else whole.add(spelling);
    }
  for (const spelling of whole) periods.delete(spelling);
  return { topics: [...topics], periods: periods.size > 0 ? periods : undefined };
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
