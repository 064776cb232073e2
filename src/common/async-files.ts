// File writes for a running gateway. They run on the thread pool, so a slow card does not hold up the event loop.
import { rmSync } from "node:fs";
import { chmod, lchown, mkdir, mkdtemp, open, realpath, rename, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { attempt, codeOf, PlenumError, reasonOf } from "./errors.ts";

/** New content that is on disk beside the file that it will replace. */
export interface StagedFile {
  /** Puts it in the file's place. After `syncFolder`, that outlasts a power cut. */
  rename(): Promise<void>;
  discard(): Promise<void>;
  folder: string;
}

const ignore = (): undefined => undefined;

const notWritten = (path: string, error: unknown): PlenumError =>
  new PlenumError("NotWritten", `Cannot write ${path}: ${reasonOf(error)}.`);

/** For files that are no longer needed, so a failure does not matter. */
export const removeIfPossible = (path: string): Promise<void> =>
  rm(path, { recursive: true, force: true }).catch(ignore);

/** Makes the renames and removals in a folder durable. */
export async function syncFolder(folder: string): Promise<void> {
  try {
    await using handle = await open(folder, "r");
    await handle.sync();
  } catch (error) {
    // Some file systems cannot sync a folder, and some folders may be written but not read.
    if (!["EINVAL", "ENOTSUP", "EACCES"].includes(codeOf(error) ?? "")) throw notWritten(folder, error);
  }
}

async function stageFile(path: string, content: string | Uint8Array, mode: number): Promise<StagedFile> {
  const [folder, staged] = [dirname(path), `${path}.new`];
  const discard = (): Promise<void> => removeIfPossible(staged);
  async function giveUp(error: unknown): Promise<never> {
    await discard();
    throw notWritten(path, error);
  }
  try {
    await mkdir(folder, { recursive: true });
    await using handle = await open(staged, "w", mode);
    await handle.writeFile(content);
    await handle.sync();
  } catch (error) {
    await giveUp(error);
  }
  return { folder, discard, rename: () => rename(staged, path).catch(giveUp) };
}

/** Stages new content that keeps the owner, the mode and any link of a file that is there. */
export async function stageRewrite(path: string, content: string | Uint8Array): Promise<StagedFile> {
  const real = await realpath(path).catch(() => path);
  const old = await stat(real).catch(ignore);
  const staged = await stageFile(real, content, old ? old.mode & 0o777 : 0o640);
  if (!old) return staged;
  await chmod(`${real}.new`, old.mode & 0o777).catch((error) => Promise.reject(notWritten(real, error)));
  await lchown(`${real}.new`, old.uid, old.gid).catch(ignore);
  return staged;
}

/** A power cut leaves the old file or the new one, never half of either. Writes to one path must not overlap. */
export async function saveFile(path: string, content: string | Uint8Array, mode: number): Promise<void> {
  const staged = await stageFile(path, content, mode);
  await staged.rename();
  await syncFolder(staged.folder);
}

let fallback: Promise<string> | undefined;

/** A private temporary folder, for files that the home cannot take. It is removed when the process exits. */
export function fallbackFolder(): Promise<string> {
  fallback ??= mkdtemp(join(tmpdir(), "plenum-fallback-")).then(
    (folder) => {
      process.on("exit", () => attempt(() => rmSync(folder, { recursive: true, force: true })));
      return folder;
    },
    (error) => {
      fallback = undefined;
      throw notWritten(tmpdir(), error);
    },
  );
  return fallback;
}
