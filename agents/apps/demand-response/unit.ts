// Takes one unit through the events. All that it does follows from the time, so a restart resumes or restores.

import type { PollMessage, ServiceContext } from "../../../src/index.ts";
import { auditRequest, civilTime, formatVolttronTime, isOn, messageOf, SECOND } from "../../../src/index.ts";
import { POINT_PURPOSES, type PointPurpose, type Settings } from "./config.ts";
import {
  type Course,
  coursesOf,
  inTurn,
  isOccupiedDay,
  MARKERS,
  outsideStandDown,
  type Run,
  type Situation,
  type WindDown,
  windDownAfter,
} from "./course.ts";
import type { DrEvent } from "./events.ts";
import { HeldPoints, type WantedHold } from "./held-points.ts";
import type { HoldList } from "./hold-reports.ts";
import { keepsValueUntil, type Phase, requireSameScale, type Step, stepAt, valueFor } from "./plan.ts";
import type { Saver } from "./saver.ts";

/** Degrees by which a held set point may read otherwise, as one that is rounded to whole degrees does. */
const READS_WITHIN = 0.51;
/** Polls in a row that must show another value. One may have been under way at the write. */
const POLLS_TO_DOUBT = 2;

/** What must outlast a restart. Times are milliseconds since 1970. */
interface Memory {
  run?: Run | undefined;
  windDown?: WindDown | undefined;
  /** What its points were before the first was held. */
  own?: Step["values"] | undefined;
  overriddenFrom?: number;
  overriddenUntil?: number;
  overriddenBy?: string;
}

export interface UnitStatus {
  device: string;
  /** `failing`: the plan's cooling set point is not in force, and `error` says why. */
  state: Phase | "override" | "unoccupied" | "failing";
  event: string | null;
  zone: number | null;
  /** The steps of the event that it is in, or of the next that it will follow. The present one has what is held in fact. */
  plan: Step[];
  error: string | null;
  /** Who stood it down, and until when, in milliseconds since 1970. */
  override: { by: string | null; until: number } | null;
}

/** What an agent's units share. */
export interface UnitParts {
  context: ServiceContext<Settings>;
  saver: Saver;
  holdList: HoldList;
  events(): readonly DrEvent[];
}

/** One rooftop unit under demand response: its plan, its overrides and its holds. */
export class ControlledUnit {
  readonly points: HeldPoints;
  /** Of the points that it writes, in the order of writing. */
  readonly topics: readonly (readonly [PointPurpose, string])[];
  private readonly context: ServiceContext<Settings>;
  private memory: Memory;
  private zone: number | undefined;
  /** The cooling set point, as last read. */
  private setPoint: number | undefined;
  private contraryPolls = 0;
  private isOccupied: boolean | undefined;
  private wantsOverride = false;
  private isFailing = false;
  private error: string | null = null;

  constructor(
    private readonly parts: UnitParts,
    readonly device: string,
    private readonly place: { stagger: number; markerTopic: string },
  ) {
    const { context, holdList } = parts;
    const { config, state } = context;
    this.context = context;
    this.memory = state.get(`unit/${device}`) ?? {};
    this.points = new HeldPoints(context, holdList, (who) => this.yieldTo(who));
    this.topics = POINT_PURPOSES.flatMap((role) =>
      config[role] === undefined ? [] : [[role, `${device}/${config[role]}`] as const],
    );
  }

  /** Takes a poll of the unit. Returns whether that may change what the unit should do now. */
  onPoll([values, meta = {}]: PollMessage): boolean {
    const { cooling_stpt, space_temp = "", occupied_status = "", override_command = "" } = this.context.config;
    const before = [this.isOccupied, this.wantsOverride].join();
    if (typeof values[space_temp] === "number") this.zone = values[space_temp];
    if (typeof values[cooling_stpt] === "number") {
      this.setPoint = values[cooling_stpt];
      this.contraryPolls = this.readsOtherwise() ? this.contraryPolls + 1 : 0;
    }
    this.isOccupied = isOn(values[occupied_status], meta[occupied_status]?.states) ?? this.isOccupied;
    this.wantsOverride = isOn(values[override_command], meta[override_command]?.states) ?? this.wantsOverride;
    return [this.isOccupied, this.wantsOverride].join() !== before;
  }

