// What the Energy page shows, from its address, and the report that it takes.
import { tagOf } from "../../../../../src/common/tags.ts";
import type { CounterListing } from "../../../energy/contract.ts";

/** In the picker. A report can reach five years back. */
const MONTHS_OFFERED = 60;

/** Each is a key of the page's address. */
export interface EnergyView {
  /** Like `2026-11`. */
  month: string;
  /** The name that the counters have in their devices, or `*`. */
  point: string;
  /** A tag's key, or empty for single meters. */
  tag: string;
  by: "total" | "day" | "month";
  /** By day or month: the `topic` of the rows to show. */
  of: string;
  /** An interval, and after a slash the step that it slides by. */
  demand: string;
}

export interface EnergyChoices {
  months: string[];
  points: string[];
  tags: string[];
  /** The `topic` of each row of totals. */
  subjects: string[];
}

const pointOf = (topic: string): string => topic.slice(topic.lastIndexOf("/") + 1);
const asGlob = (text: string): string => text.replace(/[*?[]/g, "[$&]");
const distinct = (texts: string[]): string[] => [...new Set(texts)];

function monthAfter(month: string, count: number): string {
  const number = 12 * Number(month.slice(0, 4)) + Number(month.slice(5)) - 1 + count;
  return `${Math.floor(number / 12)}-${String((number % 12) + 1).padStart(2, "0")}`;
}

function monthAt(time: number, timeZone: string): string {
  const parts = new Intl.DateTimeFormat("en-US", { timeZone, year: "numeric", month: "2-digit" }).formatToParts(time);
  return ["year", "month"].map((name) => parts.find(({ type }) => type === name)?.value).join("-");
}

/** Whatever the address has that is no choice gives way to the default, which is the first. */
export function viewOf(
  query: URLSearchParams,
  counters: readonly CounterListing[],
  { now, timezone }: { now: number; timezone: string },
): { view: EnergyView; choices: EnergyChoices } {
  const pick = <Choice extends string>(key: keyof EnergyView, among: readonly Choice[]): Choice =>
    among.find((choice) => choice === query.get(key)) ?? (among[0] as Choice);
  const present = monthAt(now, timezone);
  const months = Array.from({ length: MONTHS_OFFERED }, (_, at) => monthAfter(present, -at));
  const names = distinct(counters.map(({ topic }) => pointOf(topic))).sort();
  // A template has several counters a meter, and it is the import that is billed.
  const points = distinct([...names.filter((name) => name === "ImportEnergy"), "*", ...names]);
  const point = pick("point", points);
  const chosen = counters.filter(({ topic }) => point === "*" || pointOf(topic) === point);
  const tags = ["", ...distinct(chosen.flatMap((counter) => Object.keys(counter.tags))).sort()];
  const tag = pick("tag", tags);
  const subjects = distinct(
    chosen.map(({ topic, tags }) => {
      const value = tagOf(tags, tag);
      return tag === "" ? topic : value === undefined ? `no ${tag}` : `${tag}=${value}`;
    }),
  );
  const by = pick("by", ["total", "day", "month"] as const);
  const view = {
    month: pick("month", months),
    point,
    tag,
    by,
    of: pick("of", subjects),
    demand: pick("demand", DEMANDS),
  };
  return { view, choices: { months, points, tags, subjects } };
}

export const DEMANDS = ["15m", "5m", "10m", "30m", "60m", "15m/1m", "15m/5m", "30m/1m", "30m/5m"];

/** By month, it covers the twelve that end with the chosen one. */
export function reportParamsOf({ month, point, tag, by, of, demand }: EnergyView) {
  const [interval, sliding] = demand.split("/");
  const isOne = by !== "total";
  return {
    topic: isOne && tag === "" ? asGlob(of) : point === "*" ? undefined : `*/${asGlob(point)}`,
    tag: isOne && of.startsWith(`${tag}=`) && tag !== "" ? of : undefined,
    ...(by === "month" ? { from: `${monthAfter(month, -11)}-01`, to: `${monthAfter(month, 1)}-01` } : { month }),
    by: [tag === "" ? "meter" : `tag:${tag}`, ...(isOne ? [by] : [])].join(),
    demand: interval,
    sliding,
  };
}
