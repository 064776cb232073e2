import { formatZoneless, type Micros } from "../../common/time.ts";
import type { Destination } from "../destination.ts";
import {
  type DataRow,
  type Dialect,
  hexOf,
  indexName,
  insertTopics,
  lacksUniqueKey,
  type NewTopic,
} from "../sql/dialect.ts";
import { isAboutData, Server } from "../sql/server.ts";
import type { SqlServerKeys } from "../sql/server-keys.ts";
import type { SqlServerType } from "../sql/server-url.ts";
import { SqlDestination } from "../sql/sql-destination.ts";
import type { TableNames } from "../sql/tables.ts";

/** Of `2026-12-21T03:18:27`. */
const WHOLE_SECONDS = 19;
/** Bytes in one statement. A larger one than the server's `max_allowed_packet` only gets the connection closed. */
const LARGEST_STATEMENT = 1 << 19;

interface Column {
  name: string;
  digits: number | null;
  extra: string;
}

/** MySQL and MariaDB. Values are written into statements, since a prepared one for each batch size would pile up. */
export class Mysql implements Dialect {
  readonly batchSize = 5000;
  readonly isRefusal = isAboutData;
  private timeLength = WHOLE_SECONDS;
  private numbersTopics = true;

  constructor(
    private readonly server: Server,
    private readonly tables: TableNames,
  ) {}

  async prepare(): Promise<void> {
    const { data, topics } = this.tables;
    await this.query("SET time_zone = '+00:00', sql_mode = 'STRICT_ALL_TABLES', autocommit = 1");
    if ((await this.describe(topics)).length === 0) {
      await this.query(`CREATE TABLE IF NOT EXISTS ${this.quote(topics)} (
        topic_id INTEGER NOT NULL AUTO_INCREMENT PRIMARY KEY, topic_name VARCHAR(512) NOT NULL UNIQUE, metadata TEXT
      ) CHARACTER SET utf8mb4 COLLATE utf8mb4_bin`);
    }
    if ((await this.describe(data)).length === 0) {
      // VOLTTRON has TIMESTAMP here, which ends in 2038.
      await this.query(`CREATE TABLE IF NOT EXISTS ${this.quote(data)} (
        ts DATETIME(6) NOT NULL, topic_id INTEGER NOT NULL, value_string TEXT NOT NULL,
        UNIQUE (topic_id, ts), INDEX ${this.quote(indexName(data, "data_idx"))} (ts)
      ) CHARACTER SET utf8mb4 COLLATE utf8mb4_bin`);
    }
    const uniqueKeys =
      await this.query(`SELECT 1 FROM information_schema.statistics ${this.whereTableIs(data)} AND non_unique = 0
      GROUP BY index_name HAVING GROUP_CONCAT(LOWER(column_name) ORDER BY column_name) = 'topic_id,ts'`);
    if (uniqueKeys.length === 0) throw lacksUniqueKey(data);
    // MySQL rounds surplus digits and MariaDB cuts them, so they are cut here.
    const digits = Number((await this.describe(data)).find(({ name }) => name === "ts")?.digits ?? 0);
    this.timeLength = WHOLE_SECONDS + (digits > 0 ? 1 + digits : 0);
    this.numbersTopics = (await this.describe(topics)).some(({ extra }) => String(extra).includes("auto_increment"));
  }

  quote(table: string): string {
    return `\`${table}\``;
  }

  literal(text: string): string {
    return /^[\w.+-]*$/.test(text) ? `'${text}'` : `_utf8mb4 x'${hexOf(text)}'`;
  }

  timeLiteral(time: Micros): string {
    return `'${formatZoneless(time)}'`;
  }

  query<Row>(sql: string): Promise<Row[]> {
    return this.server.query(sql);
  }

  async columnsOf(table: string): Promise<string[]> {
    return (await this.describe(table)).map(({ name }) => name);
  }

  /** The table in VOLTTRON 3.0's guide does not number its rows. */
  async addTopics(topics: readonly NewTopic[]): Promise<void> {
    const table = this.tables.topics;
    const [last] = this.numbersTopics
      ? []
      : await this.query<{ id: number | null }>(`SELECT MAX(topic_id) AS id FROM ${this.quote(table)}`);
    await this.query(insertTopics(this, table, topics, last && Number(last.id) + 1));
  }

  /** REPLACE, since an update would let a 3.0 table's `ts` jump to the present. */
  async putRows(rows: readonly DataRow[]): Promise<void> {
    const tuples = rows.map(
      ({ time, topicId, value }) =>
        `('${formatZoneless(time).slice(0, this.timeLength)}',${topicId},${this.literal(value)})`,
    );
    for (let start = 0, end = 0; start < tuples.length; start = end) {
      for (let size = 0; end < tuples.length && size < LARGEST_STATEMENT; end++) size += tuples[end]?.length ?? 0;
      await this.query(
        `REPLACE INTO ${this.quote(this.tables.data)} (ts, topic_id, value_string) VALUES ${tuples.slice(start, end).join()}`,
      );
    }
  }

  close(): void {
    this.server.close();
  }

  private whereTableIs(table: string): string {
    return `WHERE table_schema = DATABASE() AND table_name = ${this.literal(table)}`;
  }

  private async describe(table: string): Promise<Column[]> {
    const columns =
      await this.query<Column>(`SELECT LOWER(column_name) AS name, datetime_precision AS digits, extra AS extra
      FROM information_schema.columns ${this.whereTableIs(table)}`);
    return columns.map((column) => ({ ...column, name: String(column.name) }));
  }
}

export const openMysql = (type: SqlServerType, keys: SqlServerKeys): Destination =>
  new SqlDestination(new Mysql(new Server(type, keys), keys.tables), keys.tables);
