// Topics that differ only in case are one topic, as in VOLTTRON. Each reading is stored as it was spelt, and the
// spellings are joined when they are read. So storing costs nothing more, and a history from any release is joined too.

import type { Steps } from "../common/steps.ts";
import type { Micros } from "../common/time.ts";
import { damageError } from "./damage.ts";
import type { HistoryView } from "./history-reader.ts";
import type { Reading, StoredTopic } from "./records.ts";
import type { RenameLog } from "./renames/rename-log.ts";
import { RenamedTopics } from "./renames/renamed-topics.ts";
import { NO_SPAN, TopicSpans } from "./topic-spans.ts";

/** A topic with more spellings than this has each as a topic of its own. */
const MOST_SPELLINGS = 16;
const LOOKUPS_A_STEP = 200;
const TOPICS_A_STEP = 5000;
const LAST_CHARACTER = "\u{10ffff}";

export type { StoredTopic };

/** What to call a topic in an answer: as it was asked for, if it has been stored so and not renamed. */
export const nameFor = (asked: string, { name, spellings, periods }: StoredTopic): string =>
  !periods && spellings.includes(asked) ? asked : name;

/** For comparing the starts of topics. The lower case of a Greek sigma depends on what follows it. */
const folded = (text: string): string => text.toLowerCase().replaceAll("ς", "σ");

/** The shortest start of `topic` that no spelling of `wanted`, which is folded, has. */
function startThatDiffers(topic: string, wanted: string): string | undefined {
  let [length, matched] = [0, 0];
  for (const character of topic) {
    const lower = folded(character);
    length += character.length;
    if (!wanted.startsWith(lower, matched)) return topic.slice(0, length);
    matched += lower.length;
  }
  return undefined;
}

/** Each group of topics in a list that differ only in case. */
export function* differingInCase(topics: readonly string[]): Steps<string[][]> {
  const [firsts, groups] = [new Map<string, string>(), new Map<string, string[]>()];
  for (const [at, topic] of topics.entries()) {
    const first = firsts.getOrInsert(topic.toLowerCase(), topic);
    if (first !== topic) groups.getOrInsertComputed(first, () => [first]).push(topic);
    if ((at + 1) % TOPICS_A_STEP === 0) yield;
  }
  return [...groups.values()];
}

/** For one request. It remembers what it has read of the history, so it must not be kept. */
export class Spellings {
  private lookups = 0;
  private readingsLeft = Infinity;
  private readonly spans: TopicSpans;
  private readonly log: RenameLog;
  readonly renamed: RenamedTopics;

  constructor(private readonly history: HistoryView) {
    this.spans = new TopicSpans(history);
    this.log = history.renames;
    this.renamed = new RenamedTopics(history, this.log, this.spans);
  }

  /** What each name stands for, if the history has it in any case. Of points that are kept apart, it is the exact one, or else the first. */
  *find(asked: readonly string[]): Steps<Map<string, StoredTopic>> {
    // Those that wait for a commit are noted first, since they may be committed meanwhile.
    const waiting = Map.groupBy(new Set(this.history.uncommittedSpellings(asked)), (topic) => topic.toLowerCase());
    const found = new Map<string, StoredTopic>();
    for (const topic of asked) {
      if (this.log.involves(topic)) {
        const renamed = yield* this.renamed.find(topic, (name) => this.storedSpellings(name));
        if (renamed) found.set(topic, renamed);
        continue;
      }
      const committed = yield* this.committedSpellings(topic.toWellFormed());
      const ofWaiting = waiting.get(topic.toLowerCase())?.map((spelling) => spelling.toWellFormed()) ?? [];
      const spellings = [...new Set([...committed, ...ofWaiting])].sort();
      const exact = this.history.metaOf(topic) === undefined ? undefined : topic;
      const alone = exact ?? spellings[0];
      if (alone === undefined) continue;
      found.set(topic, (yield* this.join(spellings)) ?? { name: alone, spellings: [alone] });
    }
    return found;
  }

