// How many queries run at once. Short ones have places of their own, so that they never wait for a long one.
import { setImmediate as nextTurn } from "node:timers/promises";
import { ConcurrencyLimit } from "../../../src/common/concurrency-limit.ts";
import { replyTooLarge } from "../../../src/common/long-json.ts";
import { budgetFor, scaledToMemory } from "../../../src/common/memory-budget.ts";
import { LONGEST_WAIT, pools } from "../../../src/common/memory-pool.ts";

/** Bytes of result, which is about 16,000 numbers. */
const SHORT = 256 << 10;
/** A long result waits until less than this part of the memory for replies is in use. */
const ROOM = 1 / 2;

/** Limits how many queries of the history run at once. */
export class QueryLimits {
  private readonly short = new ConcurrencyLimit(scaledToMemory(4), "another query");
  private readonly long = new ConcurrencyLimit(scaledToMemory(1), "another long query");

  /** For a query whose result is small whatever it covers. */
  scan<Result>(query: () => Promise<Result>): Promise<Result> {
    return this.short.run(query);
  }

  /** `query` gives up, with undefined, when its result passes `mostBytes`. It is then run again as a long one. */
  async run<Result>(query: (mostBytes: number) => Promise<Result | undefined>): Promise<Result> {
    const deadline = performance.now() + LONGEST_WAIT;
    return (
      (await this.short.run(() => query(SHORT))) ??
      this.long.run(async () => {
        // The result before this one is charged for when its transport gets it, which is within a turn.
        await nextTurn();
        await pools.replies.waitForRoom(ROOM, deadline);
        const result = await query(budgetFor("longestReply"));
        if (result === undefined) throw replyTooLarge();
        await pools.replies.waitForRoom(ROOM, deadline);
        return result;
      })
    );
  }
}
