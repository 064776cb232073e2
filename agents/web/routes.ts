// The API as data: the server and openapi.json are both made from it.
import { DAY } from "../../src/common/duration.ts";
import { topicFilter } from "../../src/common/glob.ts";
import type { Role } from "../../src/common/roles.ts";
import { formatTime, parseTime } from "../../src/common/time.ts";
import { choice, integer } from "../../src/config/scalars.ts";
import { ACTUATOR } from "../../src/config/topics.ts";
import { type AgentContext, duration, fromJson, PlenumError, z } from "../../src/index.ts";
import { sleep } from "../../src/kernel/clock.ts";
import type { History } from "../../src/store/history.ts";
import { bucketsOf, collect } from "../../src/store/queries.ts";
import type { Reading } from "../../src/store/records.ts";
import { eventStreams } from "./events.ts";
import { metricsOf } from "./metrics.ts";

const MOST_READINGS = 20_000;
const READINGS_A_TURN = 5000;

export interface Route<Shape extends z.ZodRawShape = z.ZodRawShape> {
  method: "get" | "post";
  /** `{name}` stands for the rest of the path. */
  path: string;
  role: Role;
  summary: string;
  /** From the path and the query string. */
  params: Shape;
  /** Of the reply, if not JSON. */
  mediaType?: string;
  answer(params: z.output<z.ZodObject<Shape>>, isAllowed: () => boolean): unknown;
}

/** What `/api/v1/readings` gives. */
export interface ReadingsPage {
  cursor: string;
  /** Readings after the cursor. */
  remaining: number;
  /** Readings that retention removed before they could be given. */
  missed: number;
  /** The cursor was from another store, so this starts from the oldest reading. */
  restarted: boolean;
  readings: { timestamp: string; topic: string; value: unknown }[];
  metadata: Record<string, unknown>;
}

const get = <Shape extends z.ZodRawShape>(
  path: string,
  summary: string,
  params: Shape,
  answer: Route<Shape>["answer"],
  more: Partial<Route> = {},
): Route => ({ method: "get", role: "reader", path, summary, params, answer, ...more }) as Route;

export function routesOf(context: AgentContext, history: History): Route[] {
  const { rpc, clock } = context;
  const openStream = eventStreams(context);
  const arrivals = history.arrivals();
  const time = z
    .string()
    .transform((text) => parseTime(text, clock.now() * 1000))
    .describe("RFC 3339, or like -1h.");
  const limit = integer(1, MOST_READINGS).default(MOST_READINGS / 2);
  let forgetArrivals = (): void => undefined;

  async function readingsAfter(cursor: string | undefined, most: number): Promise<ReadingsPage> {
    const { id, tail, head } = history;
    const [store = "", seq] = cursor?.split("-") ?? [];
    const position = history.positionFrom(store, Number(seq));
    let end = Math.max(tail, position ?? 0);
    const missed = end - (position ?? end);
    const readings: Reading[] = [];
    while (end < head && readings.length < most && history.id === id && history.tail <= end) {
      const batch = history.handOut(arrivals, end, Math.min(READINGS_A_TURN, most - readings.length));
      if (readings.length > 0 && readings.length + batch.readings.length > most) break;
      for (const reading of batch.readings) readings.push(reading);
      end = batch.end;
      await sleep(clock, 0);
    }
    forgetArrivals();
    forgetArrivals = clock.after(60_000, () => arrivals.forget());
    return {
      cursor: `${id}-${end}`,
      remaining: Math.max(0, head - end),
      missed,
      restarted: seq !== undefined && position === undefined,
      readings: readings.map(({ time, topic, value }) => ({ timestamp: formatTime(time), topic, value })),
      metadata: Object.fromEntries(
        [...new Map(readings.map(({ topic, meta }) => [topic, meta]))].map(([topic, meta]) => [topic, fromJson(meta)]),
      ),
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
    get(
      "/metrics",
      "The gateway's health, for Prometheus.",
      {},
      async () => metricsOf(await rpc.call("control", "status")),
      { mediaType: "text/plain; version=0.0.4; charset=utf-8" },
    ),
    get("/api/v1/status", "What `plenum status` shows.", {}, () => rpc.call("control", "status")),
    get("/api/v1/devices", "Each device's state.", {}, () => rpc.call("platform.driver", "status")),
    get(
      "/api/v1/devices/{path}",
      "One device, with each point's value, units, age and error.",
      { path: z.string() },
      ({ path }) => rpc.call("platform.driver", "device_status", path),
    ),
    get("/api/v1/holds", "The points that are held.", {}, () => rpc.call(ACTUATOR, "holds")),
    get(
      "/api/v1/topics",
      "The topics in the history.",
      { match: z.string().max(255).default("*").describe("A shell glob.") },
      ({ match }) => history.topics().filter(topicFilter([match])),
    ),
    get(
      "/api/v1/history",
      "One topic's readings, from `from` up to `to`. `more` says that the limit cut them short.",
      historyParams,
      async ({ topic: asked, from, to, limit, order, bucket }) => {
        const topic = history.findTopic(asked);
        if (topic === undefined) throw new PlenumError("UnknownTopic", `The history has no topic "${asked}".`);
        const selection = { topics: [topic], from, to, newestFirst: order === "desc" };
        const about = { topic, metadata: fromJson(history.metaOf(topic) ?? "{}") };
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
        const readings = await collect(history, selection, limit + 1, clock);
        return {
          ...about,
          values: readings.slice(0, limit).map(({ time, value }) => [formatTime(time), value]),
          more: readings.length > limit,
        };
      },
    ),
    get(
      "/api/v1/readings",
      "Committed readings in the order of their arrival. Give each reply's `cursor` as the next `after`, until `remaining` is 0.",
      {
        after: z
          .string()
          .regex(/^(0?|[\da-f]+-\d{1,15})$/, { error: "must be a cursor from an earlier reply" })
          .optional(),
        limit,
      },
      ({ after, limit }) => readingsAfter(after, limit),
    ),
    get(
      "/api/v1/events",
      "The bus, live, as server-sent events.",
      { prefix: z.string().max(1024).default("devices/") },
      ({ prefix }, isAllowed) => openStream(prefix, isAllowed),
      { mediaType: "text/event-stream" },
    ),
    get(
      "/api/v1/replay",
      "Sends a destination its readings again, from a time on.",
      { destination: z.string(), from: z.string() },
      ({ destination, from }) => rpc.call("platform.forwarder", "replay", destination, from),
      { method: "post", role: "admin" },
    ),
  ];
}
