// VOLTTRON's configs name files by their absolute paths on the machine that they ran on.
import { homedir } from "node:os";
import { basename, dirname, join, relative, resolve } from "node:path";
import { isFile } from "../../common/files.ts";
import { filesUnder } from "./folder-walk.ts";

const FOLDERS_UP = 4;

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
    // The names in a configuration store ignore case.
    this.byName ??= Map.groupBy(
      this.roots.flatMap((root) => filesUnder(root).files),
      (file) => basename(file).toLowerCase(),
    );
    const alike = this.byName.get(basename(path).toLowerCase()) ?? [];
    const exact = alike.filter((file) => basename(file) === basename(path));
    const candidates = new Set([
      ...(exact.length > 0 ? exact : alike),
      ...ancestors.flatMap((ancestor) => tails.slice(0, -1).map((tail) => join(ancestor, tail))).filter(isFile),
    ]);
    const rankOf = (file: string): number =>
      1000 * tails.findIndex((tail) => file.toLowerCase().endsWith(`/${tail.toLowerCase()}`)) +
      relative(folder, dirname(file)).split("/").filter(Boolean).length;
    const [best, second] = [...candidates].sort((a, b) => rankOf(a) - rankOf(b));
    if (best && second && rankOf(best) === rankOf(second)) throw new Error(`${written} could be ${best} or ${second}`);
    if (best === undefined && !isFile(asWritten)) throw new Error(`${written} is not there, nor anywhere near`);
    return best ?? asWritten;
  }
}
