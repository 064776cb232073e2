import { setImmediate as nextTurn } from "node:timers/promises";
import { SECOND } from "./duration.ts";
import { PlenumError } from "./errors.ts";

/** Milliseconds of matching before other work gets its turn. */
const TURN = 2;
/** Milliseconds of matching in all. */
const LONGEST_SEARCH = 10 * SECOND;

/** The topics that match a caller's pattern. The event loop gets its turns meanwhile, and a long search is given up. */
export async function filterInTurns<Topic>(
  topics: Iterable<Topic> | AsyncIterable<Topic>,
  matches: (topic: Topic) => boolean,
): Promise<Topic[]> {
  const found: Topic[] = [];
  let [spent, turnEnd] = [0, TURN];
  for await (const topic of topics) {
    const start = performance.now();
    if (matches(topic)) found.push(topic);
    spent += performance.now() - start;
    if (spent < turnEnd) continue;
    if (spent > LONGEST_SEARCH)
      throw new PlenumError("TooLarge", "The pattern takes too long to match against every topic. Simplify it.");
    turnEnd = spent + TURN;
    await nextTurn();
  }
  return found;
}
