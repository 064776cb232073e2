// Takes the history's renames in a database: each step in one transaction, with a note that it has been taken.
import type { RenameStep } from "../../common/rename-step.ts";
import type { Dialect } from "./dialect.ts";
import { planRename, type TablePlan, type TopicWithRows } from "./rename-plan.ts";
import type { TableNames } from "./tables.ts";

const TOPICS_A_STATEMENT = 500;
/** Where the user may not create a table for the notes, each is a topic with no rows, whose name starts with this. */
const NOTE_TOPIC = "record/renamed/";

function chunksOf<Item>(items: Iterable<Item>): Item[][] {
  const all = [...items];
  return Array.from({ length: Math.ceil(all.length / TOPICS_A_STATEMENT) }, (_, n) =>
    all.slice(n * TOPICS_A_STATEMENT, (n + 1) * TOPICS_A_STATEMENT),
  );
}

export class TableRenames {
  private readonly data: string;
  private readonly topics: string;
  private readonly notesName: string;
  private readonly notes: string;

  /** `hasMetadata`: the topics table has such a column. */
  constructor(
    private readonly dialect: Dialect,
    tables: TableNames,
    private readonly hasMetadata: boolean,
  ) {
    this.data = dialect.quote(tables.data);
    this.topics = dialect.quote(tables.topics);
    // PostgreSQL cuts names at 63 characters.
    this.notesName = `${tables.topics.slice(0, 55)}_renames`;
    this.notes = dialect.quote(this.notesName);
  }

  async countTaken(steps: readonly RenameStep[]): Promise<number> {
    const { dialect } = this;
    const inTable = (await this.hasNotes()) ? await dialect.query<{ id: string }>(`SELECT id FROM ${this.notes}`) : [];
    const inTopics = await dialect.query<{ id: string }>(
      `SELECT topic_name AS id FROM ${this.topics} WHERE topic_name LIKE '${NOTE_TOPIC}%'`,
    );
    const taken = new Set([...inTable, ...inTopics].map(({ id }) => String(id).replace(NOTE_TOPIC, "")));
    return 1 + steps.findLastIndex(({ id }) => taken.has(id));
  }

  /** If it throws, the connection must be closed, which rolls the step back. */
  async take(step: RenameStep): Promise<void> {
    const { dialect } = this;
    // MySQL would end the transaction at a CREATE.
    if (!(await this.hasNotes()))
      await dialect.query(`CREATE TABLE ${this.notes} (id VARCHAR(64) NOT NULL PRIMARY KEY)`).catch(() => undefined);
    const hasNotes = await this.hasNotes();
    await dialect.query("BEGIN");
    // The note comes first: its unique key stops a second try while an earlier one is still being committed.
    if (hasNotes) await dialect.query(`INSERT INTO ${this.notes} (id) VALUES (${dialect.literal(step.id)})`);
    else await this.addTopics([NOTE_TOPIC + step.id]);
    const ids = await this.topicIds();
    const involved = await this.describe(step, ids);
    const plan = planRename(step, involved, (name) => ids.has(name.toLowerCase()));
    await this.carryOut(plan, step);
    await dialect.query("COMMIT");
    // Without the right to delete they stay, empty.
    for (const some of chunksOf(plan.merged.keys()))
      await dialect.query(`DELETE FROM ${this.topics} WHERE topic_id IN (${some})`).catch(() => undefined);
  }

  private async hasNotes(): Promise<boolean> {
    return (await this.dialect.columnsOf(this.notesName)).length > 0;
  }

  private addTopics(names: string[]): Promise<void> {
    return this.dialect.addTopics(names.map((name) => ({ name, meta: this.hasMetadata ? "{}" : undefined })));
  }

  /** By name, and also by name in lower case, as readings find their topics. */
  private async topicIds(): Promise<Map<string, number>> {
    const ids = new Map<string, number>();
    const sql = `SELECT topic_id, topic_name FROM ${this.topics} ORDER BY topic_id`;
    for (const row of await this.dialect.query<{ topic_id: unknown; topic_name: unknown }>(sql)) {
      const [id, name] = [Number(row.topic_id), String(row.topic_name)];
      ids.set(name, id).getOrInsert(name.toLowerCase(), id);
    }
    return ids;
  }

