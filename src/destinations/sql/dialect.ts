import type { Micros } from "../../common/time.ts";

export interface DataRow {
  time: Micros;
  topicId: number;
  /** JSON. */
  value: string;
}

export interface NewTopic {
  name: string;
  /** JSON, or undefined if the topics table has no column for it. */
  meta: string | undefined;
}

/** What differs between databases. Table names come from the site's checked `tables`, and never from a reading. */
export interface Dialect {
  readonly batchSize: number;
  /** Connects, and creates the data and topics tables where they are missing. */
  prepare(): Promise<void>;
  quote(table: string): string;
  /** A string, safe to stand in a statement. */
  literal(text: string): string;
  /** A time, to be compared with `ts`. */
  timeLiteral(time: Micros): string;
  query<Row>(sql: string): Promise<Row[]>;
  /** In lower case. None if there is no such table. */
  columnsOf(table: string): Promise<string[]>;
  addTopics(topics: readonly NewTopic[]): Promise<void>;
  /** A row replaces one of the same time and topic, even one that is earlier in `rows`. */
  putRows(rows: readonly DataRow[]): Promise<void>;
  /** Whether the error is about the data sent, so that sending it again would not help. */
  isRefusal(error: unknown): boolean;
  close(): void;
}

/** An INSERT for new topics. With `firstId`, they are numbered from it. */
export function insertTopics(dialect: Dialect, table: string, topics: readonly NewTopic[], firstId?: number): string {
  const columns = [firstId !== undefined && "topic_id", "topic_name", topics[0]?.meta !== undefined && "metadata"];
  const rows = topics.map(({ name, meta }, index) =>
    [
      firstId !== undefined && String(firstId + index),
      dialect.literal(name),
      meta !== undefined && dialect.literal(meta),
    ]
      .filter(Boolean)
      .join(", "),
  );
  return `INSERT INTO ${dialect.quote(table)} (${columns.filter(Boolean).join(", ")}) VALUES (${rows.join("), (")})`;
}

/** VOLTTRON's name for the default table's index. Index names may be shared by a whole database. */
export function indexName(table: string, usual: string): string {
  return table === "data" ? usual : `${table}_ts_idx`;
}

export const hexOf = (text: string): string => Buffer.from(text).toString("hex");

export function lacksUniqueKey(table: string): Error {
  return new Error(`the table ${table} needs a unique key on (topic_id, ts), or a resend would make duplicates`);
}
