import { stat } from "node:fs/promises";
import { codeOf, reasonOf } from "../../common/errors.ts";
import { formatVolttronTime, formatZoneless, type Micros } from "../../common/time.ts";
import { type AsyncSqlite, openInThisThread } from "../../host/async-sqlite.ts";
import { isOwnApplicationId } from "../../store/database.ts";
import { type DataRow, type Dialect, hexOf, indexName, insertTopics, type NewTopic } from "../sql/dialect.ts";
import { SqlDestination } from "../sql/sql-destination.ts";
import { DEFAULT_TABLES, type TableNames } from "../sql/tables.ts";

/** Milliseconds. */
const BUSY_TIMEOUT = 1000;

/** Release 3.0 compares times as text, in the form that Python's sqlite3 gave them. */
const formatAs3 = (time: Micros): string => formatZoneless(time).replace("T", " ");

/** SQLite's dialect, and the open file. */
class SqliteFile implements Dialect {
  readonly batchSize = 5000;
  private database: AsyncSqlite | undefined;
  private inode: number | undefined;
  private formatTime = formatVolttronTime;

  constructor(
    private readonly path: string,
    private readonly tables: TableNames,
    private readonly openDatabase: (path: string) => AsyncSqlite,
  ) {}

  async prepare(): Promise<void> {
    const { path, tables } = this;
    const pragma = async (name: string): Promise<number> =>
      Number(Object.values((await this.query<object>(`PRAGMA ${name}`))[0] ?? {})[0]);
    try {
      this.database ??= this.openDatabase(path);
      await pragma(`busy_timeout = ${BUSY_TIMEOUT}`);
    } catch (error) {
      throw new Error(`cannot open ${path}: ${reasonOf(error)}. Check that its folder is there, and writable`);
    }
    this.inode = await this.currentInode();
    await pragma("synchronous = FULL");
    if (isOwnApplicationId(await pragma("application_id")))
      throw new Error(`${path} is the gateway's own store. Give the destination another path`);
    // With a write-ahead log, people can read the file while it is written. An existing file keeps its mode.
    if ((await pragma("schema_version")) === 0) await pragma("journal_mode = WAL");
    const isNew = (await this.columnsOf(tables.data)).length === 0;
    await this.query(`CREATE TABLE IF NOT EXISTS ${this.quote(tables.topics)} (
      topic_id INTEGER PRIMARY KEY, topic_name TEXT NOT NULL, metadata TEXT, UNIQUE (topic_name))`);
    if (isNew) {
      await this.query(`CREATE TABLE ${this.quote(tables.data)} (
          ts timestamp NOT NULL, topic_id INTEGER NOT NULL, value_string TEXT NOT NULL, UNIQUE (topic_id, ts))`);
      await this.query(
        `CREATE INDEX IF NOT EXISTS ${this.quote(indexName(tables.data, "data_idx"))} ON ${this.quote(tables.data)} (ts ASC)`,
      );
    }
    const hasMetadata = [...(await this.columnsOf(tables.topics)), ...(await this.columnsOf(tables.meta))].includes(
      "metadata",
    );
    this.formatTime = hasMetadata ? formatVolttronTime : formatAs3;
  }

  quote(table: string): string {
    return `"${table}"`;
  }

  literal(text: string): string {
    return `CAST(x'${hexOf(text)}' AS TEXT)`;
  }

  timeLiteral(time: Micros): string {
    return `'${this.formatTime(time)}'`;
  }

  async query<Row>(sql: string): Promise<Row[]> {
    return (this.database as AsyncSqlite).all(sql);
  }

  async columnsOf(table: string): Promise<string[]> {
    const columns = await this.query<{ name: string }>(
      `SELECT lower(name) AS name FROM pragma_table_info(${this.literal(table)})`,
    );
    return columns.map((column) => column.name);
  }

  async addTopics(topics: readonly NewTopic[]): Promise<void> {
    await this.query(insertTopics(this, this.tables.topics, topics));
  }

  async putRows(rows: readonly DataRow[]): Promise<void> {
    // SQLite would go on writing to a file that was moved or deleted.
    if ((await this.currentInode()) !== this.inode) throw new Error(`${this.path} was moved or removed`);
    const sql = `INSERT INTO ${this.quote(this.tables.data)} (ts, topic_id, value_string) VALUES (?, ?, ?)
      ON CONFLICT (topic_id, ts) DO UPDATE SET value_string = excluded.value_string`;
    await this.database?.runEach(
      sql,
      rows.map(({ time, topicId, value }) => [this.formatTime(time), topicId, value]),
    );
  }

  isRefusal(error: unknown): boolean {
    return /^SQLITE_(CONSTRAINT|TOOBIG)/.test(codeOf(error) ?? "");
  }

  close(): void {
    this.database?.close();
  }

  private async currentInode(): Promise<number | undefined> {
    return (await stat(this.path).catch(() => undefined))?.ino;
  }
}

export function openSqliteFile(
  path: string,
  tables: TableNames = DEFAULT_TABLES,
  openDatabase = openInThisThread,
): SqlDestination {
  return new SqlDestination(new SqliteFile(path, tables, openDatabase), tables);
}
