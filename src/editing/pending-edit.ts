// Several files cannot be replaced in one step. So an edit is first written down whole, and a start finishes one that was cut off.
import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { attempt } from "../common/errors.ts";
import { replaceFile, rewriteFile } from "../common/files.ts";

/** Base64 by absolute path. Null: there is no such file. */
export type Contents = Record<string, string | null>;

const noteIn = (home: string): string => join(home, "pending-edit.json");

export const contentsOf = (paths: Iterable<string>): Contents =>
  Object.fromEntries(Array.from(paths, (path) => [path, existsSync(path) ? readFileSync(path, "base64") : null]));

function write(contents: Contents): void {
  for (const [path, content] of Object.entries(contents)) {
    if (content === contentsOf([path])[path]) continue;
    if (content === null) rmSync(path);
    else rewriteFile(path, Buffer.from(content, "base64"));
  }
}

/** If it throws, the files are as they were. */
export function writeWhole(home: string, contents: Contents): void {
  const before = contentsOf(Object.keys(contents));
  replaceFile(noteIn(home), JSON.stringify({ before, contents }), 0o600);
  try {
    write(contents);
  } catch (error) {
    write(before);
    throw error;
  } finally {
    rmSync(noteIn(home));
  }
}

/** A file that someone has changed since is theirs, and then nothing is touched. */
export function finishPendingEdit(home: string): void {
  const note = attempt(
    () => JSON.parse(readFileSync(noteIn(home), "utf8")) as { before: Contents; contents: Contents },
  );
  if (!note) return;
  const now = Object.entries(contentsOf(Object.keys(note.contents)));
  if (now.every(([path, content]) => content === note.before[path] || content === note.contents[path]))
    attempt(() => write(note.contents));
  rmSync(noteIn(home), { force: true });
}