  /** Brings its points up to date. Gives the time of its next step, in milliseconds since 1970. */
  async act(): Promise<number> {
    const { clock, health } = this.context;
    await this.points.review();
    const faults: string[] = [];
    const now = clock.now();
    let courses = this.track(now);
    if (this.isFollowed(courses[0], now) && !this.memory.own) {
      await this.readOwn().catch((error) => faults.push(messageOf(error)));
      courses = this.track(now);
    }
    const [course] = courses;
    const isFollowed = this.isFollowed(course, now);
    const wantedHolds = course && isFollowed ? this.wantedHoldsOf(course) : new Map<string, WantedHold>();
    const heldBefore = this.points.valueOf(this.coolingTopic);
    faults.push(...(await this.points.follow(wantedHolds, () => !this.isOverridden(clock.now()))));
    if (this.points.valueOf(this.coolingTopic) !== heldBefore) this.contraryPolls = 0;
    if (this.contraryPolls >= POLLS_TO_DOUBT)
      faults.unshift(`Its cooling set point reads ${this.setPoint}: something at the unit overrides the hold.`);
    const [wanted, inForce] = [wantedHolds.get(this.coolingTopic)?.value, this.inForce("cooling_stpt")];
    const hasSetPoint = wanted !== undefined && inForce !== undefined && Math.abs(wanted - inForce) <= READS_WITHIN;
    if (course?.step?.phase === "event" && hasSetPoint) this.mark(MARKERS.start, now);
    if (!isFollowed && this.memory.own) {
      // The last poll may still show the held value.
      this.setPoint = this.memory.own.cooling_stpt;
      this.remember({ own: undefined });
    }
    // A write that a stand-down has overtaken is not retried, so its failure is no fault.
    this.error = this.isOverridden(clock.now()) ? null : (faults[0] ?? null);
    this.isFailing = this.error !== null && !hasSetPoint;
    const key = `unit/${this.device}`;
    if (this.error) health.alert(key, `${this.device} is not following its plan, and is being retried. ${this.error}`);
    else health.clear(key);
    const { overriddenFrom = 0, overriddenUntil = 0 } = this.memory;
    const times = [overriddenFrom, overriddenUntil, ...courses.flatMap(({ plan }) => plan.map(({ at }) => at))];
    return Math.min(...times.filter((time) => time > now));
  }

  /** Normal running after `wait` milliseconds, until midnight, or until the event is over if that is later. */
  standDown(who: string, wait = 0): Promise<void> {
    const { clock, site, log } = this.context;
    const now = clock.now();
    const midnight = civilTime(now, site.timezone).add({ days: 1 }).startOfDay().epochMilliseconds;
    const [course] = coursesOf(this.parts.events(), this.situationAt(now));
    const eventEnd = course?.step && !course.isWindDown ? course.event.end : 0;
    const from = this.isOverridden(now) ? now : now + wait;
    log.info(`${this.device} runs as normal for the rest of the day, as ${who} asked.`);
    return this.remember({
      overriddenFrom: wait > 0 ? from : 0,
      overriddenUntil: Math.max(midnight, eventEnd, from + SECOND),
      overriddenBy: who,
    });
  }

  standBy(): Promise<void> {
    return this.remember({ overriddenFrom: 0, overriddenUntil: 0 });
  }

  /** Whether it has points to give back. */
  get isAtWork(): boolean {
    return this.memory.own !== undefined;
  }

  statusOf(now: number): UnitStatus {
    const { overriddenFrom = 0, overriddenUntil: until = 0, overriddenBy: by = null, own = {} } = this.memory;
    const courses = coursesOf(this.parts.events(), this.situationAt(now));
    const plans = courses.map((course) => outsideStandDown(course, overriddenFrom, until, now));
    const shown = plans.findIndex((plan) => plan.length > 0);
    const plan = inTurn(plans.slice(shown), now);
    const present = stepAt(plan, now);
    const valuesOf = (step: Step): Step["values"] =>
      Object.fromEntries(
        this.topics
          .map(([role]) => [role, step === present ? this.inForce(role) : valueFor(role, step, own)])
          .filter(([, value]) => value !== undefined),
      );
    const { device, zone = null, error } = this;
    return {
      device,
      state: this.isFailing && this.isFollowed(courses[0], now) ? "failing" : this.stateOf(courses[0], now),
      event: courses[shown]?.event.id ?? null,
      zone,
      plan: plan.map((step) => ({ ...step, values: valuesOf(step) })),
      error,
      override: now < until ? { by, until } : null,
    };
  }

  private get coolingTopic(): string {
    return `${this.device}/${this.context.config.cooling_stpt}`;
  }

  /** On BACnet, a higher priority can be in force over a hold that stands. */
  private readsOtherwise(): boolean {
    const held = this.points.valueOf(this.coolingTopic);
    return held !== undefined && Math.abs((this.setPoint ?? held) - held) > READS_WITHIN;
  }

  private inForce(role: PointPurpose): number | undefined {
    if (role === "cooling_stpt" && this.contraryPolls >= POLLS_TO_DOUBT) return undefined;
    return this.points.valueOf(`${this.device}/${this.context.config[role]}`);
  }

