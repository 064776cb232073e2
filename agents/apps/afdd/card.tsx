import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { MINUTE } from "../../../src/helpers.ts";
import { type AppCard, agentClient, type CardProps, Loaded, Tabs, useLive } from "../../core/web/console/card-api.ts";
import type { AfddContract } from "./contract.ts";
import { basisOf, factsOf, unjudgedText, verdictOf } from "./wording.ts";

const SPANS = [
  ["1d", "Day"],
  ["7d", "Week"],
  ["30d", "Month"],
] as const;

const List = ({ items }: { items: readonly string[] }): JSX.Element => (
  <ul>
    {items.map((item) => (
      <li key={item}>{item}</li>
    ))}
  </ul>
);

function Body({ identity }: CardProps): JSX.Element {
  const [span, setSpan] = useState<string>("7d");
  const live = useLive(
    () => agentClient<AfddContract>(identity).get_report({ start: `now -${span}` }),
    span,
    10 * MINUTE,
  );
  return (
    <div class="diagnosis">
      <Tabs label="Span" choices={SPANS} chosen={span} onChoose={setSpan} />
      <Loaded live={live}>
        {(summary) => (
          <>
            <p
              class={`notice ${summary.findings.length + summary.lacking.length > 0 ? "warn" : summary.hours_running > 0 ? "good" : "idle"}`}
            >
              {summary.subject}: {verdictOf(summary)}
            </p>
            {summary.notices?.map((notice) => (
              <p key={notice} class="notice idle">
                {notice}
              </p>
            ))}
            {summary.findings.map((finding, at) => (
              <details key={finding.title} open={at === 0}>
                <summary>{finding.title}</summary>
                <p>{finding.meaning}</p>
                <List items={factsOf(finding, summary.timezone).map((fact) => fact.join(": "))} />
                {/* As a picture it can run nothing, even where it comes from another gateway. */}
                <img
                  src={`data:image/svg+xml,${encodeURIComponent(finding.chart)}`}
                  alt={`The readings, with the times shaded at which: ${finding.title}`}
                />
                <strong>What to check</strong>
                <List items={finding.checks} />
              </details>
            ))}
            <details>
              <summary>What this rests on</summary>
              <List items={[...basisOf(summary), ...summary.not_judged.map((title) => unjudgedText(title))]} />
            </details>
          </>
        )}
      </Loaded>
    </div>
  );
}

export const card: AppCard = { title: "Faults", Body, isTall: true };
