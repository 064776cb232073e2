import type { JSX } from "preact";
import { useEffect, useRef } from "preact/hooks";
import uPlot from "uplot";
import { queryHistory } from "../api.ts";
import "uplot/dist/uPlot.min.css";
import { formatDuration } from "../../../../../src/common/duration.ts";
import type { PinnedChart } from "../../routes/charts.ts";
import { useLive } from "../api.ts";
import { unitText, useSite, valueText } from "../site.ts";
import { Loaded } from "./basics.tsx";
import { bucketFor, type ChartSample, loneValues, silentSince, withGaps } from "./series.ts";

const MOST_RAW = 1500;
const DATES = [
  [3600 * 24 * 28, "{MMM}", "\n{YYYY}", null, null, null, null, null, 1],
  [3600 * 24, "{MMM} {D}", "\n{YYYY}", null, null, null, null, null, 1],
  [60, "{HH}:{mm}", "\n{MMM} {D}", null, "\n{MMM} {D}", null, null, null, 1],
  [0.001, "{HH}:{mm}:{ss}", "\n{MMM} {D}", null, "\n{MMM} {D}", null, null, null, 1],
];

/** Milliseconds. With no `end`, it follows the present. */
export interface ChartRange {
  span: number;
  end?: number | undefined;
}

interface Series {
  topic: string;
  units: string;
  samples: ChartSample[];
  /** Of each mean, if they are means. */
  bucket?: number;
}

async function seriesOf(
  gateway: string | undefined,
  topic: string,
  from: number,
  to: number,
  isWanted: () => boolean,
): Promise<Series> {
  const asked = { topic, from: new Date(from).toISOString(), to: new Date(to).toISOString() };
  const raw = await queryHistory({ ...asked, limit: MOST_RAW }, isWanted, gateway).catch((error) =>
    error.code === "UnknownTopic" ? undefined : Promise.reject(error),
  );
  const units = unitText(raw?.metadata.units);
  const numbers = raw?.values?.filter(([, value]) => ["number", "bigint", "boolean"].includes(typeof value)) ?? [];
  if (!raw?.more)
    return {
      topic,
      units,
      samples: withGaps(numbers.map(([time, value]) => [Date.parse(time) / 1000, Number(value)])),
    };
  const bucket = bucketFor(to - from);
  const { buckets = [] } = await queryHistory({ ...asked, bucket: `${bucket}ms` }, isWanted, gateway);
  return {
    topic,
    units,
    bucket,
    samples: withGaps(
      buckets.map(({ time, mean = Number.NaN }) => [
        (Date.parse(time) + bucket / 2) / 1000,
        Math.abs(mean) < 1e3 ? Number(mean.toPrecision(5)) : mean,
      ]),
      bucket / 1000,
    ),
  };
}

const silenceOf = ({ samples, bucket = 1000 }: Series, to: number): number | undefined =>
  silentSince(samples, to / 1000, bucket / 1000);

interface Keys extends Pick<PinnedChart, "topics" | "type" | "gateway"> {
  range: ChartRange;
  refresh?: number | undefined;
  height: number;
  onZoom?(range: ChartRange): void;
}

