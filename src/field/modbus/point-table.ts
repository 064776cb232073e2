// All that follows from a set of points. Devices with one registry share it, so a poll finds it in the processor's cache.
import { isFloat, type ModbusPoint } from "./point.ts";
import { PointCodec } from "./point-codec.ts";
import { type Span, spansOf } from "./read-plan.ts";

export interface Entry {
  name: string;
  /** Its place in `PointTable.all`. */
  index: number;
  codec: PointCodec;
  isFloat: boolean;
}

export interface PointTable {
  all: readonly Entry[];
  byName: ReadonlyMap<string, Entry>;
  spans: readonly Span[];
  bySpan: ReadonlyMap<Span, readonly Entry[]>;
}

const known = new WeakMap<object, PointTable>();

export function tableOf(points: Readonly<Record<string, ModbusPoint>>): PointTable {
  return known.getOrInsertComputed(points, () => {
    const all = Object.entries(points).map(([name, point], index) => ({
      name,
      index,
      codec: new PointCodec(point),
      isFloat: isFloat(point.type),
    }));
    const byName = new Map(all.map((entry) => [entry.name, entry]));
    const spans = spansOf(Object.entries(points));
    return {
      all,
      byName,
      spans,
      bySpan: new Map(spans.map((span) => [span, span.names.map((name) => byName.get(name) as Entry)])),
    };
  });
}
