import { dirname, join, resolve } from "node:path";
import type { z } from "zod";
import { digestOf } from "../common/digest.ts";
import { codeOf, reasonOf } from "../common/errors.ts";
import type { Steps } from "../common/steps.ts";
import { LARGEST_REGISTRY } from "../config/limits.ts";
import type { Location, Problems } from "../config/problems.ts";
import { runInSlices } from "../config/slices.ts";
import {
  type DecodeTableFile,
  openTableFile,
  type TableFile,
  type TableFileOptions,
  tableIn,
} from "../config/table-file.ts";
import { type Path, partOf, valueAt, type YamlDocument } from "../config/yaml-document.ts";
import type { PointOptions } from "./device-keys.ts";
import { amend, isAmendment, warnIfMeantToAmend } from "./points/amendments.ts";
import { applyRatios, type RatioKeys } from "./points/device-ratios.ts";
import type { PointTables } from "./points/point-tables.ts";
import {
  type CheckedPoint,
  checkPoints,
  entriesOf,
  type PointEntry,
  type PointKind,
  type PointSet,
} from "./points/points.ts";
import { entriesOfRows, type RegistryRow, readRegistry, registryTableKind } from "./points/registry.ts";
import { type DevicePoints, type SelectionKeys, selectPoints } from "./points/selection.ts";
import { Sections } from "./section.ts";

const NONE: ReadonlySet<string> = new Set();

/** The keys of a device that say where its registry is, and what becomes of its points. */
export interface RegistryKeys extends TableFileOptions, SelectionKeys, RatioKeys {
  driver: string;
  registry?: string | undefined;
}

/** One pass over a site's files: what the readers of its sections share. */
export class LoadContext {
  readonly folder: string;
  /** They are read before the devices. */
  readonly sections = new Sections();
  /** The code page that is named for each registry and template, by its absolute path. */
  readonly encodings = new Map<string, string | undefined>();
  /** Each of them that has been fetched, by its absolute path. */
  private readonly fetched = new Map<string, { decode: DecodeTableFile; digest: string } | { error: unknown }>();
  /** Only one is kept, since its rows take several times the memory of its points. */
  private latestRegistry: { key: string; set: PointSet<unknown> } | undefined;

  constructor(
    /** As the user named it. */
    readonly file: string,
    readonly document: YamlDocument,
    readonly problems: Problems,
    readonly readFile: (path: string, limit: number) => Promise<Uint8Array>,
    readonly tables: PointTables,
    /** Loads a driver of the site's own, or throws. Gives a text that changes when its code does. */
    readonly versionOfDriver: (use: string, folder: string) => Promise<string>,
  ) {
    this.folder = dirname(resolve(file));
  }

  /** Whether the file has something at `path`, even something faulty. */
  isWritten(...path: Path): boolean {
    return valueAt(this.document.data, path) !== undefined;
  }

  /** Reads a file of points, by its path from the site file, for `tableFile`. Gives its digest, unless it cannot be read. */
  async fetchRegistry(written: string, encoding: string | undefined): Promise<string | undefined> {
    const file = resolve(this.folder, written);
    this.encodings.set(file, encoding);
    const fetched =
      this.fetched.get(file) ??
      (await this.readFile(file, LARGEST_REGISTRY).then(
        async (bytes) => ({ decode: await openTableFile(bytes), digest: digestOf(bytes) }),
        (error: unknown) => ({ error }),
      ));
    this.fetched.set(file, fetched);
    return "digest" in fetched ? fetched.digest : undefined;
  }

  /** Whether a file that has been fetched is not there. */
  isMissing(written: string): boolean {
    const fetched = this.fetched.get(resolve(this.folder, written));
    return !fetched || ("error" in fetched && codeOf(fetched.error) === "ENOENT");
  }

