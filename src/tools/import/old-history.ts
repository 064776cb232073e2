// Loads the database of VOLTTRON's SQLite historian, of any release.
import { attempt, PlenumError, reasonOf } from "../../common/errors.ts";
import { isRecord, toJson } from "../../common/json.ts";
import { parseTimestamp } from "../../common/time.ts";
import { DEFAULT_TABLES } from "../../destinations/sql/tables.ts";
import { Sqlite } from "../../host/sqlite.ts";
import type { History } from "../../store/history.ts";
import { type Reading, recordsOf } from "../../store/records.ts";
import { seal } from "../../store/sealer.ts";
import { jsonIn, utf8Frame } from "../../vip/frames.ts";

/** No destination can have this name. */
const CURSOR = "/import";
const ROWS_A_COMMIT = 50_000;
const READINGS_A_SEGMENT = 2_000_000;

interface Row {
  id: number;
  ts: string;
  topic_id: number;
  value: string;
}

/** The last row that was loaded from one database. */
type Mark = [id: number, ts: string, topicId: number, topic: string | null];

export interface Loaded {
  readings: number;
  /** Rows with no topic, no time, or NaN for a value. */
  skipped: number;
}

const quoted = (table: string): string => `"${table.replaceAll('"', '""')}"`;

function topicsOf(old: Sqlite, tables: typeof DEFAULT_TABLES): Map<number, Pick<Reading, "topic" | "meta">> {
  const rowsOf = (table: string) =>
    old.all<{ topic_id: number; topic_name: string; metadata?: string }>(`SELECT * FROM ${quoted(table)}`);
  const apart = new Map(attempt(() => rowsOf(tables.meta))?.map((row) => [row.topic_id, row.metadata]));
  return new Map(
    rowsOf(tables.topics)
      .filter((row) => row.topic_name)
      .map(({ topic_id, topic_name, metadata }) => {
        const meta = attempt(() => jsonIn(utf8Frame(metadata ?? apart.get(topic_id) ?? "{}")));
        // Every topic here has a source before its name.
        const topic = String(topic_name).includes("/") ? String(topic_name) : `imported/${topic_name}`;
        return [topic_id, { topic, meta: toJson(isRecord(meta) ? meta : {}) }];
      }),
  );
}

/** Text that is not JSON stays text. */
function valueIn(text: string): unknown {
  const value = attempt(() => jsonIn(utf8Frame(text)));
  return value === undefined ? text : typeof value === "number" && !Number.isFinite(value) ? undefined : value;
}

function sealAll(history: History, least: number): void {
  while (history.head - Math.max(history.tables.marks.sealed, history.tail) >= least)
    Array.from(seal(history.tables, READINGS_A_SEGMENT, Date.now() * 1000));
}

/** It goes on from where the last load of this database stopped, wherever that file was then. Yields the totals so far. */
export function* loadOldHistory(path: string, names: Record<string, string>, history: History): Generator<Loaded> {
  const tables = { ...DEFAULT_TABLES, ...names };
  const sql = `SELECT rowid AS id, CAST(ts AS TEXT) AS ts, topic_id, CAST(value_string AS TEXT) AS value
    FROM ${quoted(tables.data)} WHERE rowid > ? ORDER BY rowid LIMIT ?`;
  const reading = <Result>(work: () => Result): Result => {
    try {
      return work();
    } catch (error) {
      throw new PlenumError("BadImport", `Cannot read ${path} as a VOLTTRON historian: ${reasonOf(error)}.`);
    }
  };
  using old = reading(() => new Sqlite(path, { readonly: true }));
  const topics = reading(() => topicsOf(old, tables));
  const markOf = ({ id, ts, topic_id }: Row): Mark => [id, ts, topic_id, topics.get(topic_id)?.topic ?? null];
  // Old rows get pruned, and a vacuum numbers the others afresh, so the last row that was loaded is looked for.
  const placeOf = ([id, ts, topicId, topic]: Mark): number => {
    const find = `SELECT max(rowid) AS id FROM ${quoted(tables.data)} WHERE topic_id = ? AND ts = ? AND rowid <= ?`;
    const found = (topics.get(topicId)?.topic ?? null) === topic && reading(() => old.get<Row>(find, topicId, ts, id));
    return found ? (found.id ?? 0) : 0;
  };
  const marks = (history.cursor(CURSOR).marks ?? []) as Mark[];
  const others = marks.filter((mark) => placeOf(mark) === 0);
  const totals = { readings: 0, skipped: 0 };
  for (let after = Math.max(0, ...marks.map(placeOf)); ; yield totals) {
    const rows = reading(() => old.all<Row>(sql, after, ROWS_A_COMMIT));
    if (rows.length === 0) break;
    const readings = rows.flatMap(({ ts, topic_id, value: text }): Reading[] => {
      const [time, about, value] = [parseTimestamp(ts ?? ""), topics.get(topic_id), valueIn(text ?? "NaN")];
      return time === undefined || !about || value === undefined ? [] : [{ time, ...about, value }];
    });
    // Whatever order the rows were written in, those of one poll make one record.
    const sourceOf = ({ time, topic }: Reading): string => `${time} ${topic.slice(0, topic.lastIndexOf("/"))}`;
    for (const poll of Map.groupBy(readings, sourceOf).values())
      for (const record of recordsOf(poll)) history.append(record);
    after = rows.at(-1)?.id ?? after;
    history.moveCursor(CURSOR, { seq: 0, rejected: 0, dropped: 0, marks: [...others, markOf(rows.at(-1) as Row)] });
    history.commitNow();
    sealAll(history, READINGS_A_SEGMENT);
    totals.readings += readings.length;
    totals.skipped += rows.length - readings.length;
  }
  sealAll(history, 1);
}