  /** The earlier spellings in a list of stored topics, each with its topic's name. At most `mostReadings` are compared. */
  *renamesIn(topics: readonly string[], mostReadings = Infinity): Steps<Map<string, string>> {
    this.readingsLeft = mostReadings;
    const renames = new Map<string, string>();
    for (const group of yield* differingInCase(topics)) {
      const { name, spellings = [] } = (yield* this.join(group)) ?? {};
      for (const topic of spellings) if (name !== undefined && topic !== name) renames.set(topic, name);
    }
    return renames;
  }

  private *afterLookup(): Steps {
    if (++this.lookups % LOOKUPS_A_STEP === 0) yield;
  }

  private *storedSpellings(topic: string): Steps<string[]> {
    return [...this.history.uncommittedSpellings([topic]), ...(yield* this.committedSpellings(topic.toWellFormed()))];
  }

  /** The index of topics is in the order of their bytes. This walks it, and leaps over each branch that cannot match. */
  private *committedSpellings(topic: string): Steps<string[]> {
    const [lowerCase, wanted] = [topic.toLowerCase(), folded(topic)];
    const found: string[] = [];
    for (let after = ""; found.length <= MOST_SPELLINGS; ) {
      const next = this.history.tables.layouts.topicAfter(after);
      if (next === undefined) break;
      if (Buffer.compare(Buffer.from(next), Buffer.from(after)) <= 0)
        throw damageError("the index of its topics is damaged");
      if (next.toLowerCase() === lowerCase) found.push(next);
      const branch = startThatDiffers(next, wanted);
      after = branch === undefined || next.startsWith(branch + LAST_CHARACTER) ? next : branch + LAST_CHARACTER;
      yield* this.afterLookup();
    }
    return found;
  }

  /** Undefined unless they are several spellings of one topic. Two with a reading at the same time are different points. */
  private *join(spellings: string[]): Steps<StoredTopic | undefined> {
    if (spellings.length < 2 || spellings.length > MOST_SPELLINGS) return undefined;
    yield* this.afterLookup();
    yield* this.spans.catchUp();
    const waiting = this.history.uncommitted({ topics: spellings });
    const spans = spellings.map((topic) => ({ topic, ...this.spans.of(topic, waiting) }));
    // Two can have a time in common only from the second's start to the end of the last but one.
    const [, { first: from } = NO_SPAN] = spans.toSorted((a, b) => a.first - b.first);
    const [latest, { last: to } = NO_SPAN] = spans.toSorted((a, b) => b.last - a.last);
    const compared = from <= to ? yield* this.compare(spellings, from, to, waiting) : { newest: undefined };
    const name = (latest?.last === to && compared?.newest?.topic) || latest?.topic;
    return compared && name ? { name, spellings } : undefined;
  }

  /** The newest reading up to `to`. Undefined if two spellings share a time, or if there are too many readings to tell. */
  private *compare(
    topics: string[],
    from: Micros,
    to: Micros,
    waiting: readonly Reading[],
  ): Steps<{ newest: Reading | undefined } | undefined> {
    const waitingAt = new Map(waiting.map(({ time, topic }) => [time, topic]));
    const clashesWithWaiting = ({ time, topic }: Reading): boolean => (waitingAt.get(time) ?? topic) !== topic;
    if (this.readingsLeft < 0 || waiting.some(clashesWithWaiting)) return undefined;
    let newest: Reading | undefined;
    for (const page of this.history.scan({ topics, from, to: to + 1 })) {
      for (const reading of page) {
        if (clashesWithWaiting(reading) || (reading.time === newest?.time && reading.topic !== newest.topic))
          return undefined;
        newest = reading;
      }
      this.readingsLeft -= page.length;
      if (this.readingsLeft < 0) return undefined;
      yield;
    }
    for (const reading of waiting) if (reading.time >= (newest?.time ?? from)) newest = reading;
    return { newest };
  }
}
