// Sentences that the report and the console share.
import { plural } from "../../../src/helpers.ts";
import type { FaultFinding, FaultSummary } from "./findings.ts";

const hoursText = (hours: number): string =>
  hours < 1.5 ? plural(Math.max(1, Math.round(60 * hours)), "minute") : plural(Math.round(hours), "hour");

const energyText = (kwh: number): string =>
  kwh < 1 ? "less than 1 kWh" : `about ${plural(Math.round(kwh), "kWh", "kWh")}`;

export const timeText = (time: number, timeZone: string): string =>
  new Date(time).toLocaleString("en-GB", { timeZone, dateStyle: "medium", timeStyle: "short" });

export function verdictOf({ span, findings, hours_running, lacking, timezone }: FaultSummary): string {
  if (!span) return "There are no readings for this time.";
  const waste = findings.reduce((sum, { waste_kwh }) => sum + (waste_kwh ?? 0), 0);
  const found = findings.length === 0 ? "No fault was found" : `${plural(findings.length, "fault")} showed`;
  const running = hours_running > 0 ? `The fan ran for ${hoursText(hours_running)}.` : "The fan was never seen to run.";
  const cost = waste > 0 ? ` The estimated waste is ${energyText(waste)}.` : "";
  const gap =
    lacking.length > 0 ? `Most checks could not be made, since there are no readings of ${lacking.join(" or ")}. ` : "";
  return `${gap}${found} between ${timeText(span[0], timezone)} and ${timeText(span[1], timezone)}. ${running}${cost}`;
}

export function factsOf(
  { first, last, hours, hours_judged, waste_kwh }: FaultFinding,
  zone: string,
): [label: string, text: string][] {
  return [
    ["When", `From ${timeText(first, zone)} to ${timeText(last, zone)}`],
    ["How long", `${hoursText(hours)}, of the ${hoursText(hours_judged)} in which it could be judged`],
    [
      "Estimated waste",
      waste_kwh === null ? "Not estimated" : energyText(waste_kwh).replace(/^./, (letter) => letter.toUpperCase()),
    ],
  ];
}

/** The assumptions that are not shown already, as notices. */
export const basisOf = ({ assumptions, notices = [] }: FaultSummary): string[] =>
  assumptions.filter((line) => !notices.includes(line));

export const unjudgedText = (title: string): string =>
  `It could not be told whether ${title.replace(/^./, (letter) => letter.toLowerCase())}.`;
