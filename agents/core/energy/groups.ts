// Which meters are added up in one row.
import { PlenumError } from "../../../src/common/errors.ts";
import { suggest } from "../../../src/common/suggest.ts";
import { tagOf } from "../../../src/common/tags.ts";
import { unitOf } from "../../../src/common/units.ts";
import type { Meter } from "./meters.ts";

export interface MeterGroup {
  /** The `topic` of its rows. */
  name: string;
  /** All count one quantity. The rows are in the units of the first. */
  meters: [Meter, ...Meter[]];
  isByTag: boolean;
}

/** A meter's import, export and total would all inherit its device's tag, and their sum means nothing. */
function refuseDoubleCounting(name: string, meters: readonly Meter[], key: string): void {
  const inheriting = meters.filter(({ ownTags, isNamed }) => !isNamed && tagOf(ownTags, key) === undefined);
  const byDevice = Map.groupBy(inheriting, ({ topic }) => topic.slice(0, topic.lastIndexOf("/")));
  const [first, second] = byDevice.values().find(({ length }) => length > 1) ?? [];
  if (!first || !second) return;
  const pattern = `*${first.topic.slice(first.topic.lastIndexOf("/"))}`;
  throw new PlenumError(
    "InvalidParams",
    `"${name}" would add up ${first.topic} and ${second.topic}, which one meter counts. Name the points to add, with a topic like "${pattern}", or put the tag on those points.`,
  );
}

/** Without a key, each meter is a group. Meters of one tag that count different things make a group each. */
export function groupsOf(meters: readonly Meter[], key: string | undefined): MeterGroup[] {
  if (key === undefined) return meters.map((meter) => ({ name: meter.topic, meters: [meter], isByTag: false }));
  if (!meters.some(({ tags }) => tagOf(tags, key) !== undefined)) {
    const keys = new Set(meters.flatMap(({ tags }) => Object.keys(tags ?? {})));
    throw new PlenumError(
      "InvalidParams",
      `None of these counters has the tag "${key}". ${suggest(key, [...keys])}`.trim(),
    );
  }
  const order = new Intl.Collator("en", { numeric: true });
  const byValue = [...Map.groupBy(meters, ({ tags }) => tagOf(tags, key))];
  byValue.sort(([a], [b]) =>
    a === undefined || b === undefined ? Number(a === undefined) - Number(b === undefined) : order.compare(a, b),
  );
  return byValue.flatMap(([value, tagged]) => {
    const name = value === undefined ? `no ${key}` : `${key}=${value}`;
    return [...Map.groupBy(tagged, ({ units }) => unitOf(units)?.quantity ?? units).values()].map((alike) => {
      refuseDoubleCounting(name, alike, key);
      return { name, meters: alike as MeterGroup["meters"], isByTag: true };
    });
  });
}
