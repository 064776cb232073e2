// What a live unit has learnt: first from its stored history, and then from each day as it ends.
import { DAY, MINUTE, messageOf, SerialQueue, type ServiceContext, servicesOf } from "../../../../src/index.ts";
import type { Settings } from "../config.ts";
import type { InputMatch } from "../input-names.ts";
import type { Period } from "../periods.ts";
import { StoredUnit } from "../stored-unit.ts";
import { withDay } from "./kept-days.ts";
import { ENOUGH_DAYS, type Lesson, unsureText } from "./lesson.ts";
import { type DayEvidence, evidenceOf, type Limits, learn } from "./limits.ts";

/** How far back the history is read: four of each day of the week. */
const HISTORY = 28 * DAY;
/** How much of it shows which of two points is the better. */
const COMPARED = 7 * DAY;
/** These bound the work and the memory for a status that changes at every poll. */
const [RELEARNING_INTERVAL, MOST_PERIODS_A_DAY] = [10 * MINUTE, 2000];

/** Shared by all the units in a process. Forty that read their histories at once would not fit in 512 MB. */
const HISTORY_READS = new SerialQueue();

interface Learnt {
  /** The settings that decide what the readings mean. If they change, all is learnt anew. */
  basis: string;
  /** Milliseconds since 1970: the end of the last day in `days`. */
  until: number;
  days: DayEvidence[];
  /** The points that proved the better, where two tell of one thing. */
  preferred: InputMatch["names"];
}

const basisOf = (settings: Settings, device: string): string =>
  JSON.stringify([
    device,
    ...Object.entries(settings).filter(([key]) => /_name$|^(units|damper_scale|matemp_missing|learn_from)$/.test(key)),
  ]);

export class LiveLearner {
  /** From the days that have ended, and today so far. */
  lesson: Lesson<Limits>;
  /** Points that disagree. */
  notices: string[] = [];
  /** Resolves when the stored history has been read, or could not be. */
  ready: Promise<void> = Promise.resolve();
  /** Set by whoever matches the unit's points. */
  lacksMixedAir = false;
  private learnt: Learnt;
  private today: Period[] = [];
  /** The periods that came while the history was being read. */
  private waiting: Period[] | undefined = [];
  private relearntAt = Number.NEGATIVE_INFINITY;
  private logged = new Set<string>();

  constructor(
    private readonly context: ServiceContext<Settings>,
    private readonly device: string,
  ) {
    const basis = basisOf(context.config, device);
    const stored = context.state.get<Learnt>("learnt");
    this.learnt = stored?.basis === basis ? stored : { basis, until: 0, days: [], preferred: {} };
    this.lesson = this.relearn();
  }

  get preferred(): InputMatch["names"] {
    return this.learnt.preferred;
  }

  start(): void {
    this.ready = this.withHistory(() => this.readHistory()).then(() => {
      const { waiting = [] } = this;
      this.waiting = undefined;
      for (const period of waiting) this.take(period);
      this.relearn();
      this.publish();
    });
  }

  /** Periods must be hourly means, in order. */
  add(period: Period): void {
    if (this.waiting) return void this.waiting.push(period);
    const isNewDay = this.take(period);
    if (!isNewDay && Math.abs(period.end - this.relearntAt) < RELEARNING_INTERVAL) return;
    this.relearntAt = period.end;
    this.relearn();
    if (isNewDay) void this.withHistory(() => this.choosePoints()).then(() => this.publish());
  }

  find(): Promise<StoredUnit | undefined> {
    const { rpc, config } = this.context;
    return StoredUnit.find(servicesOf(rpc).historian, this.device, config, this.preferred);
  }

  /** A unit whose history cannot be read still learns from its polls. */
  private async withHistory(read: () => Promise<unknown>): Promise<void> {
    try {
      await HISTORY_READS.run(() => (this.context.signal.aborted ? undefined : read()));
    } catch (error) {
      if (!this.context.signal.aborted)
        this.context.log.warn(`The history of ${this.device} cannot be learnt from. ${messageOf(error)}`);
    }
  }

  /** Gives the unit's history, with the points that were chosen. */
  private async choosePoints(): Promise<StoredUnit | undefined> {
    const now = this.context.clock.now();
    const unit = await this.find();
    const choice = await unit?.choose(now - COMPARED, now);
    this.notices = choice?.notices ?? [];
    if (choice) this.learnt = { ...this.learnt, preferred: choice.names };
    return unit?.preferring(this.preferred);
  }

  private async readHistory(): Promise<void> {
    const { clock, site } = this.context;
    const now = clock.now();
    const unit = await this.choosePoints();
    if (!unit) return;
    this.lacksMixedAir = unit.match.lacksMixedAir;
    const { periods } = await unit.periods(Math.max(now - HISTORY, this.learnt.until), now, site.timezone, true);
    for (const period of periods) this.take(period);
  }

  private get settings(): Settings {
    return { ...this.context.config, matemp_missing: this.lacksMixedAir };
  }

  private daysSoFar(): DayEvidence[] {
    return withDay(this.learnt.days, evidenceOf(this.today, this.settings), this.settings);
  }

  /** Returns whether the period is the first of a new day. */
  private take(period: Period): boolean {
    const last = this.today.at(-1);
    const isNewDay = last !== undefined && last.date !== period.date;
    if (isNewDay) {
      this.learnt = { ...this.learnt, days: this.daysSoFar(), until: period.start };
      this.today = [];
    }
    if (this.today.length < MOST_PERIODS_A_DAY) this.today.push(period);
    return isNewDay;
  }

  private relearn(): Lesson<Limits> {
    const lesson = learn(this.daysSoFar(), this.settings);
    if (lesson.unsure.length > 0)
      lesson.notices.push(
        `It is still learning ${unsureText(lesson)}, which ${ENOUGH_DAYS} days must show. Until then a fault may pass for normal, or a default may not suit this unit.`,
      );
    this.lesson = lesson;
    return lesson;
  }

  /** Saves what has been learnt, and logs what is new. It runs at the start, and once a day. */
  private publish(): void {
    if (this.context.signal.aborted) return;
    const { state, log } = this.context;
    void state.save("learnt", this.learnt);
    const lines = [...this.lesson.assumptions, ...this.notices, ...this.lesson.notices];
    for (const line of lines) if (!this.logged.has(line)) log.info(line);
    this.logged = new Set(lines);
  }
}
