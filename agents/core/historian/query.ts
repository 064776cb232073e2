import { z } from "zod";
import { BoundedRegExp } from "../../../src/common/bounded-regexp.ts";
import { DAY } from "../../../src/common/duration.ts";
import { PlenumError } from "../../../src/common/errors.ts";
import { fromJson } from "../../../src/common/json.ts";
import { replyTooLarge } from "../../../src/common/long-json.ts";
import { budgetFor } from "../../../src/common/memory-budget.ts";
import { formatVolttronTime, parseTime } from "../../../src/common/time.ts";
import { sizeOf } from "../../../src/common/value-size.ts";
import { duration } from "../../../src/config/scalars.ts";
import type { AgentContext } from "../../../src/kernel/agent.ts";
import type { History } from "../../../src/store/history.ts";
import { bucketsOf, pagesOf, visit } from "../../../src/store/queries.ts";
import type { Reading, Selection } from "../../../src/store/records.ts";
import { Series } from "../../../src/store/series.ts";
import { numberedTopics, spellingsOf, topicsMatching } from "../../../src/store/topic-search.ts";
import { QueryLimits } from "./query-limits.ts";

/** In one reply, which is built in memory. `plenum export` has no limit. */
export const MOST_VALUES = 500_000;
const MOST_TOPICS = 1000;
const MOST_CHANGES = 10_000;

const ORDERS = ["FIRST_TO_LAST", "LAST_TO_FIRST"] as const;
const AGGREGATES = {
  avg: "mean",
  mean: "mean",
  min: "min",
  max: "max",
  sum: "sum",
  total: "sum",
  count: "count",
} as const;

const topics = z.union([z.string(), z.array(z.string()).max(MOST_TOPICS)]);
const range = { start: z.string().nullish(), end: z.string().nullish() };
const period = duration(1, 366 * DAY);

/** In the order of VOLTTRON 9. */
const params = {
  topic: topics,
  ...range,
  agg_type: z
    .string()
    .toLowerCase()
    .pipe(z.enum(Object.keys(AGGREGATES) as (keyof typeof AGGREGATES)[]))
    .nullish(),
  // VOLTTRON's "1M" is 30 days.
  agg_period: z
    .preprocess(
      (given) => (typeof given === "string" ? given.replace(/^(\d+)M$/, (_, months) => `${30 * months}d`) : given),
      period.nullish(),
    )
    .optional(),
  skip: z.int().min(0).nullish(),
  count: z.int().min(0).nullish(),
  order: z.enum(ORDERS).nullish(),
};
type Query = z.output<z.ZodObject<typeof params>>;
/** By the topic that was asked for. */
type Spellings = Map<string, string>;
const ORDER_OF_3 = ["topic", "start", "end", "skip", "count", "order"] as const;

function looksLike3(args: readonly unknown[]): boolean {
  return (
    args.length <= 6 &&
    typeof args[3] !== "string" &&
    (typeof args[3] === "number" || typeof args[4] === "number" || typeof args[5] === "string")
  );
}

export function exportQueries({ rpc, clock }: AgentContext, history: History): void {
  /** `topic` is the stored spelling, if there is one. */
  function selectionOf(topic: string | undefined, { start, end }: Pick<Query, "start" | "end">): Selection {
    const now = clock.now() * 1000;
    const [from, to] = [start, end].map((bound) => (bound ? parseTime(bound, now) : undefined));
    return { topics: topic === undefined ? [] : [topic], from, to: to !== undefined && to === from ? to + 1 : to };
  }
  const metaOf = (topic: string | undefined): unknown => fromJson(history.metaOf(topic ?? "") ?? "{}");
  const storedAs = (asked: string | string[]): Promise<Spellings> => spellingsOf(history, [asked].flat(), clock);

  const limits = new QueryLimits();

  /** By topic. Undefined if they would take more than `mostBytes`. */
  async function seriesOf(
    query: Query,
    stored: Spellings,
    mostBytes: number,
  ): Promise<Map<string, Series> | undefined> {
    const { agg_type: aggregate, agg_period: length } = query;
    const newestFirst = query.order === ORDERS[1];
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

  const orderFor = (args: readonly unknown[]): typeof ORDER_OF_3 | undefined =>
    looksLike3(args) ? ORDER_OF_3 : undefined;
  rpc.export("query", { params, orderFor }, async (query, { isEncoded }) => {
    if ((query.agg_type == null) !== (query.agg_period == null))
      throw new PlenumError("InvalidParams", "query: agg_type and agg_period go together.");
    const stored = await storedAs(query.topic);
    return limits.run(async (mostBytes) => {
      const found = await seriesOf(query, stored, mostBytes);
      if (!found) return undefined;
      if (found.values().every(({ length }) => length === 0)) return {};
      const lists = new Map<string, unknown>();
      for (const [asked, series] of found) lists.set(asked, isEncoded ? series : await series.unpack());
      return Array.isArray(query.topic)
        ? { values: Object.fromEntries(lists), metadata: {} }
        : { values: lists.get(query.topic), metadata: metaOf(stored.get(query.topic)) };
    });
  });

  rpc.export("query_buckets", { params: { topic: z.string(), period, ...range } }, async (query) => {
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
  });

  rpc.export("get_metadata_history", { params: { topic: z.string(), ...range } }, (query) =>
    limits.run(async (mostBytes) => {
      const changes: [string, unknown][] = [];
      let last: string | undefined;
      let bytes = 0;
      const topic = (await storedAs(query.topic)).get(query.topic);
      for await (const page of pagesOf(history, selectionOf(topic, query), clock)) {
        for (const { time, meta } of page) {
          if (meta === last) continue;
          last = meta;
          if (changes.push([formatVolttronTime(time), fromJson(meta)]) >= MOST_CHANGES) return changes;
          bytes += sizeOf(changes.at(-1));
          if (bytes > mostBytes) return undefined;
        }
      }
      return changes;
    }),
  );

  rpc.export("get_topic_list", () => topicsMatching(history, () => true, clock));
  rpc.export("get_aggregate_topics", () => []);
  rpc.export("get_topics_metadata", { params: { topics } }, async (given) => {
    const found = new Map<string, unknown>();
    let bytes = 0;
    for (const [asked, topic] of await storedAs(given.topics)) {
      bytes += sizeOf(found.set(asked, metaOf(topic)).get(asked));
      if (bytes > budgetFor("longestReply")) throw replyTooLarge();
    }
    return Object.fromEntries(found);
  });
  rpc.export("get_topics_by_pattern", { params: { topic_pattern: z.string().max(200) } }, async ({ topic_pattern }) => {
    const pattern = new BoundedRegExp(topic_pattern, "i");
    await history.commit();
    return Object.fromEntries(await numberedTopics(history, (topic) => pattern.test(topic), clock));
  });
}
