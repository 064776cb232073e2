// Edits the site's files for someone who is not at the gateway: checked first, applied whole, and kept to go back on.
import { createHash } from "node:crypto";
import { accessSync, constants } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { attempt, PlenumError } from "../common/errors.ts";
import { LARGEST_REGISTRY } from "../config/limits.ts";
import type { LoadedSite } from "../config/load-site.ts";
import type { Problem } from "../config/problems.ts";
import { decodeText, type ReadFile, readFromDisk } from "../config/text-file.ts";
import { nameIn } from "../install/site-files.ts";
import type { State } from "../store/state.ts";
import { mask, unmask } from "./masking.ts";
import { type Contents, contentsOf, writeWhole } from "./pending-edit.ts";

const OWNER = "config/revisions";
const MOST_REVISIONS = 20;
/** Characters in all the revisions, beyond the latest. */
const MOST_KEPT = 8e6;

export interface Revision {
  id: string;
  time: string;
  by: string;
  changes: string[];
}

export interface SiteFiles {
  version: string;
  /** The site file is first. Paths start from its folder. */
  files: { path: string; text: string }[];
  writable: boolean;
  /** The latest is first. */
  revisions: Revision[];
}

export interface Verdict {
  ok: boolean;
  problems: Problem[];
  changes: string[];
}

export interface EditorParts {
  /** Its absolute path. */
  file: string;
  home: string;
  state: State;
  now(): number;
  load(readFile: ReadFile): Promise<LoadedSite>;
  changesBy(loaded: LoadedSite): string[];
  reload(): Promise<Verdict>;
}

const isRegistry = (path: string): boolean => /\.(csv|tsv|txt)$/i.test(path);

export class SiteEditor {
  private readonly folder: string;
  private turn: Promise<unknown> = Promise.resolve();

  constructor(private readonly parts: EditorParts) {
    this.folder = dirname(parts.file);
  }

  async read(): Promise<SiteFiles> {
    const { paths, version, loaded } = await this.look();
    const textOf = (path: string): string =>
      decodeText(attempt(() => readFromDisk(path, LARGEST_REGISTRY)) ?? new Uint8Array(), loaded.encodings.get(path))
        .text;
    return {
      version,
      files: paths.map((path) => ({
        path: nameIn(this.folder, path) as string,
        text: path === this.parts.file ? mask(textOf(path)).text : (attempt(() => textOf(path)) ?? ""),
      })),
      writable: attempt(() => accessSync(this.folder, constants.W_OK) ?? true) === true,
      revisions: this.revisions().map(({ before: _before, ...revision }) => revision),
    };
  }

  async check(base: string, files: Record<string, string>): Promise<Verdict> {
    await this.requireVersion(base);
    return this.judge(this.contentsFor(files));
  }

  apply(base: string, files: Record<string, string>, by: string): Promise<Verdict> {
    return this.commit(base, by, () => this.contentsFor(files));
  }

  /** It undoes that revision and all later ones, and is itself a revision. */
  rollBack(base: string, id: string, by: string): Promise<Verdict> {
    return this.commit(base, by, () => {
      const revisions = this.revisions();
      const at = revisions.findIndex((revision) => revision.id === id);
      if (at < 0) throw new PlenumError("UnknownRevision", "There is no such revision.");
      return Object.assign({}, ...revisions.slice(0, at + 1).map(({ before }) => before));
    });
  }

  private revisions(): (Revision & { before: Contents })[] {
    return (this.parts.state.get(OWNER, this.parts.file) as never) ?? [];
  }

  private async look(): Promise<{ paths: string[]; version: string; loaded: LoadedSite }> {
    const loaded = await this.parts.load(readFromDisk);
    const paths = [
      this.parts.file,
      ...loaded.encodings
        .keys()
        .filter((path) => isRegistry(path) && nameIn(this.folder, path) && loaded.files.get(path)),
    ];
    return { paths, version: this.versionOf(paths), loaded };
  }

  private versionOf(paths: readonly string[]): string {
    return createHash("sha256")
      .update(JSON.stringify(contentsOf(paths)))
      .digest("hex")
      .slice(0, 24);
  }

  /** Returns what checks again, with no pause, that nothing has changed. */
  private async requireVersion(base: string): Promise<() => void> {
    const { paths } = await this.look();
    const require = (): void => {
      if (this.versionOf(paths) !== base)
        throw new PlenumError(
          "Conflict",
          "Someone has changed the site's files since you opened them, so your edit was not saved.",
        );
    };
    require();
    return require;
  }

  private contentsFor(files: Record<string, string>): Contents {
    const { file } = this.parts;
    const entries = Object.entries(files).map(([name, text]) => {
      const path = resolve(this.folder, name);
      if (path !== file && !(isRegistry(path) && nameIn(this.folder, path)))
        throw new PlenumError(
          "InvalidParams",
          `Only ${basename(file)} and registries in its folder can be edited, and not ${name}.`,
        );
      const { secrets } =
        path === file
          ? mask(decodeText(attempt(() => readFromDisk(file, LARGEST_REGISTRY)) ?? new Uint8Array()).text)
          : { secrets: undefined };
      const whole = secrets ? unmask(text, secrets) : text;
      return [path, Buffer.from(whole).toString("base64")];
    });
    return Object.fromEntries(entries);
  }

  private async judge(contents: Contents): Promise<Verdict> {
    const loaded = await this.parts.load((path, largest) => {
      const content = contents[path];
      if (content === null) throw new PlenumError("ENOENT", "no such file");
      if (content !== undefined && 0.75 * content.length > largest + 2)
        throw new PlenumError("TooLarge", "it is too large");
      return content === undefined ? readFromDisk(path, largest) : Buffer.from(content, "base64");
    });
    const stray = Object.keys(contents).find(
      (path) => contents[path] !== null && !loaded.files.has(path) && contentsOf([path])[path] !== null,
    );
    if (
      loaded.ok &&
      stray !== undefined &&
      !(await this.look()).paths.includes(stray) &&
      !this.revisions().some(({ before }) => stray in before)
    )
      throw new PlenumError(
        "InvalidParams",
        `${nameIn(this.folder, stray)} is there already, and is no registry of this site.`,
      );
    const problems = loaded.problems.map((problem) => ({
      ...problem,
      file: nameIn(this.folder, resolve(problem.file)) ?? problem.file,
    }));
    return { ok: loaded.ok, problems, changes: loaded.ok ? this.parts.changesBy(loaded) : [] };
  }

  private commit(base: string, by: string, contentsNow: () => Contents): Promise<Verdict> {
    const { home, state, file, now, reload } = this.parts;
    const result = this.turn.then(async () => {
      const requireUnchanged = await this.requireVersion(base);
      const contents = contentsNow();
      const verdict = await this.judge(contents);
      if (!verdict.ok) return verdict;
      requireUnchanged();
      const [before, earlier] = [contentsOf(Object.keys(contents)), this.revisions()];
      const revision = {
        id: crypto.randomUUID(),
        time: new Date(now()).toISOString(),
        by,
        changes: verdict.changes,
        before,
      };
      const kept = earlier.filter(
        (_, at) => at < MOST_REVISIONS - 1 && JSON.stringify(earlier.slice(0, at + 1)).length < MOST_KEPT,
      );
      writeWhole(home, contents);
      state.set(OWNER, file, [revision, ...kept]);
      const applied = await reload();
      if (applied.ok) return verdict;
      writeWhole(home, before);
      state.set(OWNER, file, earlier);
      await reload();
      return applied;
    });
    this.turn = result.catch(() => undefined);
    return result;
  }
}
