// Writes a statement as HTML. A page has nothing of any other meter or tenant, so each can be handed out by itself.
import type { CalendarUnit } from "../../../src/common/calendar-periods.ts";
import { formatDuration } from "../../../src/common/duration.ts";
import { markupText } from "../../../src/common/text.ts";
import { type Bar, chartShapes, consumptionBars, demandBars, legendOf, type Shape } from "./bar-chart.ts";
import { type EnergyRow, STATEMENT_POLICY } from "./contract.ts";
import { columnText, coverageText, momentText, monthText, numberText, quantityText } from "./figure-text.ts";
import type { DemandInterval } from "./request.ts";
import { STATEMENT_STYLE } from "./statement-style.ts";

/** What all pages share. Times are RFC 3339, with the site's offset. */
export interface StatementHeading {
  site: string;
  timezone: string;
  from: string;
  to: string;
  made: string;
  /** Of each page's `rows`. */
  unit: CalendarUnit;
  tagKey: string | undefined;
  demand: DemandInterval;
}

export interface StatementPage {
  total: EnergyRow;
  /** One for each day or month. */
  rows: EnergyRow[];
  /** By tag only: the total of each meter. */
  meters: EnergyRow[];
}

const [CHART_WIDTH, CHART_HEIGHT, TABLE_COLUMNS] = [688, 136, 5];
const HATCH =
  '<svg class="patterns" aria-hidden="true"><pattern id="hatch" width="4" height="4" patternUnits="userSpaceOnUse" patternTransform="rotate(45)"><rect width="4" height="4" fill="#fff"/><rect width="1.5" height="4" fill="#d2600a"/></pattern></svg>';
const LEGEND_SHAPES: Record<string, string> = {
  estimated: '<rect class="estimated" x="1" y="1" width="10" height="10"/>',
  partial: '<circle class="partial" cx="6" cy="6" r="3"/>',
  unknown: '<text class="unknown" x="3" y="10">?</text>',
};

/** Every text that is not ours goes through this. */
const element = (tag: string, text: string): string => `<${tag}>${markupText(text)}</${tag}>`;

function shapeOf({ tag, attributes, text = "", title }: Shape): string {
  const pairs = Object.entries(attributes).map(([name, value]) => ` ${name}="${value}"`);
  return `<${tag}${pairs.join("")}>${title ? element("title", title) : ""}${markupText(text)}</${tag}>`;
}

function chartOf(title: string, bars: readonly Bar[]): string {
  const shapes = chartShapes(bars, CHART_WIDTH, CHART_HEIGHT).map(shapeOf);
  const keys = legendOf(bars).map(
    ([name, words]) => `<span><svg viewBox="0 0 12 12" aria-hidden="true">${LEGEND_SHAPES[name]}</svg>${words}</span>`,
  );
  return `<figure><figcaption>${element("h2", title)}${keys.join("")}</figcaption>
<svg viewBox="0 0 ${CHART_WIDTH} ${CHART_HEIGHT}" role="img" aria-label="${markupText(title)}">${shapes.join("")}</svg></figure>`;
}

function tableOf(headings: readonly string[], rows: readonly string[][]): string {
  const line = (tag: string, cells: readonly string[]): string =>
    `<tr>${cells.map((cell) => element(tag, cell)).join("")}</tr>`;
  return `<table><thead>${line("th", headings)}</thead><tbody>${rows.map((cells) => line("td", cells)).join("")}</tbody></table>`;
}

/** In columns side by side, so that a month takes little of the page. */
function periodTables(rows: readonly EnergyRow[], bars: readonly Bar[], unit: CalendarUnit): string {
  const cells = rows.map(({ consumption, coverage }, at) => [
    `${bars[at]?.label}${coverage < 1 && consumption !== null ? " ○" : ""}`,
    consumption === null ? "unknown" : columnText(consumption),
  ]);
  const depth = Math.ceil(cells.length / TABLE_COLUMNS);
  const tables = Array.from({ length: Math.ceil(cells.length / depth) }, (_, column) =>
    tableOf(
      [unit === "day" ? "Day" : "Month", rows[0]?.units ?? ""],
      cells.slice(column * depth, (column + 1) * depth),
    ),
  );
  return `<div class="periods">${tables.join("")}</div>`;
}

function meterTable(meters: readonly EnergyRow[]): string {
  const rows = meters.map(({ topic, consumption, estimated, units, coverage }) => [
    topic,
    quantityText(consumption, units),
    consumption === null ? "" : quantityText(estimated, units),
    coverageText(coverage),
  ]);
  return tableOf(["Meter", "Consumption", "Of it estimated", "Coverage"], rows);
}

