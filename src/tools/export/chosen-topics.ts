import { topicFilter } from "../../common/glob.ts";
import { runAtOnce } from "../../common/steps.ts";
import type { HistoryView } from "../../store/history-reader.ts";
import { selectionOfAll } from "../../store/records.ts";
import { differingInCase, Spellings } from "../../store/spellings.ts";

export interface ChosenTopics {
  /** Each spelling that is to be read, with the name of its topic, once `history.renames` has renamed the readings. */
  names: Map<string, string>;
  /** What to ask the history for. It has the earlier names of renamed points. */
  selection: ReturnType<typeof selectionOfAll>;
  /** Groups of different points among them that differ only in case. */
  twins: string[][];
}

/** The topics of which any spelling matches one of `patterns`. With none, all. `isWanted` gets each one's name. */
export function chooseTopics(
  history: HistoryView,
  patterns: readonly string[] | undefined,
  isWanted = (_name: string): boolean => true,
): ChosenTopics {
  const [log, matches] = [history.renames, topicFilter(patterns)];
  const { involved = [], stored = [] } = Object.groupBy(history.topics(), (topic) =>
    log.involves(topic) ? "involved" : "stored",
  );
  const renamed = runAtOnce(new Spellings(history).renamed.list(involved, matches)).filter(({ name }) =>
    isWanted(name),
  );
  const related = runAtOnce(differingInCase(stored)).filter((group) => group.some(matches));
  const renames = runAtOnce(new Spellings(history).renamesIn(related.flat()));
  const nameOf = (topic: string): string => renames.get(topic) ?? topic;
  const chosen = new Set(stored.filter(matches).map(nameOf).filter(isWanted));
  const plain = stored.filter((topic) => chosen.has(nameOf(topic)));
  const ofRenamed = renamed.flatMap(({ name, spellings }) =>
    [name, ...log.spellingsOf(name), ...spellings]
      .filter((spelling) => spelling.toLowerCase() === name.toLowerCase())
      .map((spelling): [string, string] => [spelling, name]),
  );
  const names = plain.map((topic): [string, string] => [topic, nameOf(topic)]).concat(ofRenamed);
  return {
    names: new Map(renamed.length > 0 ? names.sort(([a], [b]) => (a < b ? -1 : 1)) : names),
    selection: selectionOfAll([{ name: "", spellings: plain }, ...renamed]),
    twins: runAtOnce(differingInCase([...chosen])),
  };
}
