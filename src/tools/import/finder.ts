// VOLTTRON's configs name files by their absolute paths on the machine that they ran on.
import { readdirSync } from "node:fs";
import { homedir } from "node:os";
import { basename, dirname, join, relative, resolve } from "node:path";
import { attempt } from "../../common/errors.ts";
import { isFile } from "../../common/files.ts";

const MOST_LISTED = 100_000;
const FOLDERS_UP = 4;

function filesUnder(roots: readonly string[]): string[] {
  const [folders, files]: [string[], string[]] = [[...roots], []];
  for (const folder of folders) {
    if (files.length + folders.length > MOST_LISTED) break;
    for (const entry of attempt(() => readdirSync(folder, { withFileTypes: true })) ?? [])
      if (![".git", "node_modules", "site-packages"].includes(entry.name))
        (entry.isDirectory() ? folders : files).push(join(folder, entry.name));
  }
  return files;
}

/** Finds a file that a VOLTTRON config names, though its folder has been copied elsewhere. */
export class FileFinder {
  private byName: Map<string, string[]> | undefined;

  /** `roots` are the folders that are searched. */
  constructor(private readonly roots: readonly string[]) {}

  /** As written; else the file whose path ends most like it; of those, the nearest to `folder`. Throws if it cannot tell. */
  find(written: string, folder: string): string {
    const path = written.replace(/^config:\/\//, "").replaceAll("\\", "/");
    const asWritten = resolve(folder, path.replace(/^~(?=\/)/, homedir()));
    if (!path.startsWith("~") && isFile(asWritten)) return asWritten;
    const parts = path.split("/").filter(Boolean);
    const tails = parts.map((_, at) => parts.slice(at).join("/"));
    const ancestors = Array.from({ length: FOLDERS_UP + 1 }, (_, up) => resolve(folder, "../".repeat(up)));
    this.byName ??= Map.groupBy(filesUnder(this.roots), (file) => basename(file));
    const candidates = new Set([
      ...(this.byName.get(basename(path)) ?? []),
      ...ancestors.flatMap((ancestor) => tails.slice(0, -1).map((tail) => join(ancestor, tail))).filter(isFile),
    ]);
    const rankOf = (file: string): number =>
      1000 * tails.findIndex((tail) => file.endsWith(`/${tail}`)) +
      relative(folder, dirname(file)).split("/").filter(Boolean).length;
    const [best, second] = [...candidates].sort((a, b) => rankOf(a) - rankOf(b));
    if (best && second && rankOf(best) === rankOf(second)) throw new Error(`${written} could be ${best} or ${second}`);
    if (best === undefined && !isFile(asWritten)) throw new Error(`${written} is not there, nor anywhere near`);
    return best ?? asWritten;
  }
}
