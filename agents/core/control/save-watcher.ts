import { statSync } from "node:fs";
import type { AgentClock } from "../../../src/kernel/agent.ts";
import type { Cancel } from "../../../src/kernel/clock.ts";

/** Milliseconds. Polling, unlike inotify, also sees a file replaced by a rename, as most editors do it. */
const CHECK_EVERY = 500;

function stampOf(path: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(path);
    return `${ino} ${size} ${mtimeMs} ${ctimeMs}`;
  } catch {
    return "missing";
  }
}

/**
 * Calls `onSave` when any of the files has changed and then stayed the same for one check, so is no longer half
 * written.
 */
export function watchSaves(
  clock: Pick<AgentClock, "every">,
  files: () => readonly string[],
  onSave: () => Promise<unknown>,
): Cancel {
  const check = (): Map<string, string> => new Map(files().map((path) => [path, stampOf(path)]));
  let last = check();
  let isChanged = false;
  return clock.every(CHECK_EVERY, async () => {
    const now = check();
    const isChanging = [...now].some(([path, stamp]) => stamp !== (last.get(path) ?? stamp));
    const isSaved = isChanged && !isChanging;
    [last, isChanged] = [now, isChanging];
    if (isSaved) await onSave();
  });
}