function Plot({
  all,
  from,
  to,
  type,
  height,
  onZoom,
}: { all: Series[]; from: number; to: number } & Pick<Keys, "type" | "height" | "onZoom">): JSX.Element {
  const { status, timeText } = useSite();
  const holder = useRef<HTMLDivElement>(null);
  const live = useRef({ plot: undefined as uPlot | undefined, all, from, to, onZoom });
  Object.assign(live.current, { all, from, to, onZoom });
  const table = (): uPlot.AlignedData =>
    uPlot.join(all.map(({ samples }) => [samples.map(([time]) => time), samples.map(([, value]) => value)]));
  useEffect(() => {
    const box = holder.current as HTMLDivElement;
    const colour = (name: string) => (): string => getComputedStyle(box).getPropertyValue(`--${name}`);
    const axis = {
      stroke: colour("soft"),
      grid: { stroke: colour("line"), width: 1 },
      ticks: { show: false },
      font: "12px system-ui, sans-serif",
    };
    const units = [...new Set(all.map((series) => series.units))];
    const paths = {
      line: undefined,
      step: uPlot.paths.stepped?.({ align: 1 }),
      bars: uPlot.paths.bars?.({ size: [0.8, 40] }),
    }[type];
    const options: uPlot.Options = {
      width: box.clientWidth,
      height,
      tzDate: (time) => uPlot.tzDate(new Date(time * 1000), status.timezone),
      scales: { x: { range: () => [live.current.from / 1000, live.current.to / 1000] } },
      cursor: { drag: { x: Boolean(onZoom), setScale: false } },
      hooks: {
        setSelect: [
          (self) => {
            const [start = 0, end = 0] = [self.select.left, self.select.left + self.select.width].map(
              (x) => 1000 * self.posToVal(x, "x"),
            );
            if (self.select.width > 8) live.current.onZoom?.({ span: end - start, end });
            self.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
          },
        ],
      },
      // A chart has two sides for axes. Further units keep their own scales, and are read from the legend.
      axes: [
        { ...axis, values: DATES, space: 70 },
        ...units.slice(0, 2).map((unit, at) => ({
          ...axis,
          scale: `y${unit}`,
          side: at === 0 ? 3 : 1,
          size: 58,
          grid: { ...axis.grid, show: at === 0 },
          values: (_: uPlot, ticks: number[]) =>
            ticks.map(
              (tick) =>
                `${tick.toLocaleString(undefined, { notation: Math.abs(tick) < 1e5 ? "standard" : "compact", maximumSignificantDigits: 5 })}${unit.length < 3 && Math.abs(tick) < 1000 ? ` ${unit}` : ""}`,
            ),
        })),
      ],
      series: [
        { label: "Time", value: (_, time) => (time == null ? "–" : timeText(1000 * time)) },
        ...all.map(
          ({ topic, units: unit }, at): uPlot.Series => ({
            label: topic,
            scale: `y${unit}`,
            stroke: colour(`series-${at}`),
            fill: type === "bars" ? colour(`series-${at}`) : undefined,
            width: 1.5,
            paths,
            points: {
              filter: (self, index, showsAll) =>
                showsAll
                  ? null
                  : [
                      ...loneValues(self.data[index] as number[]),
                      (self.data[index] as number[]).findLastIndex((value) => value != null),
                    ].filter((place) => place >= 0),
              size: 4,
              fill: colour(`series-${at}`),
            },
            value: (self, _value, index, place) => {
              const values = self.data[index] as (number | null | undefined)[];
              if (place == null && silenceOf(live.current.all[at] as Series, live.current.to)) return "–";
              return `${valueText(values.slice(0, (place ?? Infinity) + 1).findLast((value) => value !== undefined))} ${unit}`;
            },
          }),
        ),
      ],
    };
    const plot = new uPlot(options, table(), box);
    live.current.plot = plot;
    const resizing = new ResizeObserver(() => plot.setSize({ width: box.clientWidth, height }));
    const redraw = (): void => plot.redraw(false, true);
    resizing.observe(box);
    addEventListener("theme", redraw);
    return () => {
      removeEventListener("theme", redraw);
      resizing.disconnect();
      plot.destroy();
    };
  }, [JSON.stringify(all.map(({ topic, units }) => [topic, units])), type, status.timezone]);
  useEffect(() => live.current.plot?.setData(table()), [all]);
  return <div class="plot" ref={holder} />;
}

export function Chart({ gateway, topics, range, refresh, ...rest }: Keys): JSX.Element {
  const { now, status, timeText } = useSite();
  const live = useLive(
    async (isWanted) => {
      const to = Math.round(range.end ?? now());
      const from = to - Math.round(range.span);
      return {
        from,
        to,
        all: await Promise.all(topics.map((topic) => seriesOf(gateway || undefined, topic, from, to, isWanted))),
      };
    },
    [topics, range],
    range.end === undefined ? refresh : undefined,
  );
  return (
    <Loaded live={live}>
      {({ all, from, to }) => {
        const bucket = all.find((series) => series.bucket)?.bucket;
        const gaps = all.flatMap(({ samples }) => samples.filter(([, value]) => value === null)).length;
        const empty = all.filter(({ samples }) => samples.length === 0).map(({ topic }) => topic);
        return (
          <figure>
            <Plot {...rest} all={all} from={from} to={to} />
            <figcaption>
              {timeText(from)} to {timeText(to)}, {status.timezone}.{" "}
              {bucket ? `Means over ${formatDuration(bucket)}.` : "Every reading."}
              {gaps > 0 && ` Gaps: ${gaps}.`}
              {all.map((series) => {
                const since = silenceOf(series, to);
                return (
                  since && (
                    <strong key={series.topic}>
                      {" "}
                      Nothing from {series.topic} after {timeText(1000 * since)}.
                    </strong>
                  )
                );
              })}
              {empty.length > 0 && <strong> No numbers in this range for {empty.join(", ")}.</strong>}
            </figcaption>
          </figure>
        );
      }}
    </Loaded>
  );
}
