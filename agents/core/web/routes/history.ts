import { z } from "zod";
import { DAY } from "../../../../src/common/duration.ts";
import { attempt, PlenumError } from "../../../../src/common/errors.ts";
import { compileGlob } from "../../../../src/common/glob.ts";
import { fromJson } from "../../../../src/common/json.ts";
import { budgetFor } from "../../../../src/common/memory-budget.ts";
import { noteDrop, noteGarbage } from "../../../../src/common/memory-events.ts";
import { pools, shortOfMemory } from "../../../../src/common/memory-pool.ts";
import { formatTime, parseTime } from "../../../../src/common/time.ts";
import { sizeOf } from "../../../../src/common/value-size.ts";
import { choice, duration, integer } from "../../../../src/config/scalars.ts";
import { tagParam } from "../../../../src/config/tag-keys.ts";
import { sleep } from "../../../../src/kernel/clock.ts";
import type { ServiceContext } from "../../../../src/kernel/service.ts";
import type { History } from "../../../../src/store/history.ts";
import { bucketsOf, pagesOf, visit } from "../../../../src/store/queries.ts";
import { type Reading, selectionOfAll } from "../../../../src/store/records.ts";
import { Series } from "../../../../src/store/series.ts";
import { nameFor } from "../../../../src/store/spellings.ts";
import { CSV_HEADER, csvLines } from "../../../../src/store/text-forms.ts";
import { findTopics, topicsMatching } from "../../../../src/store/topic-search.ts";
import type { BucketsResult, TimedValues, TopicMetadata } from "../../historian/contract.ts";
import type { WebParts } from "../parts.ts";
import { streamOf } from "../response-body.ts";
import { route } from "../route.ts";
import { TaggedHistory } from "./tagged-history.ts";

const MOST_READINGS = 20_000;
const READINGS_A_TURN = 5000;
/** For one page, so that a filter which takes few readings still gets its answer in seconds. */
const MOST_PASSED_OVER = 500_000;
/** Bytes that a download holds between two pages: the page, its text and the blocks that it is reading. */
const DOWNLOAD_BYTES = 3 << 20;

/** What `/api/v1/readings` gives. */
export interface ReadingsPage {
  cursor: string;
  /** Readings after the cursor. */
  remaining: number;
  /** Readings that were removed or damaged before they could be given. */
  missed: number;
  /** The cursor was from another store, so this starts from the oldest reading. */
  restarted: boolean;
  readings: { timestamp: string; topic: string; value: unknown }[];
  metadata: Record<string, unknown>;
  /** No point of the site has the tags that were asked for. */
  warning?: string;
  /** The id of the last step of `/renames`, if there is any. The topics are as that left them. */
  latest_rename?: string | undefined;
}

/** What `/api/v1/renames` gives. */
export interface RenamesList {
  steps: { id: string; at: string; moves: [from: string, to: string][] }[];
}

/** What `/api/v1/history` gives: `buckets` if the request has `bucket`, and else `values`. */
export interface TopicHistory {
  topic: string;
  metadata: TopicMetadata;
  more: boolean;
  values?: TimedValues;
  buckets?: BucketsResult["buckets"];
}

