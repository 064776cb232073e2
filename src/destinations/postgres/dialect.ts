import { sqlStateOf } from "#host/sql-session.ts";
import { formatZoneless, type Micros } from "../../common/time.ts";
import type { Destination } from "../destination.ts";
import { type DataRow, type Dialect, hexOf, indexName, insertTopics, type NewTopic } from "../sql/dialect.ts";
import { isAboutData, Server } from "../sql/server.ts";
import type { SqlServerKeys } from "../sql/server-keys.ts";
import type { SqlServerType } from "../sql/server-url.ts";
import { SqlDestination } from "../sql/sql-destination.ts";
import type { TableNames } from "../sql/tables.ts";

const UNIQUE_VIOLATION = "23505";

/** PostgreSQL's dialect, and a connection to its server. */
export class Postgres implements Dialect {
  /** True once an upsert has worked, which shows that the table has its unique key. */
  private hasUniqueKey = false;
  readonly batchSize = 10_000;
  readonly isRefusal = isAboutData;

  constructor(
    private readonly server: Server,
    private readonly tables: TableNames,
  ) {}

  async prepare(): Promise<void> {
    const { data, topics } = this.tables;
    // The server does not notice that we have left while it waits for a lock, so each try would leave a process behind.
    await this.query(`SET TIME ZONE 'UTC'; SET DateStyle = ISO; SET lock_timeout = ${Math.ceil(this.server.timeout)}`);
    // Asking first spares a user who may write rows, and not create tables, an error.
    if ((await this.columnsOf(topics)).length === 0) {
      await this.query(`CREATE TABLE IF NOT EXISTS ${this.quote(topics)} (
        topic_id SERIAL PRIMARY KEY, topic_name VARCHAR(512) NOT NULL UNIQUE, metadata TEXT)`);
    }
    if ((await this.columnsOf(data)).length === 0) {
      await this.query(`CREATE TABLE IF NOT EXISTS ${this.quote(data)} (
          ts TIMESTAMP NOT NULL, topic_id INTEGER NOT NULL, value_string TEXT NOT NULL, UNIQUE (topic_id, ts));
        CREATE INDEX IF NOT EXISTS ${this.quote(indexName(data, "idx_data"))} ON ${this.quote(data)} (ts)`);
    }
  }

  quote(table: string): string {
    return `"${table}"`;
  }

  literal(text: string): string {
    return `convert_from(decode('${hexOf(text)}', 'hex'), 'UTF8')`;
  }

  timeLiteral(time: Micros): string {
    return `'${formatZoneless(time)}'`;
  }

  query<Row>(sql: string): Promise<Row[]> {
    return this.server.query(sql);
  }

  async columnsOf(table: string): Promise<string[]> {
    const sql = "SELECT lower(attname) AS name FROM pg_attribute WHERE attrelid = to_regclass($1::text) AND attnum > 0";
    return (await this.server.query<{ name: string }>(sql, [this.quote(table)])).map((row) => row.name);
  }

  async addTopics(topics: readonly NewTopic[]): Promise<void> {
    await this.query(insertTopics(this, this.tables.topics, topics));
  }

  /** A plain insert is twice as quick as one that may replace, and only a resend needs that. */
  async putRows(rows: readonly DataRow[]): Promise<void> {
    const insert = (some: readonly DataRow[], onConflict = ""): Promise<unknown> =>
      this.server.query(
        `INSERT INTO ${this.quote(this.tables.data)} (ts, topic_id, value_string)
         SELECT * FROM unnest($1::text::timestamp[], $2::text::integer[], string_to_array($3::text, E'\\n')) ${onConflict}`,
        [
          `{${some.map(({ time }) => formatZoneless(time))}}`,
          `{${some.map(({ topicId }) => topicId)}}`,
          some.map(({ value }) => value).join("\n"),
        ],
      );
    try {
      if (this.hasUniqueKey) return void (await insert(rows));
    } catch (error) {
      if (!(error instanceof Error && sqlStateOf(error.cause) === UNIQUE_VIOLATION)) throw error;
    }
    const distinct = new Map(rows.map((row) => [`${row.time} ${row.topicId}`, row]));
    await insert(
      [...distinct.values()],
      "ON CONFLICT (topic_id, ts) DO UPDATE SET value_string = excluded.value_string",
    );
    this.hasUniqueKey = true;
  }

  close(): void {
    this.server.close();
  }
}

export const openPostgres = (type: SqlServerType, keys: SqlServerKeys): Destination =>
  new SqlDestination(new Postgres(new Server(type, keys), keys.tables), keys.tables);
