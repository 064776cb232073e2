// One page for a building's owner, which needs nothing beside it.
import { markupText } from "../../../src/index.ts";
import type { FaultFinding, FaultSummary } from "./findings.ts";
import { basisOf, factsOf, unjudgedText, verdictOf } from "./wording.ts";

const STYLE = `
body { margin: 0 auto; max-width: 720px; padding: 24px 16px; font: 16px/1.5 system-ui, sans-serif; color: #16232a; background: #fff; overflow-wrap: anywhere }
h1 { margin: 0; font-size: 26px } h2 { margin: 0 0 8px; font-size: 20px } h3 { margin: 12px 0 0; font-size: 16px }
section { margin-top: 24px; padding-top: 20px; border-top: 1px solid #dfe5e8; break-inside: avoid }
.verdict { padding: 12px 16px; border-radius: 8px; background: #eef2f3; font-size: 18px }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 2px 16px } dt, small, .notes { color: #55666f } dd { margin: 0 }
ul { margin: 4px 0; padding-left: 22px } svg { width: 100%; height: auto }`;

const list = (items: readonly string[]): string =>
  `<ul>${items.map((item) => `<li>${markupText(item)}</li>`).join("")}</ul>`;

const notes = (title: string, items: readonly string[]): string =>
  items.length === 0 ? "" : `<section class="notes"><h2>${title}</h2>${list(items)}</section>`;

function sectionOf(finding: FaultFinding, zone: string): string {
  const facts = factsOf(finding, zone).map(([label, text]) => `<dt>${label}</dt><dd>${markupText(text)}</dd>`);
  return `<section>
<h2>${markupText(finding.title)} <small>(code ${finding.codes.join(", ")})</small></h2>
<p>${markupText(finding.meaning)}</p>
<dl>${facts.join("")}</dl>
${finding.chart}
<h3>What to check</h3>${list(finding.checks)}
</section>`;
}

export function reportOf(summary: FaultSummary): string {
  const { subject, timezone, findings, not_judged, notices = [] } = summary;
  const title = `Fault report: ${markupText(subject)}`;
  const method =
    "Waste is the electricity to cool air that was warmer than it needed to be. It comes from the unit's size and efficiency, and was not metered.";
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title>
<style>${STYLE}</style>
<h1>${title}</h1>
<p class="verdict">${markupText(verdictOf(summary))}</p>
${findings.map((finding) => sectionOf(finding, timezone)).join("\n")}
${notes("To look into", notices)}
${notes("What could not be checked", not_judged.map(unjudgedText))}
${notes("What this rests on", [...basisOf(summary), method])}
</html>
`;
}
