// Searches of the history's topics. Publishers decide how many there are, so they are read a page at a time.
import { ConcurrencyLimit } from "../common/concurrency-limit.ts";
import { PlenumError } from "../common/errors.ts";
import { filterInTurns } from "../common/filter-in-turns.ts";
import { lazily } from "../common/lazily.ts";
import { budgetFor, scaledToMemory } from "../common/memory-budget.ts";
import { noteGarbage } from "../common/memory-events.ts";
import type { Steps } from "../common/steps.ts";
import { ITEM_BYTES, sizeOf } from "../common/value-size.ts";
import { type Clock, sleep } from "../kernel/clock.ts";
import type { History } from "./history.ts";
import type { TopicRow } from "./layouts.ts";
import { Spellings, type StoredTopic } from "./spellings.ts";

const TOPICS_A_PAGE = 1000;
/** Readings that are compared for one list of topics. Spellings that are undecided by then are each listed. */
const MOST_COMPARED = 2_000_000;

const searches = lazily(() => new ConcurrencyLimit(scaledToMemory(2), "another search"));

/** Each search may gather as much as a reply holds, so few run at once. */
function search<Topic>(topics: AsyncIterable<Topic>, matches: (topic: Topic) => boolean): Promise<Topic[]> {
  return searches().run(() => filterInTurns(topics, matches));
}

async function runInTurns<Result>(history: History, steps: Steps<Result>, clock: Clock): Promise<Result> {
  for (;;) {
    const step = history.guarded(() => steps.next());
    if (step.done) return step.value;
    await sleep(clock, 0);
  }
}

const renamesIn = (history: History, topics: readonly string[], clock: Clock): Promise<Map<string, string>> =>
  searches().run(() => runInTurns(history, new Spellings(history).renamesIn(topics, MOST_COMPARED), clock));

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

/** The points that renames have involved. `stored` has every stored topic that they have involved. */
const renamedAmong = (
  history: History,
  stored: readonly string[],
  matches: (topic: string) => boolean,
  clock: Clock,
): Promise<StoredTopic[]> =>
  stored.length === 0
    ? Promise.resolve([])
    : searches().run(() => runInTurns(history, new Spellings(history).renamed.list(stored, matches), clock));

/** Sorted, whether they are committed or not. A topic with several spellings or names comes once. */
export async function topicsMatching(
  history: History,
  matches: (topic: string) => boolean,
  clock: Clock,
): Promise<string[]> {
  const [log, fits] = [history.renames, withinReply(matches)];
  const stored = new Set(await search(allTopics(history, clock), (topic) => log.involves(topic) || fits(topic)));
  const { involved = [], found = [] } = Object.groupBy(stored, (topic) => (log.involves(topic) ? "involved" : "found"));
  const renames = await renamesIn(history, found.sort(), clock);
  const renamed = await renamedAmong(history, involved, matches, clock);
  return [...found.filter((topic) => !renames.has(topic)), ...renamed.map(({ name }) => name)].sort();
}

/** A renamed point takes the place of its oldest name. One that finds all its names taken is added to the end of `keys`. */
function firstsOfRenamed(renamed: StoredTopic[], firsts: ReadonlyMap<string, number>, keys: number[]): TopicRow[] {
  const free = new Map(firsts);
  const startsOf = ({ periods }: StoredTopic): [topic: string, from: number][] =>
    [...(periods ?? [])].map(([topic, its]) => [topic, Math.min(...its.map(({ from }) => from))]);
  const claims = renamed
    .flatMap((point) => startsOf(point).map(([topic, from]) => ({ name: point.name, topic, from })))
    .sort((a, b) => a.from - b.from || (firsts.get(a.topic) ?? 0) - (firsts.get(b.topic) ?? 0));
  const given = new Map<string, number>();
  for (const { name, topic } of claims) {
    const first = free.get(topic);
    if (first === undefined || given.has(name)) continue;
    given.set(name, first);
    free.delete(topic);
  }
  let last = keys.reduce((most, key) => Math.max(most, key), 0);
  return renamed.map(({ name }) => {
    if (!given.has(name)) keys.push(++last);
    return { topic: name, first: given.get(name) ?? last };
  });
}

/** The committed topics that match, each with its place in the order in which all topics first came, from 1. */
export async function numberedTopics(
  history: History,
  matches: (topic: string) => boolean,
  clock: Clock,
): Promise<[topic: string, place: number][]> {
  const keys: number[] = [];
  const [log, fits] = [history.renames, withinReply(matches)];
  const involved = new Map<string, number>();
  const found = await search(committedTopics(history, clock), ({ topic, first }) => {
    if (ITEM_BYTES * keys.push(first) > budgetFor("longestReply")) throw tooManyTopics();
    if (!log.involves(topic)) return fits(topic);
    involved.set(topic, first);
    return false;
  });
  // All are numbered, so that a topic's number does not depend on the pattern.
  const renamed = await renamedAmong(history, [...involved.keys()], () => true, clock);
  for (const row of firstsOfRenamed(renamed, involved, keys)) if (fits(row.topic)) found.push(row);
  const sorted = Float64Array.from(keys).sort();
  const renames = await renamesIn(
    history,
    found.map(({ topic }) => topic),
    clock,
  );
  const places = new Map<string, number>();
  let place = 0;
  for (const { topic, first } of found.sort((a, b) => a.first - b.first)) {
    place = sorted.indexOf(first, place) + 1;
    // A topic keeps its number when its spelling changes.
    places.getOrInsert(renames.get(topic) ?? topic, place);
  }
  return [...places];
}

/** What each name stands for, if the history has it in any case. */
export function findTopics(
  history: History,
  asked: readonly string[],
  clock: Clock,
): Promise<Map<string, StoredTopic>> {
  return runInTurns(history, new Spellings(history).find(asked), clock);
}
