import { BoundedRegExp } from "../../../src/common/bounded-regexp.ts";
import { PlenumError } from "../../../src/common/errors.ts";
import { fromJson } from "../../../src/common/json.ts";
import { replyTooLarge } from "../../../src/common/long-json.ts";
import { budgetFor } from "../../../src/common/memory-budget.ts";
import { formatVolttronTime, parseTime } from "../../../src/common/time.ts";
import { sizeOf } from "../../../src/common/value-size.ts";
import type { ParamsOf } from "../../../src/kernel/contract.ts";
import type { Handlers, ServiceContext } from "../../../src/kernel/service.ts";
import type { History } from "../../../src/store/history.ts";
import { bucketsOf, pagesOf, visit } from "../../../src/store/queries.ts";
import type { Reading, Selection } from "../../../src/store/records.ts";
import { Series } from "../../../src/store/series.ts";
import type { StoredTopic } from "../../../src/store/spellings.ts";
import { findTopics, numberedTopics, topicsMatching } from "../../../src/store/topic-search.ts";
import { AGGREGATES, type HistorianContract, type TimedValues, type TopicMetadata } from "./contract.ts";
import { QueryLimits } from "./query-limits.ts";

/** In one reply, which is built in memory. `plenum export` has no limit. */
export const MOST_VALUES = 500_000;
const MOST_CHANGES = 10_000;

type Query = ParamsOf<HistorianContract["methods"]["query"]>;
type QueryMethod = Exclude<Extract<keyof HistorianContract["methods"], `${"query" | "get_"}${string}`>, "get_version">;
/** By the name that was asked for. */
type Found = Map<string, StoredTopic>;

export function queryHandlers({ clock }: ServiceContext, history: History): Handlers<HistorianContract, QueryMethod> {
  function selectionOf(topic: StoredTopic | undefined, { start, end }: Pick<Query, "start" | "end">): Selection {
    const now = clock.now() * 1000;
    const [from, to] = [start, end].map((bound) => (bound ? parseTime(bound, now) : undefined));
    return {
      topics: topic?.spellings ?? [],
      periods: topic?.periods,
      from,
      to: to !== undefined && to === from ? to + 1 : to,
    };
  }
  const metaOf = (topic: StoredTopic | undefined): TopicMetadata =>
    fromJson(history.metaOf(topic?.name ?? "") ?? "{}") as TopicMetadata;
  const storedAs = (asked: string | string[]): Promise<Found> => findTopics(history, [asked].flat(), clock);

  const limits = new QueryLimits();

  /** By topic. Undefined if they would take more than `mostBytes`. */
  async function seriesOf(query: Query, stored: Found, mostBytes: number): Promise<Map<string, Series> | undefined> {
    const { agg_type: aggregate, agg_period: length } = query;
    const newestFirst = query.order === "LAST_TO_FIRST";
    const count = query.count ?? Infinity;
    const found = new Map<string, Series>();
    let [room, bytesLeft] = [MOST_VALUES, mostBytes];
    for (const asked of [query.topic].flat()) {
      const selection = { ...selectionOf(stored.get(asked), query), newestFirst };
      const series = new Series(formatVolttronTime);
      let skip = query.skip ?? 0;
      const take = ({ time, value }: Pick<Reading, "time" | "value">): boolean => {
        if (skip-- <= 0 && series.length < count) series.add(time, value);
        return series.length < count && series.length <= room && series.bytes <= bytesLeft;
      };
      if (aggregate && length) {
        const buckets = await bucketsOf(history, selection, 1000 * length, clock);
        if (newestFirst) buckets.reverse();
        buckets.every((bucket) => take({ time: bucket.time, value: bucket[AGGREGATES[aggregate]] }));
      } else await visit(history, selection, clock, take);
      room -= series.length;
      bytesLeft -= series.bytes;
      if (room < 0)
        throw new PlenumError(
          "TooLarge",
          `The query covers more than ${MOST_VALUES} readings. Narrow start and end, or give a count.`,
        );
      if (bytesLeft < 0) return undefined;
      found.set(asked, series);
    }
    return found;
  }

  return {
    async query(query, { isEncoded }) {
      if ((query.agg_type == null) !== (query.agg_period == null))
        throw new PlenumError("InvalidParams", "query: agg_type and agg_period go together.");
      const stored = await storedAs(query.topic);
      return limits.run(async (mostBytes) => {
        const found = await seriesOf(query, stored, mostBytes);
        if (!found) return undefined;
        if (found.values().every(({ length }) => length === 0)) return {};
        const lists = new Map<string, TimedValues>();
        // A series is encoded as the list that it would unpack to.
        for (const [asked, series] of found)
          lists.set(asked, (isEncoded ? series : await series.unpack()) as TimedValues);
        return Array.isArray(query.topic)
          ? { values: Object.fromEntries(lists), metadata: {} }
          : { values: lists.get(query.topic), metadata: metaOf(stored.get(query.topic)) };
      });
    },

    async query_buckets(query) {
      const topic = (await storedAs(query.topic)).get(query.topic);
      const selection = selectionOf(topic, query);
      const buckets = await limits.scan(() => bucketsOf(history, selection, 1000 * query.period, clock));
      return {
        buckets: buckets.map(({ time, min, max, mean, count }) => ({
          time: formatVolttronTime(time),
          min,
          max,
          mean,
          count,
        })),
        metadata: metaOf(topic),
      };
    },

    get_metadata_history: (query) =>
      limits.run(async (mostBytes) => {
        const changes: [string, TopicMetadata][] = [];
        let last: string | undefined;
        let bytes = 0;
        const topic = (await storedAs(query.topic)).get(query.topic);
        for await (const page of pagesOf(history, selectionOf(topic, query), clock)) {
          for (const { time, meta } of page) {
            if (meta === last) continue;
            last = meta;
            if (changes.push([formatVolttronTime(time), fromJson(meta) as TopicMetadata]) >= MOST_CHANGES)
              return changes;
            bytes += sizeOf(changes.at(-1));
            if (bytes > mostBytes) return undefined;
          }
        }
        return changes;
      }),

    get_topic_list: () => topicsMatching(history, () => true, clock),
    get_aggregate_topics: () => [],
    async get_topics_metadata(given) {
      const found = new Map<string, TopicMetadata>();
      let bytes = 0;
      for (const [asked, topic] of await storedAs(given.topics)) {
        bytes += sizeOf(found.set(asked, metaOf(topic)).get(asked));
        if (bytes > budgetFor("longestReply")) throw replyTooLarge();
      }
      return Object.fromEntries(found);
    },
    async get_topics_by_pattern({ topic_pattern }) {
      const pattern = new BoundedRegExp(topic_pattern, "i");
      await history.commit();
      return Object.fromEntries(await numberedTopics(history, (topic) => pattern.test(topic), clock));
    },
  };
}
