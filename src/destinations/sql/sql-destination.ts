import { messageOf } from "../../common/errors.ts";
import { asciiJson, toJson } from "../../common/json.ts";
import type { Reading } from "../../store/records.ts";
import { type Destination, Refused, type TopicRenames } from "../destination.ts";
import { type Dialect, lacksUniqueKey } from "./dialect.ts";
import type { TableNames } from "./tables.ts";

/** The width of VOLTTRON's `topic_name`. */
const LONGEST_TOPIC = 512;
/** Another gateway may add the same topic, or take the same number, at the same moment. */
const TRIES_TO_ADD = 3;

interface TopicRow {
  topic_id: number;
  topic_name: string;
  metadata?: string | null;
}

/** VOLTTRON's tables, of any release, in any database that has a dialect. */
export class SqlDestination implements Destination {
  /** Release 9 keeps metadata in the topics table, those before it in a table of its own, and 3.0 nowhere. */
  private metaPlace: "topics" | "meta" | "nowhere" | undefined;
  /** By name, and also by name in lower case, which is how VOLTTRON matches topics. */
  private readonly topics = new Map<string, TopicRow>();
  private readonly ids = new Set<number>();
  private greatestId = -1;
  /** Steps that the database had not taken when it was connected to, and still has not. */
  private renamesLeft = 0;
  readonly renames: TopicRenames = {
    countTaken: async (steps) => {
      const count = await (await this.tableRenames()).countTaken(steps);
      this.renamesLeft = steps.length - count;
      return count;
    },
    take: async (step) => {
      this.forgetTopics();
      await (await this.tableRenames()).take(step);
      this.renamesLeft = Math.max(0, this.renamesLeft - 1);
    },
  };

  constructor(
    private readonly dialect: Dialect,
    private readonly tables: TableNames,
  ) {}

  get batchSize(): number {
    return this.dialect.batchSize;
  }

  async send(readings: readonly Reading[]): Promise<void> {
    this.metaPlace ??= await this.prepare();
    if (readings.length === 0) return;
    try {
      const metas = new Map<string, string>();
      for (const { topic, meta } of readings) metas.set(topic, meta);
      await this.checkTopicsStand();
      await this.addMissingTopics(metas);
      const valueText = (value: unknown): string =>
        typeof value === "number" ? String(value) : asciiJson(toJson(value));
      await this.dialect.putRows(
        readings.map(({ time, topic, value }) => ({
          time,
          topicId: (this.find(topic) as TopicRow).topic_id,
          value: valueText(value),
        })),
      );
      for (const [topic, meta] of metas)
        await this.updateMeta(this.find(topic) as TopicRow, meta).catch((error) => {
          // A user who may not rename a topic may not change its metadata either, and the rename has the alarm for that.
          if (this.renamesLeft === 0) throw error;
        });
    } catch (error) {
      if (/ON CONFLICT/.test(messageOf(error))) throw lacksUniqueKey(this.tables.data);
      throw this.dialect.isRefusal(error) ? new Refused(messageOf(error)) : error;
    }
  }

  close(): void {
    this.dialect.close();
  }

  private async prepare(): Promise<"topics" | "meta" | "nowhere"> {
    const { dialect, tables } = this;
    await dialect.prepare();
    if ((await dialect.columnsOf(tables.topics)).includes("metadata")) return "topics";
    return (await dialect.columnsOf(tables.meta)).includes("metadata") ? "meta" : "nowhere";
  }

  private async tableRenames(): Promise<TopicRenames> {
    const { TableRenames } = await import("./table-renames.ts");
    return new TableRenames(this.dialect, this.tables, this.metaPlace === "topics");
  }

  private find(topic: string): TopicRow | undefined {
    return this.topics.get(topic) ?? this.topics.get(topic.toLowerCase());
  }

  private async loadTopicsAbove(id: number): Promise<void> {
    const { dialect, tables, metaPlace } = this;
    const metadata = { topics: ", t.metadata", meta: ", m.metadata", nowhere: "" }[metaPlace ?? "nowhere"];
    const join = metaPlace === "meta" ? `LEFT JOIN ${dialect.quote(tables.meta)} m ON m.topic_id = t.topic_id` : "";
    const sql = `SELECT t.topic_id, t.topic_name${metadata} FROM ${dialect.quote(tables.topics)} t ${join} WHERE t.topic_id > ${id}`;
    for (const found of await dialect.query<TopicRow>(sql)) {
      const row = { ...found, topic_id: Number(found.topic_id), topic_name: String(found.topic_name) };
      this.topics.set(row.topic_name, row).getOrInsert(row.topic_name.toLowerCase(), row);
      this.ids.add(row.topic_id);
      this.greatestId = Math.max(this.greatestId, row.topic_id);
    }
  }

  /** If someone empties the tables, the numbers that we know come to mean other topics. */
  private async checkTopicsStand(): Promise<void> {
    if (this.topics.size === 0) return;
    const table = this.dialect.quote(this.tables.topics);
    const [found] = await this.dialect.query<{ known: unknown; newest: unknown }>(
      `SELECT COUNT(*) AS known, (SELECT topic_name FROM ${table} WHERE topic_id = ${this.greatestId}) AS newest FROM ${table} WHERE topic_id <= ${this.greatestId}`,
    );
    if (Number(found?.known) === this.ids.size && this.topics.get(String(found?.newest))?.topic_id === this.greatestId)
      return;
    this.forgetTopics();
  }

  private forgetTopics(): void {
    this.topics.clear();
    this.ids.clear();
    this.greatestId = -1;
  }

  private async addMissingTopics(metas: ReadonlyMap<string, string>): Promise<void> {
    const missing = (): string[] => {
      const names = [...metas.keys()].filter((topic) => !this.find(topic));
      return [...new Map(names.map((name) => [name.toLowerCase(), name])).values()];
    };
    if (missing().length === 0) return;
    if (missing().some((topic) => [...topic].length > LONGEST_TOPIC || !topic.isWellFormed() || topic.includes("\0"))) {
      throw new Refused(`its topic is longer than ${LONGEST_TOPIC} characters, or is not plain text`);
    }
    let failure: unknown = new Refused("the database changes its topic's name");
    await this.loadTopicsAbove(this.greatestId);
    for (let tries = 0; missing().length > 0; tries++) {
      if (tries === TRIES_TO_ADD) throw failure;
      const metaOf = (name: string): string | undefined =>
        this.metaPlace === "topics" ? asciiJson(metas.get(name) ?? "{}") : undefined;
      try {
        await this.dialect.addTopics(missing().map((name) => ({ name, meta: metaOf(name) })));
        await this.loadTopicsAbove(this.greatestId);
      } catch (error) {
        if (!this.dialect.isRefusal(error)) throw error;
        failure = error;
      }
      if (missing().length > 0) await this.loadTopicsAbove(-1);
    }
  }

  private async updateMeta(row: TopicRow, json: string): Promise<void> {
    const { dialect, tables, metaPlace } = this;
    if (metaPlace === undefined || metaPlace === "nowhere" || row.metadata === json) return;
    const metadata = asciiJson(json);
    if (row.metadata === metadata) return;
    const table = dialect.quote(tables[metaPlace]);
    await dialect.query(
      metaPlace === "meta" && row.metadata == null
        ? `INSERT INTO ${table} (topic_id, metadata) VALUES (${row.topic_id}, ${dialect.literal(metadata)})`
        : `UPDATE ${table} SET metadata = ${dialect.literal(metadata)} WHERE topic_id = ${row.topic_id}`,
    );
    row.metadata = metadata;
  }
}
