import { createHash } from "node:crypto";
import { toJson } from "../common/json.ts";
import type { Sqlite } from "../host/sqlite.ts";
import type { HistoryRecord } from "./records.ts";

export interface Column {
  topic: string;
  /** JSON. */
  meta: string;
}

/** A layout, but for its source. Devices with one registry share one. */
interface Shape {
  names: string[];
  positions: Map<string, number>;
  /** JSON. */
  metas: string[];
  /** The object that each column's metadata last came as. A driver sends the same one each time. */
  metaSeen: unknown[];
  /** An object of metadata that has been found to match every column. */
  wholeMeta?: object;
}

/** The layout that a source's records are being packed in. */
interface Current {
  id: number;
  shape: Shape;
}

/** Entries in either cache, before it is emptied. */
const MOST_CACHED = 20_000;

const metaText = (meta: unknown): string => toJson(meta ?? {});

/** The lists of topics, with their metadata, that records refer to so as to hold nothing but values. */
export class Layouts {
  private readonly bySource = new Map<string, Current>();
  private readonly shapes = new WeakMap<object, Shape>();
  private readonly byId = new Map<number, Column[]>();

  constructor(private readonly database: Sqlite) {}

  /** Puts a record's values in the order of a layout. Call it in a transaction: it may add one. */
  arrange(record: HistoryRecord, seq: number): { layout: number; values: unknown[] } {
    let current = this.bySource.get(record.stream ?? record.source);
    let values = current && this.fit(record, current.shape);
    if (!current || !values) {
      current = this.takeUp(record, current, seq);
      values = this.fit(record, current.shape) as unknown[];
    }
    return { layout: current.id, values };
  }

  /** In the layouts that records have come in since the start. */
  get topicsInUse(): number {
    return this.bySource.values().reduce((count, { shape }) => count + shape.names.length, 0);
  }

  /** Each topic's place in the order of their first coming, from 1. */
  topicNumbers(): Map<string, number> {
    const sql = "SELECT topic FROM columns GROUP BY topic ORDER BY min(layout * 1000000 + position)";
    return new Map(this.database.all<Column>(sql).map(({ topic }, at) => [topic, at + 1]));
  }

  /** After a rollback, what is cached may not be in the database. */
  forget(): void {
    this.bySource.clear();
    this.byId.clear();
  }

  columns(layout: number): Column[] {
    let columns = this.byId.get(layout);
    if (!columns) {
      columns = this.database.all<Column>("SELECT topic, meta FROM columns WHERE layout = ? ORDER BY position", layout);
      if (this.byId.size >= MOST_CACHED) this.byId.clear();
      this.byId.set(layout, columns);
    }
    return columns;
  }

  widthOf(layout: number): number {
    return (
      this.database.get<{ width: number }>("SELECT count(*) AS width FROM columns WHERE layout = ?", layout)?.width ?? 0
    );
  }

  topics(): string[] {
    return this.database.all<Column>("SELECT DISTINCT topic FROM columns ORDER BY topic").map((row) => row.topic);
  }

  /** The positions of these topics, by layout. */
  placesOf(topics: readonly string[]): Map<number, number[]> {
    const places = new Map<number, number[]>();
    for (const { layout, position } of this.database.all<{ layout: number; position: number }>(
      "SELECT layout, position FROM columns WHERE topic IN (SELECT value FROM json_each(?)) ORDER BY 1, 2",
      JSON.stringify(topics),
    )) {
      places.getOrInsert(layout, []).push(position);
    }
    return places;
  }

  /** The topic's latest metadata, as JSON, if it is known. */
  metaOf(topic: string): string | undefined {
    return this.database.get<Column>(
      "SELECT meta FROM columns JOIN layouts ON id = layout WHERE topic = ? ORDER BY taken_up DESC LIMIT 1",
      topic,
    )?.meta;
  }

  private fit({ values, meta }: HistoryRecord, shape: Shape): unknown[] | undefined {
    // A driver sends the same metadata each time, and nearly always every point in the same order.
    const names = Object.keys(values);
    const isAsBefore =
      meta === shape.wholeMeta &&
      names.length === shape.names.length &&
      names.every((name, at) => name === shape.names[at]);
    if (isAsBefore) return Object.values(values);
    const arranged: unknown[] = new Array(shape.names.length);
    for (const name of names) {
      const position = shape.positions.get(name);
      if (position === undefined) return undefined;
      const given = Object.hasOwn(meta, name) ? meta[name] : undefined;
      if (given !== shape.metaSeen[position] || given === undefined) {
        if (metaText(given) !== shape.metas[position]) return undefined;
        shape.metaSeen[position] = given;
      }
      arranged[position] = values[name];
    }
    if (names.length === shape.names.length) shape.wholeMeta = meta;
    return arranged;
  }

  private shapeFor(record: HistoryRecord, last: Shape | undefined): Shape {
    const { values, meta } = record;
    const names = Object.keys(values);
    // Keeping the last layout's columns spares a new layout each time that a point drops out for a poll.
    const kept = last && last.names.length <= 4 * names.length + 16 ? last : undefined;
    const known = this.shapes.get(meta);
    if (!kept && known?.names.length === names.length && this.fit(record, known)) return known;
    const byName = new Map(kept?.names.map((name, at) => [name, kept.metas[at] as string]));
    for (const name of names) byName.set(name, metaText(Object.hasOwn(meta, name) ? meta[name] : {}));
    const positions = new Map([...byName.keys()].map((name, position) => [name, position]));
    const shape = { names: [...byName.keys()], positions, metas: [...byName.values()], metaSeen: [] };
    this.shapes.set(meta, shape);
    return shape;
  }

  private takeUp(record: HistoryRecord, last: Current | undefined, seq: number): Current {
    const { source, stream = source } = record;
    const shape = this.shapeFor(record, last?.shape);
    const columns = shape.names.map((name, at) => ({ topic: `${source}/${name}`, meta: shape.metas[at] as string }));
    const current = { id: this.save(source, columns, seq), shape };
    if (this.bySource.size >= MOST_CACHED) this.bySource.clear();
    this.bySource.set(stream, current);
    return current;
  }

  private save(source: string, columns: Column[], seq: number): number {
    const { database } = this;
    const digest = createHash("sha256")
      .update(JSON.stringify([source, columns]))
      .digest("base64");
    const known = database.get<{ id: number }>(
      "UPDATE layouts SET taken_up = ? WHERE digest = ? RETURNING id",
      seq,
      digest,
    );
    if (known) return known.id;
    const id = database.run("INSERT INTO layouts (source, digest, taken_up) VALUES (?, ?, ?)", source, digest, seq);
    for (const [position, { topic, meta }] of columns.entries()) {
      database.run("INSERT INTO columns VALUES (?, ?, ?, ?)", id, position, topic, meta);
    }
    return id;
  }
}
