// Takes one unit through the events. All that it does follows from the time, so a restart resumes or restores.

import type { PollMessage, ServiceContext } from "../../../src/index.ts";
import { civilTime, formatVolttronTime, isOn, messageOf, SECOND } from "../../../src/index.ts";
import { POINT_PURPOSES, type Settings } from "./config.ts";
import type { DrEvent } from "./events.ts";
import { HeldPoints, type WantedHold } from "./held-points.ts";
import { keepsValueUntil, PHASES, type Phase, planFor, requireSameScale, type Step, stepAt, valueFor } from "./plan.ts";
import type { Saver } from "./saver.ts";

const MARKERS = { start: 1, end: 2, interrupted: 3 } as const;

/** What must outlast a restart. */
interface Memory {
  /** The event that it is at work on. `zone` fixes the plan, which would otherwise shrink as the zone cools. */
  run?: { id: string; zone: number | undefined; marker: number } | undefined;
  /** What its points were before the first was held. */
  own?: Step["values"] | undefined;
  /** Milliseconds since 1970. */
  overriddenUntil?: number;
}

export interface UnitStatus {
  device: string;
  state: Phase | "override" | "unoccupied";
  event: string | null;
  zone: number | null;
  /** The steps of the event that it is in, or of the next. */
  plan: Step[];
  error: string | null;
}

interface CurrentPlan {
  event: DrEvent;
  plan: Step[];
  step: Step | undefined;
}

/** One rooftop unit under demand response: its plan, its overrides and its holds. */
export class ControlledUnit {
  private readonly points: HeldPoints;
  private memory: Memory;
  private zone: number | undefined;
  private isOccupied: boolean | undefined;
  private wantsOverride = false;
  private error: string | null = null;

  constructor(
    private readonly context: ServiceContext<Settings>,
    private readonly saver: Saver,
    readonly device: string,
    private readonly place: { stagger: number; markerTopic: string; heldAlready: string[] },
  ) {
    this.memory = context.state.get(`unit/${device}`) ?? {};
    this.points = new HeldPoints(context, place.heldAlready);
  }

  /** Takes a poll of the unit. Returns whether that may change what the unit should do now. */
  onPoll([values, meta = {}]: PollMessage): boolean {
    const { space_temp = "", occupied_status = "", override_command = "" } = this.context.config;
    const before = [this.isOccupied, this.wantsOverride].join();
    if (typeof values[space_temp] === "number") this.zone = values[space_temp];
    this.isOccupied = isOn(values[occupied_status], meta[occupied_status]?.states) ?? this.isOccupied;
    this.wantsOverride = isOn(values[override_command], meta[override_command]?.states) ?? this.wantsOverride;
    return [this.isOccupied, this.wantsOverride].join() !== before;
  }

  /** Brings its points up to date. */
  async act(events: readonly DrEvent[]): Promise<void> {
    const { clock, health } = this.context;
    const now = clock.now();
    const current = this.currentPlanOf(events, now);
    if (current?.step && this.wantsOverride && !this.isOverridden(now)) this.standDown(events, "an occupant");
    this.mark(events, current?.step && !this.isOverridden(now) ? current : undefined, now);
    const isFollowed = current?.step && this.stateOf(current, now) === current.step.phase;
    const faults: string[] = [];
    const wantedHolds = isFollowed
      ? await this.wantedHoldsOf(current).catch((error) => void faults.push(messageOf(error)))
      : undefined;
    const [fault = null] = [...faults, ...(await this.points.follow(wantedHolds ?? new Map()))];
    if (!isFollowed && this.memory.own) this.remember({ own: undefined });
    this.error = fault;
    if (fault)
      health.alert(`unit/${this.device}`, `${this.device} is not following its plan, and is being retried. ${fault}`);
    else health.clear(`unit/${this.device}`);
  }

  /** Normal running until midnight, or until the event is over if that is later. */
  standDown(events: readonly DrEvent[], who: string): Promise<void> {
    const { clock, site, log } = this.context;
    const now = clock.now();
    const midnight = civilTime(now, site.timezone).add({ days: 1 }).startOfDay().epochMilliseconds;
    const current = this.currentPlanOf(events, now);
    const saved = this.remember({
      overriddenUntil: Math.max(midnight, (current?.step && current.plan.at(-1)?.at) ?? 0),
    });
    log.info(`${this.device} runs as normal for the rest of the day, as ${who} asked.`);
    return saved;
  }

  standBy(): Promise<void> {
    return this.remember({ overriddenUntil: 0 });
  }

  /** Milliseconds since 1970. */
  nextStepAt(events: readonly DrEvent[], now: number): number {
    return Math.min(
      ...this.currentPlans(events, now).map(
        ({ plan }) => plan.find(({ at }) => at > now)?.at ?? Number.POSITIVE_INFINITY,
      ),
    );
  }

