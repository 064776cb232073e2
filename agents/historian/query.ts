import { DAY } from "../../src/common/duration.ts";
import { fromJson } from "../../src/common/json.ts";
import { formatVolttronTime, parseTime } from "../../src/common/time.ts";
import { type AgentContext, duration, PlenumError, z } from "../../src/index.ts";
import { sleep } from "../../src/kernel/clock.ts";
import type { History } from "../../src/store/history.ts";
import { bucketsOf, collect, pagesOf } from "../../src/store/queries.ts";
import type { Selection } from "../../src/store/records.ts";

/** In one reply, which is built in memory. `plenum export` has no limit. */
export const MOST_VALUES = 500_000;
const PAIRS_A_TURN = 10_000;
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
const ORDER_OF_3 = ["topic", "start", "end", "skip", "count", "order"] as const;

function looksLike3(args: readonly unknown[]): boolean {
  return (
    args.length <= 6 &&
    typeof args[3] !== "string" &&
    (typeof args[3] === "number" || typeof args[4] === "number" || typeof args[5] === "string")
  );
}

export function exportQueries({ rpc, clock }: AgentContext, history: History): void {
  function selectionOf(asked: string, { start, end }: { start?: string | null; end?: string | null }): Selection {
    const now = clock.now() * 1000;
    const [from, to] = [start, end].map((bound) => (bound ? parseTime(bound, now) : undefined));
    const topic = history.findTopic(asked);
    return { topics: topic === undefined ? [] : [topic], from, to: to !== undefined && to === from ? to + 1 : to };
  }
  const metaOf = (asked: string): unknown => fromJson(history.metaOf(history.findTopic(asked) ?? "") ?? "{}");

  rpc.export("query", { params, orderFor: (args) => (looksLike3(args) ? ORDER_OF_3 : undefined) }, async (query) => {
    const { agg_type: aggregate, agg_period: length } = query;
    if ((aggregate == null) !== (length == null))
      throw new PlenumError("InvalidParams", "query: agg_type and agg_period go together.");
    const newestFirst = query.order === ORDERS[1];
    const skip = query.skip ?? 0;
    const found = new Map<string, [string, unknown][]>();
    let room = MOST_VALUES;
    for (const asked of [query.topic].flat()) {
      const selection = { ...selectionOf(asked, query), newestFirst };
      const limit = Math.min(skip + (query.count ?? Infinity), room + 1);
      const buckets = aggregate && length ? await bucketsOf(history, selection, 1000 * length, clock) : undefined;
      const values =
        aggregate && buckets?.map((bucket) => ({ time: bucket.time, value: bucket[AGGREGATES[aggregate]] }));
      const readings = values
        ? (newestFirst ? values.reverse() : values).slice(0, limit)
        : await collect(history, selection, limit, clock);
      room -= readings.length;
      if (room < 0)
        throw new PlenumError(
          "TooLarge",
          `The query covers more than ${MOST_VALUES} readings. Narrow start and end, or give a count.`,
        );
      const pairs: [string, unknown][] = [];
      for (const { time, value } of readings.slice(skip))
        if (pairs.push([formatVolttronTime(time), value]) % PAIRS_A_TURN === 0) await sleep(clock, 0);
      found.set(asked, pairs);
    }
    if ([...found.values()].every((values) => values.length === 0)) return {};
    return Array.isArray(query.topic)
      ? { values: Object.fromEntries(found), metadata: {} }
      : { values: found.get(query.topic), metadata: metaOf(query.topic) };
  });

  rpc.export("query_buckets", { params: { topic: z.string(), period, ...range } }, async (query) => {
    const buckets = await bucketsOf(history, selectionOf(query.topic, query), 1000 * query.period, clock);
    return {
      buckets: buckets.map(({ time, min, max, mean, count }) => ({
        time: formatVolttronTime(time),
        min,
        max,
        mean,
        count,
      })),
      metadata: metaOf(query.topic),
    };
  });

  rpc.export("get_metadata_history", { params: { topic: z.string(), ...range } }, async (query) => {
    const changes: [string, unknown][] = [];
    let last: string | undefined;
    for await (const page of pagesOf(history, selectionOf(query.topic, query), clock)) {
      for (const { time, meta } of page) {
        if (meta !== last && changes.push([formatVolttronTime(time), fromJson(meta)]) >= MOST_CHANGES) return changes;
        last = meta;
      }
    }
    return changes;
  });

  rpc.export("get_topic_list", () => history.topics());
  rpc.export("get_aggregate_topics", () => []);
  rpc.export("get_topics_metadata", { params: { topics } }, (given) =>
    Object.fromEntries(
      [given.topics]
        .flat()
        .flatMap((asked) => (history.findTopic(asked) === undefined ? [] : [[asked, metaOf(asked)]])),
    ),
  );
  rpc.export("get_topics_by_pattern", { params: { topic_pattern: z.string().max(200) } }, ({ topic_pattern }) => {
    const pattern = new RegExp(topic_pattern, "i");
    history.commit();
    return Object.fromEntries([...history.tables.layouts.topicNumbers()].filter(([topic]) => pattern.test(topic)));
  });
}
