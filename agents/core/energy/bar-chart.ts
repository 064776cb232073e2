// Lays out a bar for each day or month of a report. The statement and the console each draw the result in their own way.
import type { CalendarUnit } from "../../../src/common/calendar-periods.ts";
import type { EnergyRow } from "./contract.ts";
import { coverageText, dayText, momentText, numberText, quantityText, shortMonthText } from "./figure-text.ts";

export interface Bar {
  /** What it shows, in words. */
  title: string;
  /** Null if it is not known. */
  value: number | null;
  /** The part of the value that was estimated. */
  estimated: number;
  /** Some of its time was not measured, so the true value may differ. */
  isPartial: boolean;
  /** Under the axis. */
  label: string;
  /** Written above the bar, which then stands out. */
  callout?: string | undefined;
}

/** An SVG element. The classes are `gridline`, `axis`, `measured`, `estimated`, `peak`, `callout`, `partial` and `unknown`. */
export interface Shape {
  tag: "rect" | "text" | "circle";
  attributes: Record<string, string | number>;
  text?: string;
  /** Its tooltip. */
  title?: string;
}

const labelOf = ({ from }: EnergyRow, unit: CalendarUnit): string =>
  unit === "day" ? dayText(from) : shortMonthText(from);

export const consumptionBars = (rows: readonly EnergyRow[], unit: CalendarUnit): Bar[] =>
  rows.map((row) => ({
    title: [
      `${labelOf(row, unit)}: ${quantityText(row.consumption, row.units)}`,
      ...(row.estimated > 0 ? [`${quantityText(row.estimated, row.units)} of it estimated`] : []),
      ...(row.coverage < 1 ? [`${coverageText(row.coverage)} measured`] : []),
    ].join(", "),
    value: row.consumption,
    estimated: row.estimated,
    isPartial: row.coverage < 1,
    label: labelOf(row, unit),
  }));

/** The bar that has the highest demand is called out. */
export function demandBars(rows: readonly EnergyRow[], unit: CalendarUnit): Bar[] {
  const most = rows.reduce((highest, { peak_demand }) => Math.max(highest, peak_demand ?? 0), 0);
  const peak = most > 0 ? rows.find(({ peak_demand }) => peak_demand === most) : undefined;
  return rows.map((row) => ({
    title: `${row.peak_at ? momentText(row.peak_at) : labelOf(row, unit)}: ${quantityText(row.peak_demand, row.demand_units)}`,
    value: row.peak_demand,
    estimated: 0,
    isPartial: row.coverage < 1,
    label: labelOf(row, unit),
    callout: row === peak ? quantityText(most, row.demand_units) : undefined,
  }));
}

/** Pixels. */
const [TOP, BELOW_AXIS, CHARACTER, WIDEST_BAR] = [22, 32, 8, 48];

/** A step of 1, 2 or 5 times a power of ten, of which four at most reach the highest value. */
function gridStep(highest: number): number {
  const power = 10 ** Math.floor(Math.log10(highest / 4));
  return power * ([1, 2, 5].find((digit) => 4 * digit * power >= highest) ?? 10);
}

const round = (pixels: number): number => Math.round(10 * pixels) / 10;

const rect = (name: string, x: number, y: number, width: number, height: number): Shape => ({
  tag: "rect",
  attributes: { class: name, x: round(x), y: round(y), width: round(width), height: round(height) },
});

const text = (name: string, x: number, y: number, words: string, anchor = "middle"): Shape => ({
  tag: "text",
  attributes: { class: name, x: round(x), y: round(y), "text-anchor": anchor },
  text: words,
});

export function chartShapes(bars: readonly Bar[], width: number, height: number): Shape[] {
  const highest = bars.reduce((most, { value }) => Math.max(most, value ?? 0), 0) || 1;
  const step = gridStep(highest);
  const levels = Array.from({ length: Math.ceil(highest / step) + 1 }, (_, at) => at * step);
  const left = 10 + CHARACTER * Math.max(...levels.map((level) => numberText(level).length));
  const bottom = height - BELOW_AXIS;
  const yOf = (value: number): number => bottom - ((bottom - TOP) * value) / (levels.at(-1) as number);
  const pitch = (width - left) / bars.length;
  const barWidth = Math.min(WIDEST_BAR, 0.76 * pitch);
  const labelEvery = Math.ceil((CHARACTER * ((bars[0]?.label.length ?? 0) + 2)) / pitch);

  const shapes = levels.flatMap((level) => [
    rect("gridline", left, yOf(level), width - left, 1),
    text("axis", left - 6, yOf(level) + 4, numberText(level), "end"),
  ]);
  const callouts: Shape[] = [];
  for (const [at, { title, value, estimated, isPartial, label, callout }] of bars.entries()) {
    const middle = left + (at + 0.5) * pitch;
    const part = (name: string, from: number, to: number): Shape => ({
      ...rect(name, middle - barWidth / 2, yOf(to), barWidth, yOf(from) - yOf(to)),
      title,
    });
    if (value === null) shapes.push({ ...text("unknown", middle, bottom - 4, "?"), title });
    else {
      shapes.push(part(callout ? "peak" : "measured", 0, Math.max(0, value - estimated)));
      if (estimated > 0) shapes.push(part("estimated", Math.max(0, value - estimated), value));
      if (isPartial) {
        const attributes = { class: "partial", cx: round(middle), cy: bottom + 8, r: round(Math.min(3, pitch / 2)) };
        shapes.push({ tag: "circle", attributes, title });
      }
      const room = (CHARACTER * (callout?.length ?? 0)) / 2;
      if (callout)
        callouts.push(text("callout", Math.max(left + room, Math.min(width - room, middle)), yOf(value) - 6, callout));
    }
    if (at % labelEvery === 0 && middle + (CHARACTER * label.length) / 2 <= width)
      shapes.push(text("axis", middle, height - 5, label));
  }
  return [...shapes, ...callouts];
}

/** The keys that a chart needs, each with the class of its shapes. */
export const legendOf = (bars: readonly Bar[]): [name: string, words: string][] =>
  (
    [
      ["estimated", "Estimated", bars.some(({ estimated }) => estimated > 0)],
      ["partial", "Not measured throughout", bars.some(({ isPartial, value }) => isPartial && value !== null)],
      ["unknown", "Unknown", bars.some(({ value }) => value === null)],
    ] as const
  ).flatMap(([name, words, isUsed]) => (isUsed ? [[name, words]] : []));
