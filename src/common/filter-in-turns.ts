import { setImmediate as nextTurn } from "node:timers/promises";
import { SECOND } from "./duration.ts";
import { PlenumError } from "./errors.ts";

/** Milliseconds of matching before other work gets its turn. */
const TURN = 2;
/** Milliseconds of matching in all. */
const LONGEST_SEARCH = 10 * SECOND;

/** The topics that match a caller's pattern. The event loop gets its turns meanwhile, and a long search is given up. */
export async function filterInTurns(topics: Iterable<string>, matches: (topic: string) => boolean): Promise<string[]> {
  const found: string[] = [];
  let [start, spent] = [performance.now(), 0];
  for (const topic of topics) {
    if (matches(topic)) found.push(topic);
    const elapsed = performance.now() - start;
    if (elapsed < TURN) continue;
    spent += elapsed;
    if (spent > LONGEST_SEARCH)
      throw new PlenumError("TooLarge", "The pattern takes too long to match against every topic. Simplify it.");
    await nextTurn();
    start = performance.now();
  }
  return found;
}
