import { accessSync, constants, existsSync, mkdirSync } from "node:fs";
import { attempt, PlenumError } from "../../common/errors.ts";
import { giveToFolderOwner } from "../../common/files.ts";
import type { Home } from "../../store/home.ts";
import { State } from "../../store/state.ts";

/** Works whether the gateway runs or not. */
export async function withState<Result>(home: Home, work: (state: State) => Result | Promise<Result>): Promise<Result> {
  const isNew = !existsSync(home.state);
  if (!isNew && attempt(() => accessSync(home.state, constants.W_OK) ?? true) === undefined)
    throw new PlenumError("NotAllowed", `This needs the right to write ${home.state}. Run it with sudo.`);
  process.umask(0o027);
  mkdirSync(home.folder, { recursive: true });
  const state = new State(home.state);
  try {
    const result = await work(state);
    await state.saved();
    return result;
  } finally {
    state.close();
    if (isNew && existsSync(home.state)) giveToFolderOwner(home.state);
  }
}
