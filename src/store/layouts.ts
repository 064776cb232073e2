import { unzstd, zstd } from "#host/compress.ts";
import { budgetFor } from "../common/memory-budget.ts";
import type { Sqlite } from "../host/sqlite.ts";
import { damageError } from "./damage.ts";
import {
  hasChecksum,
  isIntactRow,
  type LayoutRow,
  NO_LAYOUT,
  putRow,
  type Rows,
  selectRows,
  verifiedRow,
} from "./history-rows.ts";
import { type Column, columnsIn, DEVICES, digestOf, type LayoutText } from "./shapes.ts";

/** Bytes that a cached column takes beside its text. */
const COLUMN_BYTES = 60;

export interface Layout extends LayoutRow {
  columns: Column[];
  /** Characters of the topics and metadata that go with one record. */
  textLength: number;
}

export interface TopicRow {
  topic: string;
  /** Lower for a topic that came earlier. */
  first: number;
}

const EMPTY: Layout = {
  id: NO_LAYOUT,
  source: "",
  digest: "",
  taken_up: 0,
  publisher: DEVICES,
  columns: [],
  textLength: 0,
};

function layoutOf(row: LayoutRow, columns: Column[]): Layout {
  const textLength = columns.reduce((sum, { topic, meta }) => sum + topic.length + meta.length, 0);
  return { ...row, publisher: row.publisher ?? DEVICES, columns, textLength };
}

/** The lists of topics, with their metadata, that records refer to so as to hold nothing but values. */
export class Layouts {
  private readonly cache = new Map<number, Layout>();
  private cachedBytes = 0;

  constructor(private readonly database: Sqlite) {}

  /** Verified. Its `taken_up` may be out of date. */
  get(id: number): Layout {
    const known = id === NO_LAYOUT ? EMPTY : this.cache.get(id);
    if (known) return known;
    const layout = this.read(id);
    const metas = new Map<string, string>();
    for (const column of layout.columns) column.meta = metas.getOrInsert(column.meta, column.meta);
    const bytes = [...layout.columns.map(({ topic }) => topic), ...metas.keys()].reduce(
      (sum, text) => sum + COLUMN_BYTES + text.length,
      4 * COLUMN_BYTES,
    );
    if (this.cachedBytes + bytes > budgetFor("layoutCache")) this.forget();
    this.cachedBytes += bytes;
    this.cache.set(id, layout);
    return layout;
  }

  /** As `get`, from the file itself. */
  read(id: number): Layout {
    const { database } = this;
    const row = verifiedRow("layouts", database.get<LayoutRow>("SELECT * FROM layouts WHERE id = ?", id));
    const layout = layoutOf(
      row,
      database.all("SELECT topic, meta FROM columns WHERE layout = ? ORDER BY position", id),
    );
    if (digestOf(layout.source, layout.publisher, layout.columns) === row.digest) return layout;
    // Format 1 took the digest of a topic that is not valid Unicode before the topic was altered for storing.
    if (!hasChecksum(row) && layout.columns.some(({ topic }) => topic.includes("\ufffd"))) return layout;
    throw damageError("a list of topics does not match its checksum");
  }

  /** From its second copy, if that is intact. */
  readCopy(id: number): Layout | undefined {
    const row = this.database.get<Rows["layout_copies"]>("SELECT * FROM layout_copies WHERE id = ?", id);
    if (!row || !isIntactRow("layout_copies", row)) return undefined;
    const { columns, ...rest }: Layout = JSON.parse(Buffer.from(unzstd(row.content)).toString());
    return layoutOf(rest, columns);
  }

  /** After a rollback or a repair, what is cached may not be in the database. */
  forget(): void {
    this.cache.clear();
    this.cachedBytes = 0;
  }

