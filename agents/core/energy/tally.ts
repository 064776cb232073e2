// Adds up one meter's usage and events in one period, from the curves of the parts that the period spans.
import type { Period } from "../../../src/common/calendar-periods.ts";
import type { Micros } from "../../../src/common/time.ts";
import { type ConsumptionCurve, noUsage } from "../../../src/store/consumption/curve.ts";
import { addUsage, overlapOf } from "../../../src/store/consumption/index.ts";
import { GAP_INTERVALS } from "../../../src/store/consumption/resolution.ts";
import type { Meter } from "./meters.ts";
import { EventNotes, localTime } from "./notes.ts";

export class MeterTally {
  readonly usage = noUsage();
  /** The size of one count, and the usual time between readings. They limit how exactly a peak is known. */
  count = 0;
  interval: Micros = 0;
  /** From the first believed reading to the last, in and around the period. */
  private extent: Period | undefined;
  /** Up to here an event tells why there are no believed readings. */
  private explainedTo = Number.NEGATIVE_INFINITY;
  /** The kinds of the events that go on into the next part, and so have been noted. */
  private unfinished = new Set<string>();
  private readonly events: EventNotes;

  constructor(
    readonly meter: Meter,
    private readonly period: Period,
    mostTold?: number,
  ) {
    this.events = new EventNotes(mostTold);
  }

  add(curve: ConsumptionCurve, part: Period): void {
    const overlap = overlapOf(this.period, part);
    if (!overlap) return;
    const { extent, parts } = curve;
    addUsage(this.usage, curve.usageIn(overlap));
    if (extent) this.extent = { from: this.extent?.from ?? extent.from, to: extent.to };
    if (extent) [this.count, this.interval] = [parts.count, parts.interval];
    const { unfinished } = this;
    this.unfinished = new Set();
    for (const event of curve.eventsIn(overlap)) {
      if (event.from >= overlap.from || !unfinished.has(event.kind)) this.events.add(event);
      if (event.to > overlap.to) this.unfinished.add(event.kind);
      if (event.kind === "undecided") this.explainedTo = event.to;
    }
  }

  /** The time that should have been measured by `now`. The wait for the next poll is no gap. */
  dueTime(now: Micros): Micros {
    const { from, to } = this.period;
    const last = this.extent?.to ?? Number.NEGATIVE_INFINITY;
    const isUpToDate = now - last <= GAP_INTERVALS * this.interval;
    return Math.max(0, Math.min(to, isUpToDate ? last : now) - from);
  }

  notes(now: Micros, zone: string): string[] {
    const { extent, period, meter } = this;
    const notes = this.events.texts(period, meter.units, zone);
    const end = period.from + this.dueTime(now);
    const last = Math.max(extent?.to ?? -Infinity, this.explainedTo);
    if (!extent || extent.from >= period.to || last < period.from) notes.unshift("No readings in this period.");
    else {
      if (extent.from > period.from)
        notes.unshift(`No readings before ${localTime(extent.from, zone)}. That time is left out.`);
      if (last < end && (this.explainedTo < last || end - last > GAP_INTERVALS * this.interval))
        notes.push(`No readings after ${localTime(last, zone)}. That time is left out.`);
    }
    if (notes.length === 0 && this.usage.estimatedTime > 0)
      notes.push("The readings are far apart, so this period's share of a step between two of them is estimated.");
    if (!meter.isMarked)
      notes.unshift('It is not marked "counter: true", and is taken for a counter since it was named.');
    return notes;
  }
}
