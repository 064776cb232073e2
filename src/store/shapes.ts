// Puts each record's values in the order of a layout, before the store is involved.

import { createHash } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { toJson } from "../common/json.ts";
import { budgetFor } from "../common/memory-budget.ts";
import type { HistoryRecord } from "./records.ts";

export interface Column {
  topic: string;
  /** JSON. */
  meta: string;
}

/** The publisher of the site's own polls, and of its audit trail. */
export const DEVICES = "";

/** A layout as it is sent to the store's writer. */
export interface LayoutText {
  source: string;
  publisher: string;
  digest: string;
  /** JSON: the names of its points, each distinct metadata, and which of those each point has. */
  points: string;
  /** Characters that its names and metadata come to as JSON, with each point's metadata written out. */
  length: number;
}

/** A layout, but for its source. Devices with one registry share one. */
interface Shape {
  names: string[];
  positions: Map<string, number>;
  /** JSON. */
  metas: string[];
  text: string;
  length: number;
  /** The object that each column's metadata last came as. A driver sends the same one each time. */
  metaSeen: unknown[];
  /** An object of metadata that has been found to match every column. */
  wholeMeta?: object;
}

/** The layout that a stream's records are being packed in. */
export interface CurrentLayout {
  text: LayoutText;
  shape: Shape;
}

/** Streams of the site's devices, before their cache is emptied. */
const MOST_DEVICES = 20_000;
/** Characters. Another publisher's larger layout is not carried over into its next one. */
const LARGEST_CARRIED = 1 << 16;

const metaText = (meta: unknown): string => toJson(meta ?? {});

/** About the bytes that a layout takes, in memory or on disk. */
export const weightOf = ({ source, length }: LayoutText, width: number): number =>
  300 + 2 * length + width * (40 + 2 * source.length);

export function digestOf(source: string, publisher: string, columns: readonly Column[]): string {
  const parts = [
    source,
    columns.map(({ topic, meta }) => ({ topic, meta })),
    ...(publisher === DEVICES ? [] : [publisher]),
  ];
  return createHash("sha256").update(JSON.stringify(parts)).digest("base64");
}

export function columnsIn({ source, points }: Pick<LayoutText, "source" | "points">): Column[] {
  const [names, metas, kinds] = JSON.parse(points) as [string[], string[], number[]];
  return names.map((name, at) => ({
    topic: `${source}/${name}`.toWellFormed(),
    meta: metas[kinds[at] as number] as string,
  }));
}

/** Remembers the set of topics of each kind of record, and packs values in that order. */
export class Shapes {
  private readonly ofDevices = new Map<string, CurrentLayout>();
  private readonly ofOthers = new Map<string, CurrentLayout>();
  private bytesOfOthers = 0;
  private readonly shapes = new WeakMap<object, Shape>();
  /** Those of the latest shape. Devices that differ only in their tags have shapes of their own, and share these. */
  private latestNames: Pick<Shape, "names" | "positions"> | undefined;

  /** In the layouts that records have come in since the start. */
  get topicsInUse(): number {
    return [...this.ofDevices.values(), ...this.ofOthers.values()].reduce(
      (sum, { shape }) => sum + shape.names.length,
      0,
    );
  }

  /** The devices' next records get layouts without the points that they no longer have. */
  forgetDevices(): void {
    this.ofDevices.clear();
  }

  /** `isNew`: the stream's last record had another layout. */
  arrange(record: HistoryRecord, publisher: string): { layout: CurrentLayout; values: unknown[]; isNew: boolean } {
    const [streams, stream] = [publisher === DEVICES ? this.ofDevices : this.ofOthers, record.stream ?? record.source];
    const last = streams.get(stream);
    const values = last?.text.publisher === publisher ? this.fit(record, last.shape) : undefined;
    if (last && values) return { layout: last, values, isNew: false };
    const isCarried = publisher === DEVICES || (last?.shape.length ?? 0) <= LARGEST_CARRIED;
    const shape = this.shapeFor(record, isCarried ? last?.shape : undefined);
    const [source, points] = [record.source.toWellFormed(), shape.text];
    const text = {
      source,
      publisher,
      points,
      length: shape.length,
      digest: digestOf(source, publisher, columnsIn({ source, points })),
    };
    if (publisher !== DEVICES) this.bytesOfOthers += weightOf(text, shape.names.length);
    if (this.bytesOfOthers > budgetFor("layoutCache")) {
      this.ofOthers.clear();
      this.bytesOfOthers = 0;
    }
    if (this.ofDevices.size >= MOST_DEVICES) this.ofDevices.clear();
    const layout = { text, shape };
    streams.set(stream, layout);
    return { layout, values: this.fit(record, shape) as unknown[], isNew: true };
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
    // A column that stayed beside its new spelling would have every query compare the two.
    const spelt = new Set(kept && names.filter((name) => !byName.has(name)).map((name) => name.toLowerCase()));
    for (const name of spelt.size > 0 ? byName.keys() : [])
      if (spelt.has(name.toLowerCase()) && !Object.hasOwn(values, name)) byName.delete(name);
    for (const name of names) byName.set(name, metaText(Object.hasOwn(meta, name) ? meta[name] : {}));
    const allNames = [...byName.keys()];
    if (!this.latestNames || !isDeepStrictEqual(this.latestNames.names, allNames))
      this.latestNames = { names: allNames, positions: new Map(allNames.map((name, position) => [name, position])) };
    // Many points have the same metadata, which tags make long, so each text is kept once.
    const numbers = new Map<string, number>();
    const kinds = [...byName.values()].map((text) => numbers.getOrInsert(text, numbers.size));
    const distinct = [...numbers.keys()];
    const metas = kinds.map((kind) => distinct[kind] as string);
    const [text, { length }] = [JSON.stringify([allNames, distinct, kinds]), JSON.stringify([allNames, metas])];
    const shape = { ...this.latestNames, metas, text, length, metaSeen: [] };
    this.shapes.set(meta, shape);
    return shape;
  }
}
