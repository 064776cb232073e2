// Looks up the topics that a rename has involved.
import type { Steps } from "../../common/steps.ts";
import type { HistoryView } from "../history-reader.ts";
import type { StoredTopic } from "../records.ts";
import type { TopicSpans } from "../topic-spans.ts";
import { ALWAYS, type RenameLog, type Sources } from "./rename-log.ts";

const NAMES_A_STEP = 200;

/** For one request. */
export class RenamedTopics {
  private hasCaughtUp = false;

  constructor(
    private readonly history: HistoryView,
    private readonly log: RenameLog,
    private readonly spans: TopicSpans,
  ) {}

  /**
   * What a name stands for. One that a point has given up, and that nothing has used since, still leads to that point.
   * `storedAs` gives the spellings of a name that the history has.
   */
  *find(asked: string, storedAs: (name: string) => Steps<string[]>): Steps<StoredTopic | undefined> {
    const { log } = this;
    const own = yield* this.named(asked, storedAs);
    if (own || log.isReused(asked)) return own;
    for (const successor of log.spellingsOf(asked).flatMap((spelling) => log.successorsOf(spelling))) {
      const found = yield* this.named(successor, storedAs);
      if (found) return found;
    }
    return undefined;
  }

  /** The points that now have a name which `matches`. `stored` has every stored topic that the log involves. */
  *list(stored: Iterable<string>, matches: (name: string) => boolean): Steps<StoredTopic[]> {
    const byName = Map.groupBy(new Set(stored), (topic) => topic.toLowerCase());
    const spellingsOf = (name: string): string[] => byName.get(name.toLowerCase()) ?? [];
    // biome-ignore lint/correctness/useYield: it has the answer at hand.
    function* storedAs(name: string): Steps<string[]> {
      return spellingsOf(name);
    }
    const found: StoredTopic[] = [];
    let count = 0;
    for (const name of this.log.names) {
      const isWanted = [...this.log.spellingsOf(name), ...spellingsOf(name)].some(matches);
      const topic = isWanted ? yield* this.named(name, storedAs) : undefined;
      if (topic) found.push(topic);
      if (++count % NAMES_A_STEP === 0) yield;
    }
    return found;
  }

  /** The point that has this name now, if the history has readings of it. */
  private *named(asked: string, storedAs: (name: string) => Steps<string[]>): Steps<StoredTopic | undefined> {
    const { log } = this;
    const own = yield* storedAs(asked);
    const periods: Sources = new Map();
    let name: string | undefined;
    for (const spelling of new Set([...log.spellingsOf(asked), ...own])) {
      const stored: Sources = new Map();
      for (const [topic, its] of log.sourcesOf(spelling))
        if (own.includes(topic) || (yield* storedAs(topic)).includes(topic)) stored.set(topic, its);
      for (const [topic, its] of stored) periods.getOrInsert(topic, []).push(...its);
      if (yield* this.hasReadings(stored)) name = spelling;
    }
    return name === undefined ? undefined : { name, spellings: [...periods.keys()].sort(), periods };
  }

  private *hasReadings(sources: Sources): Steps<boolean> {
    const { history, spans } = this;
    const parts = [...sources].flatMap(([topic, periods]) => periods.map((period) => ({ topic, period })));
    // A stored topic's oldest readings are in its first period, so most points need no look at any.
    if (parts.length === 0 || parts.some(({ period }) => period.from === ALWAYS.from)) return parts.length > 0;
    if (!this.hasCaughtUp) yield* spans.catchUp();
    this.hasCaughtUp = true;
    for (const { topic, period } of parts) {
      const selection = { topics: [topic], ...period };
      if (history.uncommitted(selection).length > 0) return true;
      const { first, last } = spans.of(topic, []);
      if (last < period.from || first >= period.to) continue;
      for (const page of history.scan(selection)) {
        if (page.length > 0) return true;
        yield;
      }
    }
    return false;
  }
}
