import { isDeepStrictEqual } from "node:util";
import { attempt } from "../../../src/common/errors.ts";
import { isRecord } from "../../../src/common/json.ts";
import type { Micros } from "../../../src/common/time.ts";
import type { History } from "../../../src/store/history.ts";
import type { HistoryRecord } from "../../../src/store/records.ts";
import { TRAIL_KEY } from "../../../src/vip/trail.ts";

const MOST_STREAMS = 50_000;
/** Characters. Publishers choose the names of streams, so only so many of their characters are kept. */
const MOST_CHARACTERS = 4 << 20;

/** Records that another gateway has forwarded. After a failure it sends some again, and those are left out. */
export class Forwarded {
  /** By stream: the time of the last record that was new. A later one cannot be a repeat. */
  private readonly newest = new Map<string, Micros>();
  private characters = 0;

  constructor(private readonly history: History) {}

  /** Those that are new, each with the trail in its metadata. */
  take(records: readonly HistoryRecord[], trail: readonly string[]): HistoryRecord[] {
    return records
      .filter((record) => this.isNew(record))
      .map((record) => {
        const metaOf = (name: string): object => ({
          ...(isRecord(record.meta[name]) && record.meta[name]),
          [TRAIL_KEY]: trail,
        });
        return { ...record, meta: Object.fromEntries(Object.keys(record.values).map((name) => [name, metaOf(name)])) };
      });
  }

  private isNew({ source, stream = source, time, values }: HistoryRecord): boolean {
    const { history, newest } = this;
    if (time <= (newest.get(stream) ?? Infinity)) {
      const selection = { topics: Object.keys(values).map((name) => `${source}/${name}`), from: time, to: time + 1 };
      // A history that cannot be read is no reason to turn a record away.
      const stored = attempt(() => history.guarded(() => [...history.scan(selection)].flat())) ?? [];
      const kept = [...stored, ...history.uncommitted(selection)];
      const byTopic = Map.groupBy(kept, ({ topic }) => topic);
      const isKept = ([name, value]: [string, unknown]): boolean =>
        byTopic.get(`${source}/${name}`)?.some((reading) => isDeepStrictEqual(reading.value, value)) ?? false;
      if (Object.entries(values).every(isKept)) return false;
    }
    if (newest.size >= MOST_STREAMS || this.characters >= MOST_CHARACTERS) {
      newest.clear();
      this.characters = 0;
    }
    if (!newest.has(stream)) this.characters += stream.length;
    newest.set(stream, Math.max(time, newest.get(stream) ?? time));
    return true;
  }
}
