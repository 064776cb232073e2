import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { DAY, HOUR, MINUTE, SECOND } from "../../../../../src/common/duration.ts";
import { hasRole } from "../../../../../src/common/roles.ts";
import type { PinnedChart } from "../../routes/charts.ts";
import { api, GATEWAY, hostApi, urlOf, useAction, useLive } from "../api.ts";
import { Card, Dialog, Empty, Field, Form, Loaded, Tabs } from "../parts/basics.tsx";
import { Chart, type ChartRange } from "../parts/chart.tsx";
import { linkTo, usePlace, useSite } from "../site.ts";

const SPANS = [
  [MINUTE, "1m"],
  [HOUR, "1h"],
  [DAY, "1d"],
  [7 * DAY, "7d"],
  [30 * DAY, "30d"],
  [365 * DAY, "1y"],
] as const;
const TYPES = [
  ["line", "Line"],
  ["step", "Steps"],
  ["bars", "Bars"],
] as const;
const REFRESHES = [
  [5 * SECOND, "5 seconds"],
  [MINUTE, "1 minute"],
  [5 * MINUTE, "5 minutes"],
  [HOUR, "1 hour"],
] as const;
const [SHORTEST, LONGEST] = [10 * SECOND, 3660 * DAY];
const [MOST_TOPICS, MOST_OFFERED] = [8, 50];

const PIN = GATEWAY === undefined ? "Pin to the overview" : "Pin to Central's dashboard";

interface View extends ChartRange, Pick<PinnedChart, "topics" | "type"> {}

function Picker({
  chosen,
  onChoose,
  onClose,
}: {
  chosen: readonly string[];
  onChoose(topic: string): void;
  onClose(): void;
}): JSX.Element {
  const live = useLive(() => api("get /topics"), null);
  const [search, setSearch] = useState("");
  const words = search.toLowerCase().split(/\s+/);
  return (
    <Dialog title="Add a point" onClose={onClose}>
      <input
        type="search"
        aria-label="Search the history"
        placeholder="Search the history"
        value={search}
        onInput={(event) => setSearch(event.currentTarget.value)}
      />
      <Loaded live={live}>
        {(all) => {
          const found = all.filter(
            (topic) => !chosen.includes(topic) && words.every((word) => topic.toLowerCase().includes(word)),
          );
          return (
            <div class="choices">
              {found.slice(0, MOST_OFFERED).map((topic) => (
                <button key={topic} type="button" onClick={() => onChoose(topic)}>
                  {topic}
                </button>
              ))}
              {found.length === 0 && <Empty>The history has no such point.</Empty>}
              {found.length > MOST_OFFERED && <Empty>And {found.length - MOST_OFFERED} more.</Empty>}
            </div>
          );
        }}
      </Loaded>
    </Dialog>
  );
}

function PinDialog({ view: { topics, type, span }, onClose }: { view: View; onClose(): void }): JSX.Element {
  async function pin({ title = "", refresh, type: chosen }: Record<string, string>): Promise<void> {
    await hostApi("post /charts", {
      gateway: GATEWAY,
      title,
      topics,
      type: TYPES.find(([known]) => known === chosen)?.[0] ?? type,
      span_ms: span,
      refresh_ms: Number(refresh),
    });
    location.href = GATEWAY === undefined ? linkTo("") : `./${linkTo("dashboard")}`;
  }
  return (
    <Dialog title={PIN} onClose={onClose}>
      <Form action={useAction()} submit="Pin" onSubmit={pin}>
        <Field
          label="Title"
          name="title"
          value={topics
            .map((topic) => topic.split("/").at(-1))
            .join(", ")
            .slice(0, 100)}
          required
        />
        <Field label="Type" name="type" choices={TYPES} value={type} />
        <Field label="Refresh every" name="refresh" choices={REFRESHES} value={MINUTE} />
      </Form>
    </Dialog>
  );
}