  /** The id of a layout, which is added if need be. `takenUp`: the position at which a stream turns to it. */
  idFor(text: LayoutText, takenUp: number | undefined): number {
    const { database } = this;
    const found = database.get<LayoutRow>("SELECT id FROM layouts WHERE digest = ?", text.digest);
    if (!found) {
      // Ids are never used twice, since the highest is never removed.
      const id = database.get<LayoutRow>("SELECT coalesce(max(id), 0) + 1 AS id FROM layouts")?.id ?? 1;
      this.write(layoutOf({ ...text, id, taken_up: takenUp ?? 0 }, columnsIn(text)));
      return id;
    }
    const [row] = selectRows(database, "layouts", "WHERE id = ?", found.id);
    if (row?.digest !== text.digest) throw damageError("the index of its lists of topics is damaged");
    if (takenUp !== undefined && !hasChecksum(row)) this.write({ ...this.read(row.id), taken_up: takenUp });
    else if (takenUp !== undefined) putRow(database, "layouts", { ...row, taken_up: takenUp });
    return row.id;
  }

  /** Every reading depends on its layout, so each is stored twice. */
  write({ id, source, publisher, taken_up, columns }: Layout): void {
    const { database } = this;
    const row = { id, source, publisher, taken_up, digest: digestOf(source, publisher, columns) };
    this.remove(id);
    putRow(database, "layouts", row);
    for (const [position, { topic, meta }] of columns.entries())
      database.run("INSERT INTO columns VALUES (?, ?, ?, ?)", id, position, topic, meta);
    putRow(database, "layout_copies", { id, content: zstd(Buffer.from(JSON.stringify({ ...row, columns }))) });
  }

  remove(id: number): void {
    this.database.run("DELETE FROM layouts WHERE id = ?", id);
    this.database.run("DELETE FROM layout_copies WHERE id = ?", id);
    this.database.run("DELETE FROM columns WHERE layout = ?", id);
  }

  /** About what a layout takes in the file, with its index and its copy. 0 once a block has it, and has been charged for it. */
  unchargedBytes({ id, columns, textLength }: Layout): number {
    return this.database.get("SELECT id FROM blocks WHERE layout = ? LIMIT 1", id)
      ? 0
      : 300 + 2 * textLength + 30 * columns.length;
  }

  /** Those that no reading refers to. */
  unused(): number[] {
    const sql = `SELECT id FROM layouts WHERE id < (SELECT max(id) FROM layouts)
      AND NOT EXISTS (SELECT 1 FROM blocks WHERE layout = layouts.id) AND id NOT IN (SELECT layout FROM journal)`;
    return this.database.all<LayoutRow>(sql).map(({ id }) => id);
  }

  /** The next `count` topics, in the order of their bytes. */
  topicsAfter(topic: string, count: number): TopicRow[] {
    const sql = `SELECT topic, min(layout * 1000000 + position) AS first FROM columns WHERE topic > ?
      GROUP BY topic ORDER BY topic LIMIT ?`;
    return this.database.all<TopicRow>(sql, topic, count);
  }

  topicAfter(topic: string): string | undefined {
    return this.database.get<Column>("SELECT topic FROM columns WHERE topic > ? ORDER BY topic LIMIT 1", topic)?.topic;
  }

  topics(): string[] {
    return this.database.all<Column>("SELECT DISTINCT topic FROM columns ORDER BY topic").map((row) => row.topic);
  }

  /** The ids of the layouts that have any of these topics. */
  having(topics: readonly string[]): number[] {
    const sql = "SELECT DISTINCT layout AS id FROM columns WHERE topic IN (SELECT value FROM json_each(?))";
    return this.database.all<LayoutRow>(sql, JSON.stringify(topics)).map(({ id }) => id);
  }

  /** The topic's latest metadata, as JSON, if it is known. */
  metaOf(topic: string): string | undefined {
    return this.database.snapshot(() => {
      const sql = `SELECT id, position FROM columns JOIN layouts ON id = layout WHERE topic = ?
        ORDER BY taken_up DESC LIMIT 1`;
      const found = this.database.get<{ id: number; position: number }>(sql, topic);
      const column = found && this.get(found.id).columns[found.position];
      if (found && column?.topic !== topic.toWellFormed()) throw damageError("the index of its topics is damaged");
      return column?.meta;
    });
  }
}
