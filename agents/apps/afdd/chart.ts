// The evidence for a fault, as an SVG that needs no styles or scripts.
import { civilTime, DAY, HOUR } from "../../../src/index.ts";
import type { Result } from "./diagnostics.ts";
import type { Measure } from "./inputs.ts";

const [WIDTH, HEIGHT, LEFT, RIGHT] = [640, 330, 58, 628];
/** The top and bottom of each part. */
const [TEMPERATURE_PART, DAMPER_PART, COOLING_ROW, FAN_ROW] = [
  [34, 190],
  [208, 258],
  [270, 280],
  [288, 298],
] as const;
const LINES = [
  ["oat", "Outdoor air", "#d2600a"],
  ["rat", "Return air", "#6a4fc9"],
  ["mat", "Mixed air", "#0b7f88"],
] as const;
const DISCHARGE_LINE = ["dat", "Discharge", "#b0326e"] as const;
const [INK, GRID, FAULT, DAMPER] = ["#55666f", "#dfe5e8", "#fbdcd9", "#2468d6"];
/** A longer stretch would be too dense to read. */
const LONGEST_VIEW = 3 * DAY;
const TICKS = [HOUR / 6, HOUR / 2, HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR];

type Part = readonly [top: number, bottom: number];

/** The stretch that has the most of the fault. */
function viewOf(results: readonly Result[], faulty: readonly Result[]): Result[] {
  const byDay = Map.groupBy(faulty, ({ start }) => Math.floor(start / DAY));
  const weight = (day: readonly Result[]): number => day.reduce((sum, { start, end }) => sum + end - start, 0);
  const worst = [...byDay.values()].reduce((most, day) => (weight(day) >= weight(most) ? day : most));
  const middle = worst[worst.length >> 1]?.start ?? 0;
  const from = Math.max(
    results[0]?.start ?? 0,
    Math.min(middle - LONGEST_VIEW / 2, (results.at(-1)?.end ?? 0) - LONGEST_VIEW),
  );
  return results.filter(({ start }) => start >= from && start <= from + LONGEST_VIEW);
}

const label = (x: number, y: number, text: string, anchor = "end", colour = INK): string =>
  `<text x="${x.toFixed(0)}" y="${(y + 4).toFixed(0)}" text-anchor="${anchor}" fill="${colour}">${text}</text>`;

export function chartOf(
  results: readonly Result[],
  faulty: readonly Result[],
  zone: string,
  withDischarge = false,
): string {
  const lines = withDischarge ? [...LINES, DISCHARGE_LINE] : LINES;
  const shown = viewOf(results, faulty);
  const [from, to] = [shown[0]?.start ?? 0, shown.at(-1)?.end ?? 0];
  const x = (time: number): number => LEFT + ((RIGHT - LEFT) * (time - from)) / (to - from || 1);
  const scale =
    ([top, bottom]: Part, least: number, most: number) =>
    (value: number): number =>
      bottom - ((bottom - top) * (Math.min(most, Math.max(least, value)) - least)) / (most - least);

  function bands(isIn: (result: Result) => unknown, [top, bottom]: Part, colour: string): string {
    const boxes = shown
      .filter(isIn)
      .map(
        ({ start, end }) =>
          `M${x(start).toFixed(1)} ${top}H${Math.max(x(end), x(start) + 1).toFixed(1)}V${bottom}H${x(start).toFixed(1)}z`,
      );
    return `<path d="${boxes.join("")}" fill="${colour}"/>`;
  }

  function line(measure: Measure | "dat", y: (value: number) => number, colour: string): string {
    const steps = shown.map(({ start, end, [measure]: value }, at) => {
      const isJoined = shown[at - 1]?.end === start && shown[at - 1]?.[measure] !== undefined;
      return value === undefined
        ? ""
        : `${isJoined ? "V" : `M${x(start).toFixed(1)} `}${y(value).toFixed(1)}H${x(end).toFixed(1)}`;
    });
    return `<path d="${steps.join("")}" fill="none" stroke="${colour}" stroke-width="1.8" stroke-linecap="round"/>`;
  }

  const level = (y: number, text: string): string =>
    `<path d="M${LEFT} ${y.toFixed(1)}H${RIGHT}" stroke="${GRID}"/>${label(LEFT - 5, y, text)}`;
  const temperatures = Float64Array.from(
    shown.flatMap((result) => lines.flatMap(([measure]) => result[measure] ?? [])),
  ).sort();
  const least = 10 * Math.floor((temperatures[0] ?? 60) / 10);
  const step = 5 * Math.ceil(((temperatures.at(-1) ?? 80) - least + 1) / 20);
  const [degrees, percent] = [scale(TEMPERATURE_PART, least, least + 4 * step), scale(DAMPER_PART, 0, 100)];
  const every = TICKS.find((tick) => (to - from) / tick <= 7) ?? DAY;
  const ticks: string[] = [];
  for (
    let tick = civilTime(from, zone).startOfDay();
    tick.epochMilliseconds < to;
    tick = tick.add({ milliseconds: every })
  ) {
    const { epochMilliseconds: time } = tick;
    const day = new Date(time).toLocaleDateString("en-GB", {
      timeZone: zone,
      weekday: "short",
      day: "numeric",
      month: "short",
    });
    if (time >= from && x(time) < RIGHT - 25)
      ticks.push(
        label(
          x(time),
          HEIGHT - 16,
          tick.hour + tick.minute === 0 ? day : tick.toPlainTime().toString().slice(0, 5),
          "middle",
        ),
      );
  }
  const isFaulty = new Set(faulty);
  const key = [...lines, ["", "Damper", DAMPER], ["", "Fault", "#e9867d"]].map(([, title, colour], at) =>
    label(LEFT + (withDischarge ? 102 : 118) * at, 14, `■ ${title}`, "start", colour),
  );
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" font-family="sans-serif" font-size="13" role="img" aria-label="Temperatures, damper, cooling and fan, with the times of the fault shaded">`,
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
    bands((result) => isFaulty.has(result), [TEMPERATURE_PART[0], FAN_ROW[1]], FAULT),
    ...[0, 1, 2, 3, 4].map((count) => level(degrees(least + count * step), `${least + count * step}°F`)),
    level(percent(100), "open"),
    level(percent(0), "shut"),
    ...lines.map(([measure, , colour]) => line(measure, degrees, colour)),
    line("damper", percent, DAMPER),
    bands(({ cooling }) => cooling, COOLING_ROW, INK),
    bands(({ fan }) => fan, FAN_ROW, INK),
    label(LEFT - 5, COOLING_ROW[0] + 5, "cooling"),
    label(LEFT - 5, FAN_ROW[0] + 5, "fan"),
    ...ticks,
    ...key,
    "</svg>",
  ].join("");
}
