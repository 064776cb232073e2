// Where two columns or points tell of one thing: whether they disagree, and which to use.
import type { Settings } from "./config.ts";
import { INPUTS, type InputMatch } from "./input-names.ts";
import { beyondMix, type Input, isStatus, isTemperature, outdoorShareOf, type Series } from "./inputs.ts";

/** °F, and percent open, by which two readings of one thing may differ. */
const [TEMPERATURE_TOLERANCE, DAMPER_TOLERANCE] = [5, 15];
/** Two series disagree if they differ in this share of the rows compared, and in this many at least. */
const [DISAGREEING_SHARE, FEWEST_ROWS] = [0.05, 5];
/** One series fits the temperatures worse if this much more of it is at odds with them. */
const WORSE_FIT = 0.05;
/** °F between outdoor and return air, or across the coils, that leaves no doubt. */
const CLEAR_DIFFERENCE = 10;
/** °F. What is outside these is likelier to be the return of some water. */
const ROOM_AIR = [50, 95] as const;
/** Percent. */
const GREATEST_IDLE_SPEED = 30;

type Values = Series["values"];
type Columns = Partial<Record<Input, Values>>;

export interface SeriesChoice<Kind> {
  chosen: [Input, Kind][];
  names: InputMatch["names"];
  /** For each alternative that agrees. */
  remarks: string[];
  /** For each that does not. */
  notices: string[];
}

/** Statuses and dampers are often logged only when they change. */
function heldValues(input: Input, { values }: Series): Values {
  let last: Values[number];
  if (isTemperature(input)) return values;
  return values.map((value) => {
    last = value ?? last;
    return last;
  });
}

/** Many controllers leave a stopped fan's speed signal at its lowest setting, where it says neither on nor off. */
function idleSpeedOf({ levels = [] }: Series): number | undefined {
  const counts = new Map<number | undefined, number>();
  for (const level of levels) counts.set(level, (counts.get(level) ?? 0) + 1);
  return [...counts].find(
    ([level = 0, count]) => level > 0 && level <= GREATEST_IDLE_SPEED && 5 * count > levels.length,
  )?.[0];
}

/** The share of the rows for which `test` is true, of those for which it has an answer, and their number. */
function shareOf(rows: number, test: (row: number) => boolean | undefined): [share: number, count: number] {
  let [count, answered] = [0, 0];
  for (let row = 0; row < rows; row++) {
    const answer = test(row);
    if (answer !== undefined) answered++;
    if (answer) count++;
  }
  return [count / (answered || 1), count];
}

/** Whether they differ at a row. Still air tells nothing, so all but the fan is compared only while the fan runs. */
function differs(input: Input, a: Values[number], b: Values[number], fan: Values[number]): boolean | undefined {
  if (a === undefined || b === undefined || (input !== "fan" && fan === false)) return undefined;
  // A status that is seldom on would otherwise agree with anything.
  if (isStatus(input)) return a || b ? a !== b : undefined;
  return Math.abs(Number(a) - Number(b)) > (input === "damper" ? DAMPER_TOLERANCE : TEMPERATURE_TOLERANCE);
}

/** Whether the temperatures of a row are at odds with what `input` says. */
function isAtOdds(input: Input, columns: Columns, row: number): boolean | undefined {
  const at = (other: Input): number => Number(columns[other]?.[row] ?? Number.NaN);
  const [oat, rat, mat, rise] = [at("oat"), at("rat"), at("mat"), at("dat") - at("mat")];
  if (!columns.fan?.[row] || Number.isNaN(oat + rat + mat + at(input))) return undefined;
  if (input === "damper")
    return Math.abs(oat - rat) > CLEAR_DIFFERENCE
      ? Math.abs(outdoorShareOf({ oat, rat, mat }) - at("damper") / 100) > 0.4
      : undefined;
  if (input === "cooling" || input === "heating") {
    const change = input === "cooling" ? -rise : rise;
    return Number.isNaN(change) ? undefined : at(input) ? change < 0 : change > CLEAR_DIFFERENCE;
  }
  if (input === "rat" && (rat < ROOM_AIR[0] || rat > ROOM_AIR[1])) return true;
  return beyondMix({ oat, rat, mat }) > TEMPERATURE_TOLERANCE;
}

