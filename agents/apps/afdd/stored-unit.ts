// A device's history as periods, and as series to compare.
import { DAY, formatTime, MINUTE, type Services } from "../../../src/index.ts";
import type { Settings } from "./config.ts";
import { candidatesIn, type InputMatch, matchInputs, preferring } from "./input-names.ts";
import { type Input, isStatus, type Series, sampleAt } from "./inputs.ts";
import { Aggregator, type Period, usualIntervalOf } from "./periods.ts";
import { chooseSeries, type SeriesChoice } from "./series-choice.ts";
import { type PointMeta, seriesOf } from "./unit.ts";

/** How much is read at a time, so that a year's samples are never in memory together, and polls get their turns. */
const STRETCH = 2 * DAY;

type Historian = Services["historian"];
type StoredMeta = PointMeta & { type?: string };

/** The points of one device that the history has, matched to the diagnostics' inputs. Times are milliseconds since 1970. */
export class StoredUnit {
  private constructor(
    private readonly historian: Historian,
    private readonly device: string,
    private readonly settings: Settings,
    readonly match: InputMatch,
    private readonly meta: Record<string, StoredMeta>,
  ) {}

  /** Undefined if the history has nothing of it. `preferred` are the points chosen earlier, where there is a choice. */
  static async find(
    historian: Historian,
    device: string,
    settings: Settings,
    preferred: InputMatch["names"],
  ): Promise<StoredUnit | undefined> {
    const root = `${device.toLowerCase()}/`;
    const points = (await historian.get_topic_list())
      .filter((topic) => topic.toLowerCase().startsWith(root) && !topic.includes("/", root.length))
      .map((topic) => topic.slice(root.length));
    if (points.length === 0) return undefined;
    const match = preferring(matchInputs(points, settings, "point"), preferred);
    const topics = candidatesIn(match).flatMap(([, names]) => names.map((name) => `${device}/${name}`));
    const meta = topics.length === 0 ? {} : await historian.get_topics_metadata({ topics });
    return new StoredUnit(historian, device, settings, match, meta as Record<string, StoredMeta>);
  }

  preferring(preferred: InputMatch["names"]): StoredUnit {
    return new StoredUnit(this.historian, this.device, this.settings, preferring(this.match, preferred), this.meta);
  }

  /** Also gives the milliseconds between samples, as they were at the end. */
  async periods(
    from: number,
    to: number,
    zone: string,
    isHourly = false,
  ): Promise<{ periods: Period[]; interval: number }> {
    const { sampling_rate, aggregate_data } = this.settings;
    const aggregator = new Aggregator({ sampling_rate, aggregate_data: aggregate_data || isHourly }, zone, MINUTE);
    const named = candidatesIn(this.match).map(([input, names]): [Input, string[]] => [input, names.slice(0, 1)]);
    const periods: Period[] = [];
    let interval = MINUTE;
    for (let start = from, end = from; start < to; start = end) {
      end = Math.min(to, MINUTE * Math.floor((start + STRETCH) / MINUTE));
      const { times, series } = await this.read(named, start, end);
      const chosen = series.map(([input, [first]]): [Input, Series] => [input, first as Series]);
      const samples = times.map((time, row) => sampleAt(time, row, chosen));
      if (samples.length > 1) interval = usualIntervalOf(samples);
      aggregator.expect(interval);
      for (const sample of samples) {
        const ended = aggregator.add(sample);
        if (ended) periods.push(ended);
      }
    }
    return { periods: [...periods, aggregator.finish()].filter((period) => period !== undefined), interval };
  }

  /** Compares the points that tell of one thing, over a week at most. Undefined if there are none such. */
  async choose(from: number, to: number): Promise<SeriesChoice<Series> | undefined> {
    if (Object.keys(this.match.alternatives).length === 0) return undefined;
    return chooseSeries((await this.read(candidatesIn(this.match), from, to)).series, this.settings);
  }

  private async read(
    named: readonly [Input, string[]][],
    from: number,
    to: number,
  ): Promise<{ times: number[]; series: [Input, Series[]][] }> {
    const byName = new Map<string, Map<number, unknown>>();
    for (const [input, names] of named)
      for (const name of names) byName.set(name, await this.minutesOf(input, name, from, to));
    const times = [...new Set([...byName.values()].flatMap((minutes) => [...minutes.keys()]))].sort((a, b) => a - b);
    const convert = (input: Input, name: string): Series => {
      const raw = times.map((time) => byName.get(name)?.get(time));
      return seriesOf(input, name, raw, this.meta[`${this.device}/${name}`], this.settings);
    };
    return { times, series: named.map(([input, names]) => [input, names.map((name) => convert(input, name))]) };
  }

  /** One value for each minute that has any. Text has no mean, so it is fetched as it is. */
  private async minutesOf(input: Input, name: string, from: number, to: number): Promise<Map<number, unknown>> {
    const topic = `${this.device}/${name}`;
    const range = { topic, start: formatTime(1000 * from), end: formatTime(1000 * to) };
    const values =
      this.meta[topic]?.type === "string"
        ? // A query of one topic gives a list.
          (((await this.historian.query(range)).values ?? []) as [string, unknown][])
        : (await this.historian.query_buckets({ ...range, period: "1m" })).buckets.map(
            ({ time, min, max, mean }): [string, unknown] => [
              time,
              isStatus(input) ? (2 * Number(mean) >= Number(min) + Number(max) ? max : min) : mean,
            ],
          );
    return new Map(values.map(([time, value]) => [MINUTE * Math.floor(Date.parse(time) / MINUTE), value]));
  }
}