  /** Gives a look-up of the step's topics. Each figure is one look into the unique key. */
  private async describe(
    { at, moves }: RenameStep,
    ids: ReadonlyMap<string, number>,
  ): Promise<(name: string) => TopicWithRows | undefined> {
    const idOf = (name: string): number | undefined => ids.get(name) ?? ids.get(name.toLowerCase());
    const time = this.dialect.timeLiteral(at);
    const edge = (which: string, side: string): string =>
      `CAST((SELECT ${which}(d.ts) FROM ${this.data} d WHERE d.topic_id = t.topic_id AND d.ts ${side} ${time}) AS CHAR(40))`;
    const textOf = (value: unknown): string | null => (value === null ? null : String(value).trim());
    const found = new Map<number | undefined, TopicWithRows>();
    for (const some of chunksOf(new Set(moves.flat().flatMap((name) => idOf(name) ?? [])))) {
      const rows = await this.dialect.query<Record<string, unknown>>(
        `SELECT t.topic_id, t.topic_name, ${edge("MIN", "<")} AS oldest, ${edge("MAX", "<")} AS newest,
         ${edge("MIN", ">=")} AS later FROM ${this.topics} t WHERE t.topic_id IN (${some})`,
      );
      for (const { topic_id, topic_name, oldest, newest, later } of rows) {
        const [id, name] = [Number(topic_id), String(topic_name)];
        found.set(id, { id, name, first: textOf(oldest), last: textOf(newest), hasLaterRows: later !== null });
      }
    }
    return (name) => found.get(idOf(name));
  }

  private async carryOut({ names, laterRows, merged }: TablePlan, { id, at }: RenameStep): Promise<void> {
    const { dialect } = this;
    // A unique key is checked row by row, so names and rows that change places go by way of values that nothing has.
    const parked = [...names.keys(), ...merged.keys()].map((topic): [number, string] => [
      topic,
      `${NOTE_TOPIC}${id}/${topic}`,
    ]);
    await this.setNames(parked);
    await this.setNames(names);
    if (laterRows.size + merged.size === 0) return;
    let ids = await this.topicIds();
    const idOf = (name: string): number | undefined => ids.get(name) ?? ids.get(name.toLowerCase());
    for (const some of chunksOf([...laterRows.values()].filter((name) => idOf(name) === undefined)))
      await this.addTopics(some);
    ids = await this.topicIds();
    const time = dialect.timeLiteral(at);
    const parkedIds = new Set<number>();
    for (const [rows, side] of [
      [laterRows, ">="],
      [merged, "<"],
    ] as const)
      for (const some of chunksOf([...rows].filter(([topic, name]) => idOf(name) !== topic))) {
        const targets = some.map(([topic, name]) => [topic, -1 - (idOf(name) as number)] as const);
        for (const [, target] of targets) parkedIds.add(target);
        const cases = targets.map(([topic, target]) => `WHEN ${topic} THEN ${target}`).join(" ");
        await this.moveRows(
          `CASE topic_id ${cases} END`,
          `topic_id IN (${some.map(([topic]) => topic)}) AND ts ${side} ${time}`,
        );
      }
    for (const some of chunksOf(parkedIds)) await this.moveRows("-1 - topic_id", `topic_id IN (${some})`);
  }

  private async setNames(names: Iterable<[number, string]>): Promise<void> {
    const { dialect } = this;
    for (const some of chunksOf(names)) {
      const cases = some.map(([id, name]) => `WHEN ${id} THEN ${dialect.literal(name)}`).join(" ");
      await dialect.query(
        `UPDATE ${this.topics} SET topic_name = CASE topic_id ${cases} END WHERE topic_id IN (${some.map(([id]) => id)})`,
      );
    }
  }

  /** `ts` is set too, or MySQL would let that of a 3.0 table jump to the present. */
  private moveRows(topicId: string, condition: string): Promise<unknown> {
    return this.dialect.query(`UPDATE ${this.data} SET ts = ts, topic_id = ${topicId} WHERE ${condition}`);
  }
}
