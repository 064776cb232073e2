// Several files cannot be replaced in one step. So an edit is first written down whole, and a start finishes one that was cut off.
import { existsSync, readFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { removeIfPossible, type StagedFile, saveFile, stageRewrite, syncFolder } from "../../common/async-files.ts";
import { attempt } from "../../common/errors.ts";

/** Base64 by absolute path. Null: there is no such file. */
export type Contents = Record<string, string | null>;

const noteIn = (home: string): string => join(home, "pending-edit.json");

export const contentsOf = (paths: Iterable<string>): Contents =>
  Object.fromEntries(Array.from(paths, (path) => [path, existsSync(path) ? readFileSync(path, "base64") : null]));

const removalOf = (path: string): StagedFile => ({
  folder: dirname(path),
  rename: () => rm(path),
  discard: async () => undefined,
});

/** The slow part comes first, so that the files then change within moments of each other. */
async function write(contents: Contents, beforeChange?: () => void): Promise<void> {
  const staged: StagedFile[] = [];
  try {
    for (const [path, content] of Object.entries(contents))
      if (content !== contentsOf([path])[path])
        staged.push(content === null ? removalOf(path) : await stageRewrite(path, Buffer.from(content, "base64")));
    beforeChange?.();
    for (const file of staged) await file.rename();
  } catch (error) {
    for (const file of staged) await file.discard();
    throw error;
  }
  for (const folder of new Set(staged.map((file) => file.folder))) await syncFolder(folder);
}

/** If it rejects, the files are as they were. `requireUnchanged` may throw, at the last moment before they change. */
export async function writeWhole(home: string, contents: Contents, requireUnchanged?: () => void): Promise<void> {
  const before = contentsOf(Object.keys(contents));
  let hasBegun = false;
  try {
    await saveFile(noteIn(home), JSON.stringify({ before, contents }), 0o600);
    await write(contents, () => {
      requireUnchanged?.();
      hasBegun = true;
    });
  } catch (error) {
    if (hasBegun) await write(before);
    throw error;
  } finally {
    await removeIfPossible(noteIn(home));
    // A note that came back after a power cut would redo an edit that has been undone since.
    await syncFolder(home).catch(() => undefined);
  }
}

/** A file that someone has changed since is theirs, and then nothing is touched. It never rejects. */
export async function finishPendingEdit(home: string): Promise<void> {
  const note = attempt(
    () => JSON.parse(readFileSync(noteIn(home), "utf8")) as { before: Contents; contents: Contents },
  );
  if (!note) return;
  const isOurs = ([path, content]: [string, string | null]): boolean =>
    content === note.before[path] || content === note.contents[path];
  try {
    if (attempt(() => Object.entries(contentsOf(Object.keys(note.contents))).every(isOurs))) await write(note.contents);
  } catch {
    // The note stays, for a start at which the disk can be written.
    return;
  }
  await removeIfPossible(noteIn(home));
}
