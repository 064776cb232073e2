// Searches of the history's topics. Publishers decide how many there are, so they are read a page at a time.
import { ConcurrencyLimit } from "../common/concurrency-limit.ts";
import { PlenumError } from "../common/errors.ts";
import { filterInTurns } from "../common/filter-in-turns.ts";
import { lazily } from "../common/lazily.ts";
import { budgetFor, scaledToMemory } from "../common/memory-budget.ts";
import { noteGarbage } from "../common/memory-events.ts";
import { ITEM_BYTES, sizeOf } from "../common/value-size.ts";
import { type Clock, sleep } from "../kernel/clock.ts";
import type { History } from "./history.ts";
import type { TopicRow } from "./layouts.ts";

const TOPICS_A_PAGE = 1000;

const searches = lazily(() => new ConcurrencyLimit(scaledToMemory(2), "another search"));

/** Each search may gather as much as a reply holds, so few run at once. */
function search<Topic>(topics: AsyncIterable<Topic>, matches: (topic: Topic) => boolean): Promise<Topic[]> {
  return searches().run(() => filterInTurns(topics, matches));
}

const tooManyTopics = (): PlenumError =>
  new PlenumError("TooLarge", "That is too many topics for one reply. Ask for those that match a narrower pattern.");

async function* committedTopics(history: History, clock: Clock): AsyncGenerator<TopicRow> {
  for (let after: string | undefined = ""; after !== undefined; ) {
    const from: string = after;
    const page = history.guarded(() => history.tables.layouts.topicsAfter(from, TOPICS_A_PAGE));
    noteGarbage(sizeOf(page));
    yield* page;
    after = page[TOPICS_A_PAGE - 1]?.topic;
    if (after !== undefined) await sleep(clock, 0);
  }
}

/** Some come twice. Those that wait for a commit are noted first, since they may be committed meanwhile. */
async function* allTopics(history: History, clock: Clock): AsyncGenerator<string> {
  const waiting = history.pending.topics();
  for await (const { topic } of committedTopics(history, clock)) yield topic;
  yield* waiting;
}

/** As `matches`, but it throws `TooLarge` once the topics that have matched no longer fit in a reply. */
function withinReply(matches: (topic: string) => boolean): (topic: string) => boolean {
  let bytesLeft = budgetFor("longestReply");
  return (topic) => {
    if (!matches(topic)) return false;
    bytesLeft -= ITEM_BYTES + sizeOf(topic);
    if (bytesLeft < 0) throw tooManyTopics();
    return true;
  };
}

/** Sorted, whether they are committed or not. */
export async function topicsMatching(
  history: History,
  matches: (topic: string) => boolean,
  clock: Clock,
): Promise<string[]> {
  return [...new Set(await search(allTopics(history, clock), withinReply(matches)))].sort();
}

/** The committed topics that match, each with its place in the order in which all topics first came, from 1. */
export async function numberedTopics(
  history: History,
  matches: (topic: string) => boolean,
  clock: Clock,
): Promise<[topic: string, place: number][]> {
  const keys: number[] = [];
  const fits = withinReply(matches);
  const found = await search(committedTopics(history, clock), ({ topic, first }) => {
    if (ITEM_BYTES * keys.push(first) > budgetFor("longestReply")) throw tooManyTopics();
    return fits(topic);
  });
  const sorted = Float64Array.from(keys).sort();
  let place = 0;
  return found
    .sort((a, b) => a.first - b.first)
    .map(({ topic, first }) => {
      place = sorted.indexOf(first, place) + 1;
      return [topic, place];
    });
}

/** The stored spelling of each topic that has one: the exact one, or else the first that differs only in case. */
export async function spellingsOf(
  history: History,
  asked: readonly string[],
  clock: Clock,
): Promise<Map<string, string>> {
  const exact = new Set(await filterInTurns(asked, (topic) => history.metaOf(topic) !== undefined));
  const wanted = new Set(asked.filter((topic) => !exact.has(topic)).map((topic) => topic.toLowerCase()));
  const byLowerCase = new Map<string, string>();
  if (wanted.size > 0)
    for await (const topic of allTopics(history, clock)) {
      const lowerCase = topic.toLowerCase();
      const known = byLowerCase.get(lowerCase);
      if (wanted.has(lowerCase) && (known === undefined || topic < known)) byLowerCase.set(lowerCase, topic);
    }
  const spellings = new Map<string, string>();
  for (const topic of asked) {
    const spelling = exact.has(topic) ? topic : byLowerCase.get(topic.toLowerCase());
    if (spelling !== undefined) spellings.set(topic, spelling);
  }
  return spellings;
}