function periodText({ from, to }: StatementHeading): string {
  const monthNumber = (time: string): number => 12 * Number(time.slice(0, 4)) + Number(time.slice(5, 7));
  const isMonth =
    [from, to].every((time) => time.includes("-01T00:00:00")) && monthNumber(to) === monthNumber(from) + 1;
  return isMonth ? monthText(from) : `${momentText(from)} to ${momentText(to)}`;
}

function figuresOf({ demand }: StatementHeading, total: EnergyRow): string {
  const { consumption, estimated, units, peak_demand, peak_at, demand_units, coverage } = total;
  const figure = (name: string, value: string, note: string): string =>
    `<div><dt>${name}</dt><dd>${markupText(value)}${element("small", note)}</dd></div>`;
  const ofEstimate = estimated > 0 ? `${quantityText(estimated, units)} of it is estimated` : "None of it is estimated";
  return `<dl>${[
    figure("Consumption", quantityText(consumption, units), consumption === null ? "" : ofEstimate),
    figure(
      "Peak demand",
      quantityText(peak_demand, demand_units),
      peak_at ? `${lengthText(demand.length)} from ${momentText(peak_at)}` : "",
    ),
    figure("Coverage", coverageText(coverage), "of the time was measured"),
  ].join("")}</dl>`;
}

function lengthText(micros: number): string {
  const minutes = micros / 60e6;
  return Number.isInteger(minutes) ? `${numberText(minutes)} min` : formatDuration(micros / 1000);
}

function cautionOf({ to, made }: StatementHeading, { consumption, coverage }: EnergyRow): string {
  const texts = [
    Date.parse(to) > Date.parse(made) && "This period is not over.",
    consumption === null
      ? "Nothing is known of this period."
      : coverage < 1 && "Some of the time was not measured. The notes say what is estimated, and what is left out.",
  ].filter(Boolean);
  return texts.length > 0 ? `<p class="caution">${texts.join(" ")}</p>` : "";
}

function notesOf({ total, meters }: StatementPage): string {
  const ofMeters = meters.flatMap(({ topic, notes }) => notes.map((note) => `${topic}: ${note}`));
  const notes = [...(meters.length > 1 ? ofMeters : (meters[0] ?? total).notes), total.peak_note ?? []].flat();
  const items = notes.map((note) => element("li", note)).join("");
  return `<h2>Notes</h2>${items ? `<ul>${items}</ul>` : "<p>None: there was no gap, fault or swap.</p>"}`;
}

function footerOf({ demand, made }: StatementHeading, { meters }: StatementPage): string {
  const window =
    demand.step === demand.length
      ? `blocks of ${lengthText(demand.length)}`
      : `a window of ${lengthText(demand.length)} that slides by ${lengthText(demand.step)}`;
  const whose = meters.length > 1 ? " of the meters together," : "";
  return `<footer>Demand is the mean rate${whose} over ${window}, and is taken only from measured time. Figures are rounded, so their sum may differ in its last digit. Made by Plenum on ${momentText(made)}.</footer>`;
}

export function pageOf(heading: StatementHeading, page: StatementPage): string {
  const { site, timezone, from, to, unit, tagKey } = heading;
  const { total, rows, meters } = page;
  const isTagged = tagKey !== undefined && total.topic.startsWith(`${tagKey}=`);
  const about = ["Energy statement", site, meters.length === 1 && meters[0]?.topic].filter(Boolean).join(" · ");
  const bounds = [from, to].map((time) => `${momentText(time)} (UTC${time.slice(-6)})`).join(" up to ");
  const inUnits = (units: string): string => (units ? `, ${units}` : "");
  const bars = consumptionBars(rows, unit);
  return `<article>
<header>${element("p", about)}${element("h1", isTagged ? total.topic.slice(tagKey.length + 1) : total.topic)}
${element("strong", periodText(heading))}${element("small", `From ${bounds}. Times are those of ${timezone}.`)}</header>
${figuresOf(heading, total)}
${cautionOf(heading, total)}
${meters.length > 1 ? meterTable(meters) : ""}
${chartOf(`Consumption by ${unit}${inUnits(total.units)}`, bars)}
${periodTables(rows, bars, unit)}
${chartOf(`Highest demand of each ${unit}${inUnits(total.demand_units)}`, demandBars(rows, unit))}
${notesOf(page)}
${footerOf(heading, page)}
</article>`;
}

export const documentOf = (heading: StatementHeading, pages: readonly string[]): string => `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${STATEMENT_POLICY}">
${element("title", `Energy statement, ${periodText(heading)}`)}
<style>${STATEMENT_STYLE}</style>
${HATCH}
${pages.join("\n")}
</html>
`;
