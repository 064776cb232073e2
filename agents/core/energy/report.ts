// Works out the rows of an energy report.

import {
  calendarPeriodAt,
  calendarPeriodsIn,
  formatInZone,
  type Period,
} from "../../../src/common/calendar-periods.ts";
import { formatDuration, HOUR } from "../../../src/common/duration.ts";
import { PlenumError } from "../../../src/common/errors.ts";
import { scaledToMemory } from "../../../src/common/memory-budget.ts";
import type { Steps } from "../../../src/common/steps.ts";
import { plural } from "../../../src/common/text.ts";
import type { Micros } from "../../../src/common/time.ts";
import { perHourOf, unitOf } from "../../../src/common/units.ts";
import { Buffers } from "../../../src/store/consumption/buffers.ts";
import { noUsage } from "../../../src/store/consumption/curve.ts";
import { addUsage, ConsumptionReader, consumptionOf, partsOf } from "../../../src/store/consumption/index.ts";
import type { EnergyRow } from "./contract.ts";
import { DemandProfile, type Peak } from "./demand.ts";
import { groupsOf, type MeterGroup } from "./groups.ts";
import { findMeters, type Meter } from "./meters.ts";
import type { EnergyParts } from "./parts.ts";
import type { ReportRequest } from "./request.ts";
import { MeterTally } from "./tally.ts";

/** Meters times periods, on a machine of 512 MB. */
const MOST_TALLIES = 40_000;
const MOST_NOTES = 100;
/** Significant digits of a demand, whose interval seldom starts exactly at a reading. */
const DEMAND_DIGITS = 5;
/** A peak has a note if one count of the meter is more than this part of it. */
const COARSE = 0.1;

interface RowParts {
  period: Period;
  tallies: MeterTally[];
  peak: Peak | undefined;
}

/** What brings a meter's figures to the units of its group. */
const factorOf = ({ units }: Meter, { meters: [first] }: MeterGroup): number =>
  (unitOf(units)?.factor ?? 1) / (unitOf(first.units)?.factor ?? 1);

const perHour = (used: number, { demand }: ReportRequest): number =>
  Number(((used * 1000 * HOUR) / demand.length).toPrecision(DEMAND_DIGITS));

function peakNoteOf({ tallies, peak }: RowParts, group: MeterGroup, request: ReportRequest): string | null {
  if (!peak || peak.used === 0) return null;
  const { units } = group.meters[0];
  const times = tallies.map(({ usage }) => usage.measuredTime);
  if (times.some((time) => time < 0.99 * (times[0] as number) || 0.99 * time > (times[0] as number)))
    return "Some of these meters were not measured all the time, so the true peak may be higher.";
  const interval = tallies.reduce((longest, tally) => Math.max(longest, tally.interval), 0);
  if (interval > 1.1 * request.demand.length)
    return `Readings come only every ${formatDuration(Math.round(interval / 1e6) * 1000)}, so the true peak may be higher.`;
  const count = tallies.reduce((sum, tally) => sum + tally.count * factorOf(tally.meter, group), 0);
  if (count <= COARSE * peak.used) return null;
  return `The counter moves in large steps, so the peak may be off by ${`${perHour(count, request)} ${perHourOf(units)}`.trim()}.`;
}

function rowOf(row: RowParts, group: MeterGroup, request: ReportRequest, { site, now }: EnergyParts): EnergyRow {
  const { period, tallies, peak } = row;
  const { units } = group.meters[0];
  const usage = noUsage();
  for (const tally of tallies) addUsage(usage, tally.usage, factorOf(tally.meter, group));
  const dueTime = tallies.reduce((sum, tally) => sum + Math.max(tally.dueTime(now), tally.usage.measuredTime), 0);
  const { consumption, coverage, estimated } = consumptionOf(usage, dueTime);
  const notes = tallies.flatMap((tally) =>
    tally.notes(now, site.timezone).map((note) => (group.isByTag ? `${tally.meter.topic}: ${note}` : note)),
  );
  if (notes.length > MOST_NOTES)
    notes.splice(
      MOST_NOTES,
      Infinity,
      `And ${plural(notes.length - MOST_NOTES, "more note")}. A report by meter has them all.`,
    );
  if (period.to > now) notes.unshift("This period is not over.");
  return {
    topic: group.name,
    from: formatInZone(period.from, site.timezone),
    to: formatInZone(period.to, site.timezone),
    consumption,
    units,
    peak_demand: peak ? perHour(peak.used, request) : null,
    peak_at: peak ? formatInZone(peak.at, site.timezone) : null,
    coverage,
    notes,
    estimated,
    demand_units: perHourOf(units),
    peak_note: peakNoteOf(row, group, request),
    ...(group.isByTag && { meters: group.meters.map(({ topic }) => topic) }),
  };
}

