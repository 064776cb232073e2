import { topicFilter } from "../../common/glob.ts";
import { runAtOnce } from "../../common/steps.ts";
import type { HistoryView } from "../history-reader.ts";
import { Spellings } from "../spellings.ts";

/** Each look-up reads the history. */
const MOST_TRIED = 10;

/** For patterns that match nothing: what has become of a topic that they did match, if there is one. */
export function renameHint(history: HistoryView, patterns: readonly string[]): string | undefined {
  const spellings = new Spellings(history);
  for (const [old] of history.renames.givenUp(topicFilter(patterns)).take(MOST_TRIED)) {
    const found = runAtOnce(spellings.find([old])).get(old);
    if (found && found.name !== old) return `${old} is now ${found.name}.`;
  }
  return undefined;
}
