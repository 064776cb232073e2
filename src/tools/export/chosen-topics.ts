import { topicFilter } from "../../common/glob.ts";
import { runAtOnce } from "../../common/steps.ts";
import type { HistoryView } from "../../store/history-reader.ts";
import { differingInCase, Spellings } from "../../store/spellings.ts";

export interface ChosenTopics {
  /** Each spelling that is to be read, with the name of its topic. */
  names: Map<string, string>;
  /** Groups of different points among them that differ only in case. */
  twins: string[][];
}

/** The topics of which any spelling matches one of `patterns`. With none, all. `isWanted` gets each one's name. */
export function chooseTopics(
  history: HistoryView,
  patterns: readonly string[] | undefined,
  isWanted = (_name: string): boolean => true,
): ChosenTopics {
  const [stored, matches] = [history.topics(), topicFilter(patterns)];
  const related = runAtOnce(differingInCase(stored)).filter((group) => group.some(matches));
  const renames = runAtOnce(new Spellings(history).renamesIn(related.flat()));
  const nameOf = (topic: string): string => renames.get(topic) ?? topic;
  const chosen = new Set(stored.filter(matches).map(nameOf).filter(isWanted));
  return {
    names: new Map(stored.filter((topic) => chosen.has(nameOf(topic))).map((topic) => [topic, nameOf(topic)])),
    twins: runAtOnce(differingInCase([...chosen])),
  };
}