interface Quality {
  isConstant: boolean;
  misfit: number;
  readings: number;
}

function qualityOf(input: Input, series: Series, columns: Columns): Quality {
  const known = series.values.filter((value) => value !== undefined);
  const withSeries = { ...columns, [input]: heldValues(input, series) };
  return {
    isConstant: known.every((value) => value === known[0]),
    misfit: shareOf(series.values.length, (row) => isAtOdds(input, withSeries, row))[0],
    readings: known.length,
  };
}

/** What can be wrong with one series beside another, the gravest first. */
const DEFECTS: [text: string, has: (one: Quality, other: Quality) => boolean][] = [
  ["never changes", (one, other) => one.isConstant && !other.isConstant],
  ["fits the temperatures worse", (one, other) => one.misfit > other.misfit + WORSE_FIT],
  ["is blank in most rows", (one, other) => 2 * one.readings < other.readings],
];

function worseOf(
  input: Input,
  pair: [Series, Series],
  columns: Columns,
): { worse: Series; defect: string } | undefined {
  const [first, second] = pair.map((series) => qualityOf(input, series, columns)) as [Quality, Quality];
  for (const [defect, has] of DEFECTS) {
    if (has(first, second)) return { worse: pair[0], defect };
    if (has(second, first)) return { worse: pair[1], defect };
  }
  return undefined;
}

/** Each input's series come with the best name first. One that the settings name is kept, whatever it shows. */
export function chooseSeries<Kind extends Series>(
  candidates: readonly [Input, Kind[]][],
  settings: Settings,
): SeriesChoice<Kind> {
  const [remarks, notices]: [string[], string[]] = [[], []];
  const chosen = new Map(candidates.map(([input, [first]]) => [input, first as Kind]));
  const contested = candidates.filter(([, all]) => all.length > 1);
  const columns: Columns = {};
  if (contested.length > 0) for (const [input, series] of chosen) columns[input] = heldValues(input, series);

  function compare(input: Input, best: Kind, other: Kind): Kind {
    const { title, key } = INPUTS[input];
    const [ours = [], theirs] = [columns[input], heldValues(input, other)];
    const idleSpeeds = [best, other].map((series) => (input === "fan" ? idleSpeedOf(series) : undefined));
    const isIdle = (row: number): boolean =>
      [best, other].some(({ levels }, at) => idleSpeeds[at] !== undefined && levels?.[row] === idleSpeeds[at]);
    const [share, count] = shareOf(ours.length, (row) =>
      isIdle(row) ? undefined : differs(input, ours[row], theirs[row], columns.fan?.[row]),
    );
    if (share < DISAGREEING_SHARE || count < FEWEST_ROWS) {
      if (settings[key] === undefined) remarks.push(`For ${title}, "${best.name}" is taken and not "${other.name}".`);
      return best;
    }
    const { worse, defect } = worseOf(input, [best, other], columns) ?? {};
    const kept = worse === best && settings[key] === undefined ? other : best;
    const reason =
      settings[key] !== undefined
        ? `as ${key} says${worse === best ? `, though it ${defect}` : ""}`
        : worse
          ? `since "${worse.name}" ${defect}`
          : `for its name; ${key} can say otherwise`;
    notices.push(
      `For ${title}, "${best.name}" and "${other.name}" disagree ${Math.round(100 * share)}% of the time${isStatus(input) ? " that either is on" : ""}. "${kept.name}" is used, ${reason}.`,
    );
    return kept;
  }

  // The fan comes first, since the others are compared only while it runs.
  for (const [input, all] of contested.toSorted(([a], [b]) => Number(b === "fan") - Number(a === "fan")))
    for (const other of all.slice(1)) {
      const kept = compare(input, chosen.get(input) ?? other, other);
      chosen.set(input, kept);
      columns[input] = heldValues(input, kept);
    }
  const names = Object.fromEntries([...chosen].map(([input, { name }]) => [input, name]));
  return { chosen: [...chosen], names, remarks, notices };
}
