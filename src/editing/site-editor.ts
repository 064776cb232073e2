// Edits the site's files for someone who is not at the gateway: checked first, applied whole, and kept to go back on.

import { createHash } from "node:crypto";
import { accessSync, constants } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { attempt, PlenumError } from "../common/errors.ts";
import { redact } from "../common/secret-text.ts";
import { SerialQueue } from "../common/serial-queue.ts";
import { LARGEST_REGISTRY } from "../config/limits.ts";
import type { LoadedSite } from "../config/load-site.ts";
import type { Problem } from "../config/problems.ts";
import type { Site } from "../config/site.ts";
import { nameIn } from "../config/site-files.ts";
import { schemasOf } from "../config/site-secrets.ts";
import { decodeText, type ReadFile, readFromDisk } from "../config/text-file.ts";
import { saveOrUndo } from "../store/saving.ts";
import type { State } from "../store/state.ts";
import { listenerFault } from "./listener.ts";
import { type Masked, mask, placeholderFor, unmask } from "./masking.ts";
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
  running(): Site;
  /** The text of the site file that runs. */
  lastGood(): string;
  changesBy(site: Site): string[];
  reload(): Promise<Verdict>;
}

const isRegistry = (path: string): boolean => /\.(csv|tsv|txt)$/i.test(path);

const digestOf = (contents: Contents): string =>
  createHash("sha256").update(JSON.stringify(contents)).digest("hex").slice(0, 24);

export type Editing = Pick<SiteEditor, "read" | "check" | "apply" | "rollBack" | "filesBefore">;

export class SiteEditor {
  private readonly folder: string;
  private readonly commits = new SerialQueue();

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
        text: path === this.parts.file ? this.masked().text : (attempt(() => textOf(path)) ?? ""),
      })),
      writable: attempt(() => accessSync(this.folder, constants.W_OK) ?? true) === true,
      revisions: this.revisions().map(({ before: _before, after: _after, ...revision }) => revision),
    };
  }

  async check(base: string, files: Record<string, string>): Promise<Verdict> {
    await this.requireVersion(base);
    return this.judge(this.contentsFor(files));
  }

  /** `id` is for the revision. */
  apply(base: string, files: Record<string, string>, by: string, id?: string): Promise<Verdict> {
    return this.commit(base, by, () => this.contentsFor(files), id);
  }

  /** It undoes that revision and all later ones, and is itself a revision. */
  rollBack(base: string, revision: string, by: string, id?: string): Promise<Verdict> {
    return this.commit(base, by, () => this.contentsBefore(revision), id);
  }

  /** The files that a roll back to before that revision would give. */
  filesBefore(id: string): Record<string, string> {
    const entries = Object.entries(this.contentsBefore(id)).map(([path, content]) => {
      const { text } = decodeText(Buffer.from(content ?? "", "base64"));
      return [nameIn(this.folder, path), path === this.parts.file ? this.mask(text).text : text];
    });
    return Object.fromEntries(entries);
  }

  /** Undoes just that revision, if it was made, and unless its files have been changed since. */
  async undo(id: string, by: string): Promise<Verdict> {
    const { before = {}, after } = this.revisions().find((revision) => revision.id === id) ?? {};
    const now = contentsOf(Object.keys(before));
    if (isDeepStrictEqual(now, before)) return { ok: true, problems: [], changes: [] };
    if (digestOf(now) !== after) throw new PlenumError("Conflict", "Someone has changed the files since.");
    return this.commit((await this.look()).version, by, () => before);
  }

  private contentsBefore(id: string): Contents {
    const revisions = this.revisions();
    const at = revisions.findIndex((revision) => revision.id === id);
    if (at < 0) throw new PlenumError("UnknownRevision", "There is no such revision.");
    return Object.assign({}, ...revisions.slice(0, at + 1).map(({ before }) => before));
  }

  private masked(): Masked {
    const bytes = attempt(() => readFromDisk(this.parts.file, LARGEST_REGISTRY)) ?? new Uint8Array();
    return this.mask(decodeText(bytes).text);
  }

  private mask(text: string): Masked {
    return mask(text, this.parts.lastGood(), schemasOf(this.parts.running()));
  }

  private revisions(): (Revision & { before: Contents; after: string })[] {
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
    return { paths, version: digestOf(contentsOf(paths)), loaded };
  }

  /** Returns what checks again, with no pause, that nothing has changed. */
  private async requireVersion(base: string): Promise<() => void> {
    const { paths } = await this.look();
    const require = (): void => {
      if (digestOf(contentsOf(paths)) !== base)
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
      const whole = path === file ? unmask(text, this.masked()) : text;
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
    const { secrets, text: shown } = this.masked();
    const hidden = secrets.filter(({ length }, at) => length >= 6 && shown.includes(placeholderFor(at)));
    const problems = [...loaded.problems, ...(await this.listenerProblems(loaded))].map((problem) => ({
      ...problem,
      file: nameIn(this.folder, resolve(problem.file)) ?? problem.file,
      message: redact(problem.message, hidden),
    }));
    const ok = loaded.ok && problems.every(({ severity }) => severity !== "error");
    return { ok, problems, changes: ok && loaded.site ? this.parts.changesBy(loaded.site) : [] };
  }

  private async listenerProblems({ site, files }: LoadedSite): Promise<Problem[]> {
    const { file, running } = this.parts;
    const fault =
      site?.http && !isDeepStrictEqual(site.http, running().http) && (await listenerFault(site.http, running().http));
    if (!fault) return [];
    const lines = decodeText(files.get(file) ?? new Uint8Array()).text.split("\n");
    return [
      {
        severity: "error",
        file,
        line: lines.findIndex((line) => line.startsWith("http")) + 1 || 1,
        column: 1,
        message: `http: ${fault}.`,
      },
    ];
  }

  private commit(
    base: string,
    by: string,
    contentsNow: () => Contents,
    id: string = crypto.randomUUID(),
  ): Promise<Verdict> {
    const { home, state, file, now, reload } = this.parts;
    return this.commits.run(async () => {
      const requireUnchanged = await this.requireVersion(base);
      const contents = contentsNow();
      const verdict = await this.judge(contents);
      if (!verdict.ok) return verdict;
      requireUnchanged();
      const [before, earlier] = [contentsOf(Object.keys(contents)), this.revisions()];
      const revision = {
        id,
        after: digestOf(contents),
        time: new Date(now()).toISOString(),
        by,
        changes: verdict.changes,
        before,
      };
      const kept = earlier.filter(
        (_, at) => at < MOST_REVISIONS - 1 && JSON.stringify(earlier.slice(0, at + 1)).length < MOST_KEPT,
      );
      // The way back is on disk before the change is.
      await saveOrUndo(state, (writer) => writer.put(OWNER, file, [revision, ...kept]));
      try {
        await writeWhole(home, contents, requireUnchanged);
      } catch (error) {
        state.put(OWNER, file, earlier);
        throw error;
      }
      const applied = await reload();
      if (applied.ok) return verdict;
      await writeWhole(home, before);
      state.put(OWNER, file, earlier);
      await reload();
      return applied;
    });
  }
}
