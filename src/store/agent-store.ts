import { PlenumError } from "../common/errors.ts";
import { toJson } from "../common/json.ts";
import type { AgentStore } from "../kernel/agent.ts";
import type { State } from "./state.ts";

/** Bytes of JSON for one agent. */
const MOST_KEPT = 8e6;
const LONGEST_KEY = 255;

export const ownerOfStore = (identity: string): string => `agent/${identity}`;

export function agentStore(state: State, identity: string): AgentStore {
  const owner = ownerOfStore(identity);
  function requireRoom(key: string, value: unknown): void {
    if (key.length <= LONGEST_KEY && state.sizeApartFrom(owner, key) + Buffer.byteLength(toJson(value)) <= MOST_KEPT)
      return;
    throw new PlenumError(
      "TooLarge",
      `An agent's state has 8 MB at most, under keys of up to ${LONGEST_KEY} characters.`,
    );
  }
  return {
    get: (key) => state.get(owner, String(key)) as never,
    set(key, value) {
      if (value === undefined) return state.delete(owner, String(key));
      requireRoom(String(key), value);
      state.set(owner, String(key), value);
    },
    save(key, value) {
      if (value === undefined) state.remove(owner, String(key));
      else {
        requireRoom(String(key), value);
        state.put(owner, String(key), value);
      }
      return state.saved();
    },
    delete: (key) => state.delete(owner, String(key)),
    keys: () => state.entries(owner).map(([key]) => key),
  };
}
