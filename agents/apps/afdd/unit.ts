// A device's points as samples: from its polls, and from its history.

import type { PollMessage } from "../../../src/index.ts";
import { DAY, formatTime, isOn, MINUTE, type Services } from "../../../src/index.ts";
import type { Settings } from "./config.ts";
import {
  foundIn,
  type Input,
  type InputMatch,
  MEASURES,
  matchInputs,
  measureOf,
  type Sample,
  STATUSES,
  sourcesText,
  unitsIn,
  VALVE_SLACK,
} from "./inputs.ts";
import type { Trend } from "./trend-file.ts";

/** The historian gives 20,000 buckets at most. */
const STRETCH = 7 * DAY;

type Meta = NonNullable<PollMessage[1]>;

export function sampleOf(
  time: number,
  [values, meta = {}]: PollMessage,
  { names }: InputMatch,
  settings: Settings,
): Sample {
  const sample: Sample = { time };
  for (const input of MEASURES) {
    const name = names[input] ?? "";
    sample[input] = measureOf(
      input,
      values[name],
      settings.units ?? unitsIn(meta[name]?.units ?? ""),
      settings.damper_scale ?? 100,
    );
  }
  for (const input of STATUSES) {
    const { [names[input] ?? ""]: value } = values;
    const { units = "", states } = meta[names[input] ?? ""] ?? {};
    sample[input] = typeof value === "number" && /%|percent/i.test(units) ? value > VALVE_SLACK : isOn(value, states);
  }
  return sample;
}

/** One value for each minute that has any. Text has no mean, so it is fetched as it is. */
async function minutesOf(
  historian: Services["historian"],
  topic: string,
  input: Input,
  type: unknown,
  from: number,
  to: number,
): Promise<[string, unknown][]> {
  const range = { topic, start: formatTime(1000 * from), end: formatTime(1000 * to) };
  // A query of one topic gives a list.
  if (type === "string") return ((await historian.query(range)).values ?? []) as [string, unknown][];
  const { buckets } = await historian.query_buckets({ ...range, period: "1m" });
  const isStatus = (STATUSES as readonly string[]).includes(input);
  return buckets.map(({ time, min, max, mean }) => [
    time,
    isStatus ? (2 * mean >= Number(min) + Number(max) ? max : min) : mean,
  ]);
}

/** `from` and `to` are milliseconds since 1970. */
export async function storedTrend(
  historian: Services["historian"],
  device: string,
  settings: Settings,
  zone: string,
  from: number,
  to: number,
): Promise<Trend> {
  const root = `${device.toLowerCase()}/`;
  const points = (await historian.get_topic_list())
    .filter((topic) => topic.toLowerCase().startsWith(root) && !topic.includes("/", root.length))
    .map((topic) => topic.slice(root.length));
  if (points.length === 0)
    return { samples: [], zone, lacksMixedAir: false, assumptions: [`The history has nothing of ${device}.`] };
  const match = matchInputs(points, settings, "point");
  const found = foundIn(match.names);
  const byTopic = (await historian.get_topics_metadata({
    topics: found.map(([, name]) => `${device}/${name}`),
  })) as Record<string, Meta[string] & { type?: string }>;
  const meta = Object.fromEntries(found.map(([, name]) => [name, byTopic[`${device}/${name}`]]));
  const samples: Sample[] = [];
  for (let start = from; start < to; start += STRETCH) {
    const polls = new Map<number, PollMessage[0]>();
    for (const [input, name] of found)
      for (const [time, value] of await minutesOf(
        historian,
        `${device}/${name}`,
        input,
        meta[name]?.type,
        start,
        Math.min(to, start + STRETCH),
      ))
        polls.getOrInsert(MINUTE * Math.floor(Date.parse(time) / MINUTE), {})[name] = value;
    for (const [time, values] of [...polls].sort(([a], [b]) => a - b))
      samples.push(sampleOf(time, [values, meta], match, settings));
  }

  return {
    samples,
    zone,
    lacksMixedAir: match.lacksMixedAir,
    assumptions: [`Of the unit's points, ${sourcesText(found)}.`, ...match.remarks],
  };
}
