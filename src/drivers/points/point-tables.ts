// Devices with the same points get one object for them, also across reloads. They then share all that is derived from it.
import { createHash } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { toJson } from "../../common/json.ts";
import type { Steps } from "../../common/steps.ts";
import type { CheckedPoint } from "./points.ts";

const POINTS_A_STEP = 200;

export const byName = <Point>(points: readonly CheckedPoint<Point>[]): Record<string, Point> =>
  Object.fromEntries(points.map(({ name, point }) => [name, point]));

/** A cache of point tables by their contents. */
export class PointTables {
  /** The tables of the site being read, each with the digest of its contents. */
  readonly used = new Map<object, string>();
  private readonly byDigest = new Map<string, object>();
  /** Devices with one registry or template are read one after another, and give the very same list. */
  private latest: { points: WeakRef<object>; table: object } | undefined;

  constructor(private readonly running: ReadonlyMap<object, string> = new Map()) {
    for (const [table, digest] of running) this.byDigest.set(digest, table);
  }

  /** For a table of the running site that is used again as it is. */
  keep(table: object): void {
    const digest = this.running.get(table);
    if (digest !== undefined) this.used.set(table, digest);
  }

  /** The points by name. */
  *of<Point>(points: readonly CheckedPoint<Point>[]): Steps<Record<string, Point>> {
    if (this.latest?.points.deref() === points) return this.latest.table as Record<string, Point>;
    const hash = createHash("sha256");
    for (let at = 0; at < points.length; at += POINTS_A_STEP) {
      hash.update(toJson(points.slice(at, at + POINTS_A_STEP).map(({ name, point }) => [name, point])));
      yield;
    }
    const digest = hash.digest("base64");
    let table = this.byDigest.get(digest);
    // JSON does not tell all values apart: 0 from -0, or a bigint from a number.
    for (const { name, point } of table ? points : []) {
      if (table && !isDeepStrictEqual(Reflect.get(table, name), point)) table = undefined;
      yield;
    }
    table ??= byName(points);
    this.byDigest.set(digest, table);
    this.used.set(table, digest);
    this.latest = { points: new WeakRef(points), table };
    return table as Record<string, Point>;
  }
}
