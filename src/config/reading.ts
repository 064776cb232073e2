import { dirname, join, resolve } from "node:path";
import type { z } from "zod";
import { codeOf, reasonOf } from "../common/errors.ts";
import { LARGEST_REGISTRY } from "./limits.ts";
import { type CheckedPoint, checkPoints, entriesOf, type PointKind } from "./points.ts";
import type { Location, Problems } from "./problems.ts";
import { entriesOfRows, type RegistryRow, readRegistry } from "./registry/registry.ts";
import { decodeText, type ReadFile } from "./text-file.ts";
import { type Path, partOf, valueAt, type YamlDocument } from "./yaml-document.ts";

/** Checked points, and the names of all that were written, faulty or not. */
export interface PointSet<Point> {
  points: CheckedPoint<Point>[];
  names: string[];
}

/** One pass over a site's files: what the readers of its sections share. */
export class Reading {
  readonly folder: string;
  /** The code page that is named for each registry, by its absolute path. */
  readonly encodings = new Map<string, string | undefined>();
  private readonly registries = new Map<string, PointSet<unknown>>();

  constructor(
    /** As the user named it. */
    readonly file: string,
    readonly document: YamlDocument,
    readonly problems: Problems,
    readonly readFile: ReadFile,
  ) {
    this.folder = dirname(resolve(file));
  }

  /** Whether the file has something at `path`, even something faulty. */
  isWritten(...path: Path): boolean {
    return valueAt(this.document.data, path) !== undefined;
  }

  /** The rows of the CSV file that the key at `path` names. */
  rows<Schema extends z.ZodObject>(
    path: Path,
    encoding: string | undefined,
    kind: PointKind<Schema, unknown>,
  ): RegistryRow[] | undefined {
    const written = String(valueAt(this.document.data, path));
    this.encodings.set(resolve(this.folder, written), encoding);
    const shown = written.startsWith("/") ? written : join(dirname(this.file), written);
    try {
      const { text, guessedAt } = decodeText(this.readFile(resolve(this.folder, written), LARGEST_REGISTRY), encoding);
      if (guessedAt)
        warnOfGuess(
          { file: shown, line: guessedAt, column: 1 },
          ', or name its code page under "encoding"',
          this.problems,
        );
      return readRegistry(text, shown, kind, this.problems);
    } catch (error) {
      if (codeOf(error) === undefined) throw error;
      const hint = written.includes("\\")
        ? ' Write "/" between folders.'
        : " Its path starts from the site file's folder.";
      const advice = codeOf(error) === "ENOENT" ? hint : "";
      this.problems.error(this.document.locate(path), `cannot read ${shown}: ${reasonOf(error)}.${advice}`);
      return undefined;
    }
  }

  /** The points of a registry. Devices that give the same `key` share one reading of it. */
  registryPoints<Schema extends z.ZodObject, Point>(
    key: readonly unknown[],
    kind: PointKind<Schema, Point>,
    readRows: () => RegistryRow[] | undefined,
  ): PointSet<Point> {
    return this.registries.getOrInsertComputed(JSON.stringify(key), () => {
      const rows = readRows() ?? [];
      const points = checkPoints(entriesOfRows(rows, kind, this.problems), kind, this.problems);
      return { points, names: rows.map((row) => row.name) };
    }) as PointSet<Point>;
  }

  inlinePoints<Schema extends z.ZodObject, Point>(device: string, kind: PointKind<Schema, Point>): PointSet<Point> {
    const entries = entriesOf(partOf(this.document, ["devices", device, "points"]));
    return { points: checkPoints(entries, kind, this.problems), names: entries.map((entry) => entry.name) };
  }

  /** A device's registry and its own points, for drivers that have no other source. */
  pointsOf<Schema extends z.ZodObject, Point>(
    device: string,
    { driver, registry, encoding }: { driver: string; registry?: string | undefined; encoding?: string | undefined },
    kind: PointKind<Schema, Point>,
  ): CheckedPoint<Point>[] {
    const readRows = () => (registry === undefined ? [] : this.rows(["devices", device, "registry"], encoding, kind));
    const listed = this.registryPoints([driver, registry, encoding], kind, readRows);
    return combine(listed.points, this.inlinePoints(device, kind).points);
  }
}

export function warnOfGuess(at: Location, alternative: string, problems: Problems): void {
  problems.warn(
    at,
    `the file is not Unicode, so its encoding is taken to be Windows-1252. Save it as UTF-8${alternative}.`,
  );
}

/** A later point replaces an earlier one of the same name. */
export function combine<Point>(...sources: CheckedPoint<Point>[][]): CheckedPoint<Point>[] {
  return [...new Map(sources.flat().map((checked) => [checked.name, checked])).values()];
}

const tables = new WeakMap<object, { points: readonly CheckedPoint<unknown>[]; table: Record<string, unknown> }>();

/** Devices with the very same points, as from one registry, get one object, and so share all that is derived from it. */
export function byName<Point>(points: readonly CheckedPoint<Point>[]): Record<string, Point> {
  const [first = {}] = points;
  const known = tables.get(first);
  if (known?.points.length === points.length && known.points.every((point, at) => point === points[at]))
    return known.table as Record<string, Point>;
  const table = Object.fromEntries(points.map(({ name, point }) => [name, point]));
  tables.set(first, { points, table });
  return table;
}