  statusOf(events: readonly DrEvent[], now: number): UnitStatus {
    const current = this.currentPlanOf(events, now);
    const { config } = this.context;
    const named = (step: Step): Step => ({
      ...step,
      values: Object.fromEntries(
        POINT_PURPOSES.filter((role) => role in config && role in step.values).map((role) => [
          role,
          valueFor(role, step, this.memory.own ?? {}),
        ]),
      ),
    });
    const { device, zone = null, error } = this;
    return {
      device,
      state: this.stateOf(current, now),
      event: current?.event.id ?? null,
      zone,
      plan: current?.plan.map(named) ?? [],
      error,
    };
  }

  private async wantedHoldsOf({ plan, step }: CurrentPlan): Promise<Map<string, WantedHold>> {
    const { config, points } = this.context;
    const topics = POINT_PURPOSES.flatMap((role) =>
      config[role] === undefined ? [] : [[role, `${this.device}/${config[role]}`] as const],
    );
    let { own } = this.memory;
    if (!own) {
      own = {};
      for (const [role, topic] of topics) own[role] = Number(await points.get(topic));
      requireSameScale(own.cooling_stpt, config);
      // After a restart, the held values must not be taken for its own.
      await this.remember({ own });
    }
    const wantedHolds = new Map<string, WantedHold>();
    for (const [role, topic] of topics) {
      const value = step && valueFor(role, step, own);
      if (step && value !== undefined) wantedHolds.set(topic, { value, until: keepsValueUntil(plan, step, role) });
    }
    return wantedHolds;
  }

  private isOverridden(now: number): boolean {
    return now < (this.memory.overriddenUntil ?? 0);
  }

  private isOccupiedDay({ start }: DrEvent): boolean {
    const { config, site } = this.context;
    return config.Schedule[civilTime(start, site.timezone).dayOfWeek - 1] ?? true;
  }

  /** An empty building has its own set-back, which the event's set point could undercut. */
  private stateOf(current: CurrentPlan | undefined, now: number): UnitStatus["state"] {
    if (this.isOverridden(now)) return "override";
    if (!current?.step) return "normal";
    const { phase } = current.step;
    return phase === "precool" || (this.isOccupied ?? this.isOccupiedDay(current.event)) ? phase : "unoccupied";
  }

  /** Of the events that are not over. */
  private currentPlans(events: readonly DrEvent[], now: number): CurrentPlan[] {
    const { run } = this.memory;
    return events.flatMap((event) => {
      if (event.dropped) return [];
      const zone = run?.id === event.id ? run.zone : this.zone;
      const plan = planFor(event, this.context.config, {
        zone,
        isOccupiedDay: this.isOccupiedDay(event),
        stagger: this.place.stagger,
      });
      const step = stepAt(plan, now);
      return step?.phase === "normal" ? [] : [{ event, plan, step }];
    });
  }

  private currentPlanOf(events: readonly DrEvent[], now: number): CurrentPlan | undefined {
    const rank = ({ step }: CurrentPlan): number => PHASES.indexOf(step?.phase ?? "normal");
    return this.currentPlans(events, now).sort((a, b) => rank(a) - rank(b) || a.event.start - b.event.start)[0];
  }

  /** Keeps `run` up to date, and publishes the guide's marker at each change of phase. */
  private mark(events: readonly DrEvent[], current: CurrentPlan | undefined, now: number): void {
    let { run } = this.memory;
    if (run && (run.id !== current?.event.id || (run.marker > 0 && current.step?.phase === "precool"))) {
      const left = events.find(({ id }) => id === run?.id);
      const hasEnded = left && !left.dropped && left.end <= now && !this.isOverridden(now);
      if (hasEnded && run.marker === MARKERS.start) this.log(MARKERS.end, left.end);
      else if (!hasEnded && run.marker < MARKERS.end && (run.marker > 0 || !current))
        this.log(MARKERS.interrupted, now);
      run = undefined;
    }
    if (current?.step) {
      const { event, step } = current;
      run ??= { id: event.id, zone: this.zone, marker: 0 };
      const isShedding = this.stateOf(current, now) === "event";
      const marker = isShedding
        ? MARKERS.start
        : step.phase === "return" && run.marker === MARKERS.start
          ? MARKERS.end
          : run.marker;
      if (marker !== run.marker) {
        this.log(marker, marker === MARKERS.end ? event.end : now);
        run = { ...run, marker };
      }
    }
    if (run !== this.memory.run) this.remember({ run });
  }

  private log(marker: number, time: number): void {
    const entry = { Readings: [[Math.floor(time / SECOND), marker]], Units: "TU", data_type: "double" };
    this.context.bus.publish(
      this.place.markerTopic,
      { "Demand Response Event": entry },
      { Date: formatVolttronTime(1000 * time) },
    );
  }

  private remember(change: Memory): Promise<void> {
    this.memory = { ...this.memory, ...change };
    return this.saver.save(`unit/${this.device}`, this.memory);
  }
}
