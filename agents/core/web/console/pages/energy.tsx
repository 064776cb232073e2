import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { consumptionBars, demandBars } from "../../../energy/bar-chart.ts";
import type { CounterListing, EnergyRow } from "../../../energy/contract.ts";
import { dayText, monthText, shortMonthText } from "../../../energy/figure-text.ts";
import { GATEWAY, slowApi, urlOf, useLive } from "../api.ts";
import { Card, Empty, Loaded, Tabs } from "../parts/basics.tsx";
import { EnergyChart } from "../parts/energy-chart.tsx";
import { EnergyTable } from "../parts/energy-table.tsx";
import { DEMANDS, type EnergyChoices, type EnergyView, reportParamsOf, viewOf } from "../parts/energy-view.ts";
import { MeterSwaps } from "../parts/meter-swaps.tsx";
import { linkTo, usePlace, useSite } from "../site.ts";

const ROWS = [
  ["total", "Totals"],
  ["day", "By day"],
  ["month", "By month"],
] as const;

const linkOf = (view: EnergyView): string => linkTo("energy", Object.entries(view));

function demandText(demand: string): string {
  const [interval, step] = demand.replaceAll("m", " min").split("/");
  return step ? `${interval}, sliding by ${step}` : `${interval} blocks`;
}

function Controls({ view, choices }: { view: EnergyView; choices: EnergyChoices }): JSX.Element {
  const go = (change: Partial<EnergyView>): void => location.assign(linkOf({ ...view, ...change }));
  const choice = (label: string, key: keyof EnergyView, values: string[], textOf = (value: string) => value) => (
    <label>
      <span>{label}</span>
      <select value={view[key]} onChange={(event) => go({ [key]: event.currentTarget.value })}>
        {values.map((value) => (
          <option key={value} value={value}>
            {textOf(value)}
          </option>
        ))}
      </select>
    </label>
  );
  return (
    <section class="card" aria-label="What to show">
      <Tabs label="Rows" choices={ROWS} chosen={view.by} onChoose={(by) => go({ by })} />
      <div class="controls">
        {choice(view.by === "month" ? "Up to" : "Month", "month", choices.months, shortMonthText)}
        {choices.points.length > 2 &&
          choice("Counters", "point", choices.points, (name) => (name === "*" ? "All" : name))}
        {choices.tags.length > 1 && choice("Add up by", "tag", choices.tags, (key) => (key ? `Tag ${key}` : "Meter"))}
        {choice("Demand", "demand", DEMANDS, demandText)}
        {view.by !== "total" && choice("Show", "of", choices.subjects)}
      </div>
    </section>
  );
}

/** The rows of one meter or tag value, in one unit. */
function Periods({ rows, unit }: { rows: EnergyRow[]; unit: "day" | "month" }): JSX.Element {
  const inUnits = (units = ""): string => (units ? `, ${units}` : "");
  return (
    <>
      <div class="grid">
        <EnergyChart title={`Consumption${inUnits(rows[0]?.units)}`} bars={consumptionBars(rows, unit)} />
        <EnergyChart title={`Highest demand${inUnits(rows[0]?.demand_units)}`} bars={demandBars(rows, unit)} />
      </div>
      <EnergyTable
        heading={unit === "day" ? "Day" : "Month"}
        rows={rows}
        nameOf={({ from }) => (unit === "day" ? dayText(from) : monthText(from))}
      />
    </>
  );
}

function Report({ view }: { view: EnergyView }): JSX.Element {
  const { by, of, tag, month } = view;
  const params = reportParamsOf(view);
  const live = useLive(() => slowApi("get /energy", params), null);
  const links = (
    <div class="side">
      <a class="button" href={urlOf("get /energy.csv", params)} download>
        CSV
      </a>
      {/* Central never shows what a gateway sends as a page, so from there the statement is saved. */}
      <a
        class="button"
        href={urlOf("get /energy.html", params)}
        {...(GATEWAY === undefined ? { target: "_blank" } : { download: "statement.html" })}
      >
        Statement
      </a>
    </div>
  );
  const title = by === "total" ? monthText(month) : `${of}, ${by === "month" ? "up to " : ""}${monthText(month)}`;
  return (
    <Card title={title} aside={live.data && links}>
      <Loaded live={live}>
        {(all) => {
          if (by === "total")
            return (
              <EnergyTable
                heading={tag ? "Tag" : "Meter"}
                rows={all}
                nameOf={({ topic }) => <a href={linkOf({ ...view, by: "day", of: topic })}>{topic}</a>}
              />
            );
          const rows = all.filter(({ topic }) => topic === of);
          return [...new Set(rows.map(({ units }) => units))].map((units) => (
            <Periods key={units} rows={rows.filter((row) => row.units === units)} unit={by} />
          ));
        }}
      </Loaded>
    </Card>
  );
}

function Reports({ counters }: { counters: CounterListing[] }): JSX.Element {
  const [swapChanges, setSwapChanges] = useState(0);
  const { view, choices } = viewOf(usePlace().query, counters, useSite().status);
  return (
    <>
      <Controls view={view} choices={choices} />
      {/* With a new key it starts empty, so that one month's figures never stand under another's name. */}
      <Report key={`${linkOf(view)} ${swapChanges}`} view={view} />
      <MeterSwaps
        topics={counters.map(({ topic }) => topic)}
        chosen={view.of}
        onChange={() => setSwapChanges((count) => count + 1)}
      />
    </>
  );
}

export function Energy(): JSX.Element {
  return (
    <Loaded live={useLive(() => slowApi("get /energy/counters"), null)}>
      {(counters) =>
        counters.length > 0 ? (
          <Reports counters={counters} />
        ) : (
          <Empty>No point is a counter. A meter's template marks its own, and any other needs "counter: true".</Empty>
        )
      }
    </Loaded>
  );
}