export function historyRoutes({ clock }: ServiceContext, history: History, site: WebParts["site"]) {
  const tagged = new TaggedHistory(history, site, clock);
  const sequentialReader = history.sequentialReader();
  const time = z
    .string()
    .transform((text) => parseTime(text, clock.now() * 1000))
    .describe("RFC 3339, or like -1h.");
  const limit = integer(1, MOST_READINGS).default(MOST_READINGS / 2);
  let cancelCacheExpiry = (): void => undefined;

  async function readingsAfter(
    cursor: string | undefined,
    most: number,
    tag: string[] | undefined,
  ): Promise<ReadingsPage> {
    const { isWanted, warning } = tagged.forCursor(tag);
    let passedOver = 0;
    const { id, tail, head, renames } = history;
    const [store = "", seq] = cursor?.split("-") ?? [];
    const position = history.guarded(() => history.positionFrom(store, Number(seq)));
    let end = Math.max(tail, position ?? 0);
    let missed = end - (position ?? end);
    const readings: Reading[] = [];
    const topics = new Set<string>();
    let bytesLeft = budgetFor("historyPage");
    while (end < head && readings.length < most && bytesLeft > 0 && history.id === id && history.tail <= end) {
      const batch = history.handOut(sequentialReader, end, Math.min(READINGS_A_TURN, most - readings.length));
      const wanted = renames.renamed(batch.readings).filter(isWanted);
      if (readings.length > 0 && readings.length + wanted.length > most) break;
      for (const reading of wanted) {
        readings.push(reading);
        bytesLeft -=
          sizeOf(reading.value) + (topics.has(reading.topic) ? 0 : reading.topic.length + reading.meta.length);
        topics.add(reading.topic);
      }
      end = batch.end;
      missed += batch.missing;
      passedOver += batch.readings.length - wanted.length;
      if (passedOver >= MOST_PASSED_OVER) break;
      await sleep(clock, 0);
    }
    cancelCacheExpiry();
    cancelCacheExpiry = clock.after(60_000, () => sequentialReader.forget());
    return {
      cursor: `${id}-${end}`,
      remaining: Math.max(0, head - end),
      missed,
      restarted: seq !== undefined && position === undefined,
      readings: readings.map(({ time, topic, value }) => ({ timestamp: formatTime(time), topic, value })),
      metadata: Object.fromEntries(
        [...new Map(readings.map(({ topic, meta }) => [topic, meta]))].map(([topic, meta]) => [topic, fromJson(meta)]),
      ),
      ...(warning && { warning }),
      ...(!renames.isEmpty && { latest_rename: renames.steps.at(-1)?.id }),
    };
  }

  const historyParams = {
    topic: z.string(),
    from: time.optional(),
    to: time.optional(),
    limit,
    order: choice(["asc", "desc"]).default("asc"),
    bucket: duration(1, 366 * DAY)
      .optional()
      .describe("Like 1h: gives min, max and mean for each such time, in place of readings."),
  };

  return [
    route(
      "get /topics",
      "reader",
      "The topics in the history.",
      { match: z.string().max(255).default("*").describe("A shell glob."), tag: tagParam },
      async ({ match, tag }) => {
        const matches = compileGlob(match);
        return tagged.among(await topicsMatching(history, (topic) => topic === match || matches(topic), clock), tag);
      },
    ),
    route(
      "get /history",
      "reader",
      "One topic's readings, from `from` up to `to`. `more` says that the limit cut them short.",
      historyParams,
      async ({ topic: asked, from, to, limit, order, bucket }): Promise<TopicHistory> => {
        const found = (await findTopics(history, [asked], clock)).get(asked);
        if (!found) throw new PlenumError("UnknownTopic", `The history has no topic "${asked}".`);
        const selection = { topics: found.spellings, periods: found.periods, from, to, newestFirst: order === "desc" };
        const about = {
          topic: nameFor(asked, found),
          metadata: fromJson(history.metaOf(found.name) ?? "{}") as TopicMetadata,
        };
        if (bucket !== undefined) {
          const buckets = await bucketsOf(history, selection, 1000 * bucket, clock);
          return {
            ...about,
            more: buckets.length > limit,
            buckets: (selection.newestFirst ? buckets.reverse() : buckets)
              .slice(0, limit)
              .map(({ time, min, max, mean, count }) => ({
                time: formatTime(time),
                min,
                max,
                mean,
                count,
              })),
          };
        }
        const values = new Series(formatTime);
        let more = false;
        await visit(history, selection, clock, ({ time, value }) => {
          more = values.length >= limit || values.bytes >= budgetFor("historyPage");
          if (!more) values.add(time, value);
          return !more;
        });
        // A series is compact in memory, and is sent as a list of times and values.
        return { ...about, values: values as unknown as TimedValues, more };
      },
    ),
    route(
      "get /readings",
      "reader",
      "Committed readings in the order of their arrival. Give each reply's `cursor` as the next `after`, until `remaining` is 0.",
      {
        after: z
          .string()
          .regex(/^(0?|[\da-f]+-\d{1,15})$/, { error: "must be a cursor from an earlier reply" })
          .optional(),
        limit,
        tag: tagParam,
      },
      ({ after, limit, tag }) => readingsAfter(after, limit, tag),
    ),
    route(
      "get /renames",
      "reader",
      "The steps by which topics got other names, in order. Each gives the readings older than `at` their new topics.",
      {},
      (): RenamesList => ({
        steps: history.renames.steps.map(({ id, at, moves }) => ({ id, at: formatTime(at), moves })),
      }),
    ),
    route(
      "get /history.csv",
      "reader",
      "Every reading of some topics, or of those with `tag`, as `plenum export` writes them.",
      {
        topics: z
          .string()
          .transform((text) => attempt(() => fromJson(text)))
          .pipe(z.array(z.string(), { error: "must be a JSON list" }).max(100))
          .optional(),
        tag: tagParam,
        from: time.optional(),
        to: time.optional(),
      },
      async ({ topics: asked, tag, ...range }, { isAllowed }) => {
        const selection = { ...range, topics: await tagged.forDownload(asked, tag) };
        async function* lines(): AsyncGenerator<Buffer> {
          yield Buffer.from(CSV_HEADER);
          const found = await findTopics(history, selection.topics, clock);
          const { renames } = history;
          for await (const page of pagesOf(history, { ...selection, ...selectionOfAll(found.values()) }, clock))
            if (isAllowed() && page.length > 0) yield Buffer.from(csvLines(renames.renamed(page)));
        }
        if (!pools.replies.hasRoom()) throw shortOfMemory("another download");
        const stream = streamOf((breakOff) => {
          let pieces: AsyncGenerator<Buffer> | undefined = lines();
          const account = pools.replies.open(() => {
            noteDrop("unread reply");
            breakOff();
          });
          account.add(DOWNLOAD_BYTES);
          return {
            async next() {
              account.touch();
              const piece: Buffer | undefined = (await pieces?.next())?.value;
              noteGarbage(4 * (piece?.length ?? 0));
              return piece;
            },
            close() {
              pieces = undefined;
              account.release();
            },
          };
        });
        return new Response(stream, {
          headers: {
            "Content-Type": "text/csv; charset=utf-8",
            "Content-Disposition": 'attachment; filename="history.csv"',
          },
        });
      },
      { mediaType: "text/csv" },
    ),
  ];
}
