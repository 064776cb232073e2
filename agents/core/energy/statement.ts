// Gathers what a printable statement shows: a page for each meter or tag value.
import { type CalendarUnit, calendarPeriodsIn, formatInZone } from "../../../src/common/calendar-periods.ts";
import { DAY } from "../../../src/common/duration.ts";
import { PlenumError } from "../../../src/common/errors.ts";
import { budgetFor } from "../../../src/common/memory-budget.ts";
import type { Steps } from "../../../src/common/steps.ts";
import type { EnergyRow } from "./contract.ts";
import type { EnergyParts } from "./parts.ts";
import { rowsByGroup, withoutFuture } from "./report.ts";
import type { ReportRequest } from "./request.ts";
import { documentOf, pageOf, type StatementHeading, type StatementPage } from "./statement-html.ts";

/** Microseconds. A longer range is charted by month, unless days are asked for. */
const LONGEST_BY_DAY = 1000 * 93 * DAY;
/** Of each kind, for each meter. A table tells of far fewer. */
const MOST_TOLD = 200;

function* htmlOf(heading: StatementHeading, pages: readonly StatementPage[]): Steps<string> {
  const texts: string[] = [];
  let length = 0;
  for (const page of pages) {
    texts.push(pageOf(heading, page));
    length += texts.at(-1)?.length ?? 0;
    if (length > budgetFor("longestReply") / 2)
      throw new PlenumError("TooLarge", "That statement would be too long. Ask for fewer counters, or a shorter time.");
    yield;
  }
  return documentOf(heading, texts);
}

/** One HTML document that needs nothing beside it. */
export async function energyStatement(parts: EnergyParts, asked: ReportRequest): Promise<string> {
  const { site, now } = parts;
  const { range, tagKey, demand } = asked;
  const request = { ...asked, mostTold: MOST_TOLD };
  const unit: CalendarUnit = asked.unit ?? (range.to - range.from > LONGEST_BY_DAY ? "month" : "day");
  const periods = [...calendarPeriodsIn(range, unit, site.timezone)];
  const byTopic = new Map<string, EnergyRow>();
  const groups = await rowsByGroup(parts, request, [range, ...periods], (row) => byTopic.set(row.topic, row));
  const pages = groups.map(([first, ...rows]): StatementPage => {
    const total = first as EnergyRow;
    return {
      total,
      rows: withoutFuture(rows, periods, now),
      meters: (total.meters ?? []).flatMap((topic) => byTopic.get(topic) ?? []),
    };
  });
  const [from = "", to = "", made = ""] = [range.from, range.to, now].map((time) => formatInZone(time, site.timezone));
  const heading = { site: site.name, timezone: site.timezone, from, to, made, unit, tagKey, demand };
  return parts.run(htmlOf(heading, pages));
}