/** The view is in the address, so that it can be shared, and Back undoes a zoom. */
export function Trends(): JSX.Element {
  const { now, principal } = useSite();
  const { query } = usePlace();
  const [dialog, setDialog] = useState<"pick" | "pin">();
  const within = (length: number): number => Math.round(Math.min(LONGEST, Math.max(SHORTEST, length)));
  const view: View = {
    topics: query.getAll("topic").slice(0, MOST_TOPICS),
    type: TYPES.find(([type]) => type === query.get("type"))?.[0] ?? "line",
    span: within(Number(query.get("span")) || DAY),
    end: Math.min(Math.abs(Number(query.get("end"))), 8e12) || undefined,
  };
  const { topics, type, span, end = now() } = view;
  function show(change: Partial<View>): void {
    const next = { ...view, ...change };
    const ending: [string, string][] =
      next.end === undefined || next.end >= now() ? [] : [["end", String(Math.round(next.end))]];
    location.hash = linkTo("trends", [
      ...next.topics.map((topic): [string, string] => ["topic", topic]),
      ["span", String(within(next.span))],
      ["type", next.type],
      ...ending,
    ]);
    setDialog(undefined);
  }
  const zoom = (by: number): void => show({ span: span * by, end: view.end && end + (span * (by - 1)) / 2 });
  const moves = [
    ["Earlier", "‹", () => show({ end: end - span / 2 })],
    ["Zoom out", "−", () => zoom(3)],
    ["Zoom in", "+", () => zoom(1 / 3)],
    ["Later", "›", () => show({ end: end + span / 2 })],
  ] as const;
  const csv = urlOf("get /history.csv", {
    topics: JSON.stringify(topics),
    from: new Date(end - span).toISOString(),
    to: view.end ? new Date(end).toISOString() : undefined,
  });
  return (
    <Card
      title="Chart"
      aside={
        <Tabs
          label="Range"
          choices={SPANS}
          chosen={view.end ? undefined : span}
          onChoose={(length) => show({ span: length, end: undefined })}
        />
      }
    >
      <div class="side start">
        {topics.map((topic) => (
          <button
            key={topic}
            type="button"
            class="chip"
            aria-label={`Remove ${topic}`}
            onClick={() => show({ topics: topics.filter((other) => other !== topic) })}
          >
            {topic} ✕
          </button>
        ))}
        {topics.length < MOST_TOPICS && (
          <button type="button" class={topics.length === 0 ? "primary" : undefined} onClick={() => setDialog("pick")}>
            Add a point
          </button>
        )}
      </div>
      {topics.length === 0 ? (
        <Empty>Add up to eight points, to see them on one chart. Drag across it to zoom.</Empty>
      ) : (
        <>
          <Chart
            topics={topics}
            type={type}
            range={{ span, end: view.end }}
            refresh={Math.max(2 * SECOND, span / 1000)}
            height={innerWidth < 700 ? 260 : 400}
            onZoom={show}
          />
          <div class="side start">
            <div class="tabs">
              {moves.map(([label, sign, move]) => (
                <button key={label} type="button" aria-label={label} title={label} onClick={move}>
                  {sign}
                </button>
              ))}
            </div>
            <Tabs label="Type" choices={TYPES} chosen={type} onChoose={(chosen) => show({ type: chosen })} />
            <a class="button" href={csv} download>
              Download CSV
            </a>
            {hasRole(principal.role, "writer") && (
              <button type="button" onClick={() => setDialog("pin")}>
                {PIN}
              </button>
            )}
          </div>
        </>
      )}
      {dialog === "pick" && (
        <Picker
          chosen={topics}
          onChoose={(topic) => show({ topics: [...topics, topic] })}
          onClose={() => setDialog(undefined)}
        />
      )}
      {dialog === "pin" && <PinDialog view={view} onClose={() => setDialog(undefined)} />}
    </Card>
  );
}
