// The two ways to answer for a change of state that the disk may refuse: it stays in force, or it is undone.
import { messageOf, PlenumError } from "../common/errors.ts";
import type { State } from "./state.ts";

export type StateChanges = Pick<State, "put" | "remove">;

/** For a reply to a change that stays in force even if it cannot be saved yet. */
export async function confirmSaved(saved: Promise<void>): Promise<void> {
  try {
    await saved;
  } catch (error) {
    throw new PlenumError(
      "NotSaved",
      `The change is in force, but a restart would undo it until the disk can be written. ${messageOf(error)}`,
    );
  }
}

/**
 * What `work` writes is visible at once, and reaches the disk in one transaction. If it cannot be saved, the earlier
 * values are put back and this rejects. Nothing else may change the same keys meanwhile.
 */
export async function saveOrUndo(state: State, work: (writer: StateChanges) => void): Promise<void> {
  const earlier: [owner: string, key: string, value: unknown][] = [];
  function write(owner: string, key: string, value: unknown): void {
    if (value === undefined) state.remove(owner, key);
    else state.put(owner, key, value);
  }
  function change(owner: string, key: string, value?: unknown): void {
    earlier.push([owner, key, state.get(owner, key)]);
    write(owner, key, value);
  }
  try {
    work({ put: change, remove: change });
    await state.saved();
  } catch (error) {
    for (const entry of earlier.toReversed()) write(...entry);
    throw new PlenumError("NotSaved", `The change was not made, since it cannot be saved. ${messageOf(error)}`);
  }
}
