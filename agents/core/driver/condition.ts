import { formatDuration, SECOND } from "../../../src/common/duration.ts";
import { plural } from "../../../src/common/text.ts";
import { emptyPoll, type Poll, type Value } from "../../../src/drivers/device.ts";
import type { PointFacts } from "../../../src/drivers/settings.ts";
import type { Clock } from "../../../src/kernel/clock.ts";
import type { ConditionSummary, DeviceState, PointStatus } from "./contract.ts";

/** The first of some points' notes, and how many more there are. */
function firstOf(notes: ReadonlyMap<string, string>): string | null {
  const [first] = notes;
  if (!first) return null;
  return `${first[0]}${notes.size > 1 ? ` and ${plural(notes.size - 1, "more point")}` : ""}: ${first[1]}.`;
}

/** How a device and its points are doing, as its polls show. Ages are monotonic, so setting the clock leaves them be. */
export class Condition {
  state: DeviceState = "waiting";
  private last: Poll = emptyPoll();
  private polledAt = 0;
  private readAt: number | undefined;
  private failingSince = 0;
  private fault: { describe(): string; at: number } | undefined;
  /** When each point that has no value now last had one. */
  private readonly lastValueAt = new Map<string, number>();

  private readonly changes = new Map<string, { change: Poll; at: number }>();

  constructor(
    private readonly facts: ReadonlyMap<string, PointFacts>,
    private readonly clock: Clock,
  ) {}

  get lastError(): string | null {
    return this.fault?.describe() ?? null;
  }

  get warning(): string | null {
    return firstOf(this.last.doubts);
  }

  record(poll: Poll): void {
    const now = this.clock.monotonic();
    for (const name of poll.errors.keys())
      if (Object.hasOwn(this.last.values, name)) this.lastValueAt.set(name, this.polledAt);
    this.changes.clear();
    const state = poll.errors.size === 0 ? "ok" : poll.errors.size < this.facts.size ? "partial" : "failing";
    if (state !== "failing") this.readAt = now;
    else if (this.state !== "failing") this.failingSince = now;
    [this.state, this.last, this.polledAt] = [state, poll, now];
    if (state === "ok") return;
    const since = state === "failing" ? this.failingSince : now;
    this.fault = {
      at: now,
      describe: () => this.describe(poll, (this.last === poll ? this.clock.monotonic() : now) - since),
    };
  }

  /** For some points, between polls. */
  recordChange(change: Poll): void {
    for (const name of [...Object.keys(change.values), ...change.errors.keys()])
      this.changes.set(name, { change, at: this.clock.monotonic() });
  }

  summary(): ConditionSummary {
    return {
      state: this.state,
      age_ms: this.ageOf(this.readAt),
      points: this.facts.size,
      points_failing: this.last.errors.size,
      last_error: this.lastError,
      last_error_age_ms: this.ageOf(this.fault?.at),
      warning: this.warning,
    };
  }

  points(): Record<string, PointStatus> {
    return Object.fromEntries(this.facts.keys().map((name) => [name, this.point(name)]));
  }

  point(name: string): PointStatus {
    const { units, states } = this.facts.get(name) as PointFacts;
    const { change, at } = this.changes.get(name) ?? { change: this.last, at: this.polledAt };
    const { values, errors, doubts } = change;
    const value = Object.hasOwn(values, name) ? (values[name] as Value) : null;
    return {
      value,
      state: value === null ? undefined : states?.[String(typeof value === "boolean" ? Number(value) : value)],
      units,
      age_ms: this.ageOf(
        value === null ? (Object.hasOwn(this.last.values, name) ? this.polledAt : this.lastValueAt.get(name)) : at,
      ),
      error: errors.get(name) ?? null,
      warning: doubts.get(name) ?? null,
    };
  }

  private ageOf(time: number | undefined): number | null {
    return time === undefined ? null : Math.round(this.clock.monotonic() - time);
  }

  private describe({ outage, errors }: Poll, lasted: number): string {
    if (!outage) return firstOf(errors) ?? "";
    const since = `for ${formatDuration(lasted)}`;
    const [, silence, detail] = /^(no reply[^(,]*?)(?: \(([^()]*)\))?$/.exec(outage.reason) ?? [];
    const isLong = lasted >= SECOND;
    const asides = [detail, isLong && !silence && since, outage.aside].filter(Boolean).join("; ");
    const what = silence ? `${silence}${isLong ? ` ${since}` : ""}` : outage.reason;
    return `${what}${asides && ` (${asides})`}. ${outage.advice}`.trim();
  }
}
