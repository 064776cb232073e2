// A restore puts back earlier files, but not the equipment's values. Points written since the backup must still be
// reverted.
import { attempt } from "../../../src/common/errors.ts";
import { systemClock } from "../../../src/kernel/clock.ts";
import { IN_MEMORY } from "../../../src/store/database.ts";
import type { Home } from "../../../src/store/home.ts";
import { RecordFile } from "../../../src/store/record-file.ts";
import { State } from "../../../src/store/state.ts";
import { writersInline } from "../../../src/store/writer-client.ts";
import type { JournalEntry } from "./journal.ts";
import { type HoldRecord, JournalCopies } from "./journal-copies.ts";

function recordsIn(home: Home): Map<string, HoldRecord> {
  // The state may be the reason for the restore, and then the second copy has to do.
  const state = attempt(() => new State(home.state, { readonly: true })) ?? new State(IN_MEMORY);
  try {
    return new JournalCopies(state, new RecordFile(home.holds, writersInline), systemClock).read();
  } finally {
    state.close();
  }
}

function addLaterWrites(copies: JournalCopies, later: Map<string, HoldRecord>): void {
  const { records } = copies.load();
  for (const [key, { version, content }] of later) {
    const backedUp = records.get(key);
    const entry = backedUp?.content as JournalEntry | null | undefined;
    if (backedUp && version > 0 && version <= backedUp.version) continue;
    // The backup may be another gateway's, whose hold this one's release did not end. Reading the point will show.
    if (!content && entry?.hold) copies.put(key, { ...entry, hold: { ...entry.hold, isInDoubt: true } });
    else copies.put(key, content && version === 0 ? { ...content, isUnverified: true } : content);
  }
}

/** Brings the two copies from a backup up to date with the later changes of the home that they are about to replace. */
export function mergeJournals(home: Home, restored: Pick<Home, "state" | "holds">): void {
  const later = recordsIn(home);
  if (later.size === 0) return;
  const [state, file] = [new State(restored.state), new RecordFile(restored.holds, writersInline)];
  try {
    addLaterWrites(new JournalCopies(state, file, systemClock), later);
  } finally {
    state.close();
    file.close();
  }
  if (state.fault) throw state.fault;
}