  /** The contents of a file that has been fetched, and its name for messages. A fault is reported at the key at `path`. */
  *tableFile(
    path: Path,
    options: TableFileOptions,
    written = String(valueAt(this.document.data, path)),
  ): Steps<{ content: TableFile; shown: string } | undefined> {
    const fetched = this.fetched.get(resolve(this.folder, written));
    const shown = written.startsWith("/") ? written : join(dirname(this.file), written);
    try {
      if (!fetched || "error" in fetched) throw fetched?.error;
      const content = yield* fetched.decode(options);
      if ("text" in content && content.guessedAt)
        warnOfGuess(
          { file: shown, line: content.guessedAt, column: 1 },
          ', or name its code page under "encoding"',
          this.problems,
        );
      return { content, shown };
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

  /** The rows of the file that the key at `path` names, which must have been fetched. */
  *rows<Schema extends z.ZodObject>(
    path: Path,
    options: TableFileOptions,
    kind: PointKind<Schema, unknown>,
  ): Steps<RegistryRow[] | undefined> {
    const file = yield* this.tableFile(path, options);
    const table = file && (yield* tableIn(file.content, file.shown, registryTableKind(kind), this.problems));
    return table && (yield* readRegistry(table, file.shown, kind, this.problems));
  }

  /** The points of a registry. Devices that give the same key one after another share one reading of it. */
  *registryPoints<Schema extends z.ZodObject, Point>(
    keyParts: readonly unknown[],
    kind: PointKind<Schema, Point>,
    readRows: () => Steps<RegistryRow[] | undefined>,
  ): Steps<PointSet<Point>> {
    const key = JSON.stringify(keyParts);
    if (this.latestRegistry?.key === key) return this.latestRegistry.set as PointSet<Point>;
    this.latestRegistry = undefined;
    const errorsBefore = this.problems.errorCount;
    const rows = (yield* readRows()) ?? [];
    const isPartial = this.problems.errorCount > errorsBefore;
    const points = yield* checkPoints(yield* entriesOfRows(rows, kind, this.problems), kind, this.problems);
    const set = { points, names: rows.map((row) => row.name), isPartial };
    this.latestRegistry = { key, set };
    return set;
  }

  /** Lays a device's own `points` over `listed`, those of its template and registry, which it need not have. */
  *withOwnPoints<Schema extends z.ZodObject, Point>(
    device: string,
    listed: PointSet<Point> | undefined,
    kind: PointKind<Schema, Point>,
  ): Steps<DevicePoints<Point>> {
    const { problems } = this;
    const entries = entriesOf(partOf(this.document, ["devices", device, "points"]));
    if (!listed)
      return {
        points: yield* checkPoints(entries, kind, problems),
        names: entries.map(({ name }) => name),
        added: NONE,
      };
    if (entries.length === 0) return { ...listed, added: NONE };
    const names = new Set(listed.names);
    const originals = new Map(listed.points.map((checked) => [checked.name, checked]));
    const [whole, amended]: [PointEntry[], CheckedPoint<Point>[]] = [[], []];
    for (const entry of entries) {
      yield;
      if (isAmendment(entry, kind, names.has(entry.name))) {
        const point = amend(entry, originals.get(entry.name), listed, kind, problems);
        if (point) amended.push(point);
        continue;
      }
      warnIfMeantToAmend(entry, names, problems);
      whole.push(entry);
    }
    const added = new Set(whole.map(({ name }) => name));
    const points = combine(listed.points, amended, yield* checkPoints(whole, kind, problems));
    return { ...listed, points, names: [...names.union(added)], added };
  }

  /** The points that a device's `only` and `omit` leave, with its ratios. */
  *chosenPoints<Point extends PointOptions>(
    device: string,
    all: DevicePoints<Point>,
    keys: SelectionKeys & RatioKeys,
  ): Steps<CheckedPoint<Point>[]> {
    const written = partOf(this.document, ["devices", device]);
    return applyRatios(device, yield* selectPoints(device, all, keys, written, this.problems), keys, this.problems);
  }

  /** A device's registry and its own points, for drivers that have no other source. */
  *pointsOf<Schema extends z.ZodObject, Point extends PointOptions>(
    device: string,
    keys: RegistryKeys,
    kind: PointKind<Schema, Point>,
  ): Steps<CheckedPoint<Point>[]> {
    const { driver, registry, encoding, sheet } = keys;
    const readRows = () => this.rows(["devices", device, "registry"], { encoding, sheet }, kind);
    const listed =
      registry === undefined
        ? undefined
        : yield* this.registryPoints([driver, registry, encoding, sheet], kind, readRows);
    return yield* this.chosenPoints(device, yield* this.withOwnPoints(device, listed, kind), keys);
  }

  /** As `pointsOf`, in slices. `table` has the same points by name, for the device's settings. */
  async readPoints<Schema extends z.ZodObject, Point extends PointOptions>(
    device: string,
    keys: RegistryKeys,
    kind: PointKind<Schema, Point>,
  ): Promise<{ points: CheckedPoint<Point>[]; table: Record<string, Point> }> {
    const points = await runInSlices(this.pointsOf(device, keys, kind));
    return { points, table: await runInSlices(this.tables.of(points)) };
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
  const filled = sources.filter((source) => source.length > 0);
  if (filled.length <= 1) return filled[0] ?? [];
  return [...new Map(filled.flat().map((checked) => [checked.name, checked])).values()];
}