/** Only one meter's readings, for one part of the range, are in memory at a time. */
function* rowsOf(
  parts: EnergyParts,
  request: ReportRequest,
  groups: readonly MeterGroup[],
  periods: readonly Period[],
  onMeterRow: ((row: EnergyRow) => void) | undefined,
): Steps<EnergyRow[][]> {
  const { range } = request;
  const reader = yield* ConsumptionReader.open(
    parts.history,
    groups.flatMap(({ meters }) => meters),
    range,
    parts.onBadBlock,
  );
  const midnight = calendarPeriodAt(range.from, "day", parts.site.timezone).from;
  const buffers = new Buffers();
  const result: EnergyRow[][] = [];
  for (const group of groups) {
    const rows = periods.map(
      (period): RowParts => ({
        period,
        tallies: group.meters.map(
          (meter) => new MeterTally(meter, period, period === range ? request.mostTold : undefined),
        ),
        peak: undefined,
      }),
    );
    for (const part of partsOf(range)) {
      const profile = new DemandProfile(request.demand, midnight, part, buffers);
      for (const [at, meter] of group.meters.entries()) {
        const curve = yield* reader.curveOf(meter, part);
        yield* profile.add(curve, factorOf(meter, group));
        for (const { tallies } of rows) tallies[at]?.add(curve, part);
        yield;
      }
      for (const row of rows) row.peak = profile.peakIn(row.period, row.peak);
    }
    const finished: EnergyRow[] = [];
    for (const row of rows) {
      finished.push(rowOf(row, group, request, parts));
      yield;
    }
    result.push(finished);
    for (const tally of onMeterRow && group.isByTag ? (rows[0]?.tallies ?? []) : []) {
      const alone: MeterGroup = { name: tally.meter.topic, meters: [tally.meter], isByTag: false };
      onMeterRow?.(rowOf({ period: periods[0] as Period, tallies: [tally], peak: undefined }, alone, request, parts));
      yield;
    }
  }
  return result;
}

/** The periods of a request's rows. */
export const periodsOf = ({ range, unit }: ReportRequest, zone: string): Period[] =>
  unit ? [...calendarPeriodsIn(range, unit, zone)] : [range];

/**
 * For each meter or tag, a row for each of the periods. They lie within the request's range, and may overlap. By tag,
 * `onMeterRow` is given each meter's own row for the first period, with no peak.
 */
export async function rowsByGroup(
  parts: EnergyParts,
  request: ReportRequest,
  periods: readonly Period[],
  onMeterRow?: (row: EnergyRow) => void,
): Promise<EnergyRow[][]> {
  const meters = await findMeters(parts, request.patterns, request.filter);
  if (meters.length * periods.length > scaledToMemory(MOST_TALLIES))
    throw new PlenumError(
      "TooLarge",
      `${plural(meters.length, "counter")} for ${plural(periods.length, "period")} are too many for one report. Ask for fewer counters, or a shorter time.`,
    );
  return parts.run(rowsOf(parts, request, groupsOf(meters, request.tagKey), periods, onMeterRow));
}

/** Days and months that have not begun are left out, unless a wrong clock has put readings in them. */
export const withoutFuture = (rows: readonly EnergyRow[], periods: readonly Period[], now: Micros): EnergyRow[] =>
  rows.filter((row, at) => at === 0 || (periods[at] as Period).from <= now || row.consumption !== null);

export async function energyReport(parts: EnergyParts, request: ReportRequest): Promise<EnergyRow[]> {
  const periods = periodsOf(request, parts.site.timezone);
  return (await rowsByGroup(parts, request, periods)).flatMap((rows) => withoutFuture(rows, periods, parts.now));
}