  /** Whoever takes one of its points back gets the whole unit, since the plan's values only make sense together. */
  private yieldTo(who: string): void {
    if (this.isOverridden(this.context.clock.now())) return;
    void this.standDown(who);
    void auditRequest(this.context, { who, action: "stand down", what: this.device });
  }

  private async readOwn(): Promise<void> {
    const { config, points } = this.context;
    const own: Step["values"] = {};
    for (const [role, topic] of this.topics) own[role] = Number(await points.get(topic));
    requireSameScale(own.cooling_stpt, config);
    // After a restart, the held values must not be taken for its own.
    await this.remember({ own });
  }

  private wantedHoldsOf({ plan, step }: Course): Map<string, WantedHold> {
    const { own } = this.memory;
    const wantedHolds = new Map<string, WantedHold>();
    for (const [role, topic] of this.topics) {
      const value = step && own && valueFor(role, step, own);
      if (step && value !== undefined) wantedHolds.set(topic, { value, until: keepsValueUntil(plan, step, role) });
    }
    return wantedHolds;
  }

  private isOverridden(now: number): boolean {
    const { overriddenFrom = 0, overriddenUntil = 0 } = this.memory;
    return overriddenFrom <= now && now < overriddenUntil;
  }

  /** An empty building has its own set-back, which the plan's set point could undercut. */
  private stateOf(course: Course | undefined, now: number): UnitStatus["state"] {
    const { config, site } = this.context;
    if (this.isOverridden(now)) return "override";
    if (!course?.step) return "normal";
    const { phase } = course.step;
    if (phase === "precool" && config.allow_precool_peak) return phase;
    return (this.isOccupied ?? isOccupiedDay(course.event, config, site.timezone)) ? phase : "unoccupied";
  }

  private isFollowed(course: Course | undefined, now: number): boolean {
    return course?.step !== undefined && this.stateOf(course, now) === course.step.phase;
  }

  private situationAt(now: number): Situation {
    const { config: settings, site } = this.context;
    const { run, windDown, own } = this.memory;
    const usual = own?.cooling_stpt ?? this.setPoint;
    return {
      settings,
      now,
      run,
      windDown,
      usual,
      zone: this.zone,
      stagger: this.place.stagger,
      timezone: site.timezone,
    };
  }

  /** Keeps `run` and `windDown` up to date, and gives the unit's courses. */
  private track(now: number): Course[] {
    const events = this.parts.events();
    const windDown = windDownAfter(events, this.situationAt(now));
    if (windDown) this.endRun(now, windDown);
    let courses = coursesOf(events, this.situationAt(now));
    if (courses[0]?.step && this.wantsOverride) this.yieldTo("an occupant");
    const isOverridden = this.isOverridden(now);
    const active = courses[0]?.step && !courses[0].isWindDown && !isOverridden ? courses[0] : undefined;
    if (this.memory.run && this.memory.run.id !== active?.event.id) this.endRun(now);
    const isWindDownOver = isOverridden || active?.step?.phase === "event" || !courses.some((it) => it.isWindDown);
    if (this.memory.windDown && isWindDownOver) {
      this.remember({ windDown: undefined });
      courses = courses.filter(({ isWindDown }) => !isWindDown);
    }
    if (!active) return courses;
    const { event, step } = active;
    const { run = { id: event.id, zone: this.zone, marker: 0 } } = this.memory;
    if (JSON.stringify(run.event) !== JSON.stringify(event)) this.remember({ run: { ...run, event } });
    if (step?.phase === "return") this.mark(MARKERS.end, event.end);
    return courses;
  }

  /** Publishes the guide's marker for how the run has ended, if it has none yet. */
  private endRun(now: number, windDown = this.memory.windDown): void {
    const { id, marker = 0 } = this.memory.run ?? {};
    const event = this.parts.events().find((known) => known.id === id);
    const isCalledOff = !event || event.dropped !== null || this.isOverridden(now);
    if (!isCalledOff && event.end <= now) {
      if (marker === MARKERS.start) this.mark(MARKERS.end, event.end);
    } else if (marker === MARKERS.start || (marker === 0 && isCalledOff)) this.mark(MARKERS.interrupted, now);
    this.remember({ run: undefined, windDown });
  }

  private mark(marker: number, time: number): void {
    const { run } = this.memory;
    if (!run || run.marker === marker) return;
    const entry = { Readings: [[Math.floor(time / SECOND), marker]], Units: "TU", data_type: "double" };
    this.context.bus.publish(
      this.place.markerTopic,
      { "Demand Response Event": entry },
      { Date: formatVolttronTime(1000 * time) },
    );
    this.remember({ run: { ...run, marker } });
  }

  private remember(change: Memory): Promise<void> {
    this.memory = { ...this.memory, ...change };
    return this.parts.saver.save(`unit/${this.device}`, this.memory);
  }
}
