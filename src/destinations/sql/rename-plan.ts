// Decides what one step of renames does to a database. Topics keep their numbers and get new names, so the years of rows
// from before the step are not touched. Only rows that came between the step and now have to move.
import { type RenameStep, setAsideName } from "../../common/rename-step.ts";

export interface TopicWithRows {
  id: number;
  name: string;
  /** The times of its first and last rows from before the step, as text that sorts by time. Null if it has none. */
  first: string | null;
  last: string | null;
  hasLaterRows: boolean;
}

export interface TablePlan {
  /** By topic number. */
  names: Map<number, string>;
  /** Topics whose rows from the step on go to the topic that has this name in the end. It may have to be made. */
  laterRows: Map<number, string>;
  /** Topics whose rows from before the step go there too, which leaves them empty. */
  merged: Map<number, string>;
}

/** `find` gives the database's topic of a name, in any case. `isTaken` also knows the names that the step does not have. */
export function planRename(
  { at, moves }: Pick<RenameStep, "at" | "moves">,
  find: (name: string) => TopicWithRows | undefined,
  isTaken: (name: string) => boolean,
): TablePlan {
  const plan: TablePlan = { names: new Map(), laterRows: new Map(), merged: new Map() };
  const sources = new Map<TopicWithRows, string>();
  for (const [from, to] of moves) {
    const topic = find(from);
    if (topic) sources.getOrInsert(topic, to);
  }
  const newestFirst = (a: TopicWithRows, b: TopicWithRows): number =>
    Number((b.last ?? "") > (a.last ?? "")) - Number((b.last ?? "") < (a.last ?? ""));
  for (const group of Map.groupBy(sources, ([, to]) => to.toLowerCase()).values()) {
    const to = group[0]?.[1] as string;
    const topics = group.map(([topic]) => topic).sort(newestFirst);
    const own = find(to);
    const joined: TopicWithRows[] = [];
    const setAside = (topic: TopicWithRows): unknown => plan.names.set(topic.id, setAsideName(topic.name, at, isTaken));
    // Rows that were written side by side are those of different points.
    for (const topic of topics) {
      const start = joined.findLast(({ first }) => first !== null)?.first;
      if (topic.last !== null && start != null && topic.last >= start) setAside(topic);
      else joined.push(topic);
    }
    const end = joined[0]?.last;
    const staying = own && !sources.has(own) ? [own] : [];
    for (const topic of staying)
      if (topic.first !== null && end != null && topic.first <= end) setAside(topic);
      else joined.unshift(topic);
    // The oldest most likely has the most rows.
    const keeper = joined.findLast(({ first }) => first !== null) ?? (joined.at(-1) as TopicWithRows);
    plan.names.set(keeper.id, to);
    for (const topic of joined) if (topic !== keeper) plan.merged.set(topic.id, to);
    for (const topic of [...topics, ...staying]) if (topic.hasLaterRows) plan.laterRows.set(topic.id, topic.name);
  }
  return plan;
}
