// The diagnostics on a unit's polls as they come.

import type { Envelope, PollMessage, ServiceContext } from "../../../src/index.ts";
import { formatVolttronTime, HOUR, MINUTE, messageOf, reasonOf, SerialQueue, servicesOf } from "../../../src/index.ts";
import { canJudgeCoils } from "./coils.ts";
import type { Settings } from "./config.ts";
import { diagnose, type Result } from "./diagnostics.ts";
import { FAULTS } from "./faults.ts";
import { hasAny } from "./findings.ts";
import { type InputMatch, inputsIn, matchInputs, preferring } from "./input-names.ts";
import type { LiveLearner } from "./learning/live-learner.ts";
import { Aggregator, hoursOf, type Period } from "./periods.ts";
import { appendResult, removeOldResults } from "./results-folder.ts";
import { resultRow } from "./tables.ts";
import { sampleOf } from "./unit.ts";

const metaOf = (name: string) => ({
  units: name === "Energy_Impact" ? "kW" : "",
  type: name.startsWith("OAE") ? "integer" : "float",
});
/** For a device that another gateway polls, and whose interval is not given. */
const USUAL_INTERVAL = 15 * MINUTE;
const LONGEST_SILENCE = HOUR;

/** Runs the diagnostics on one unit's polls as they come, and publishes and stores the results. */
export class LiveDiagnosis {
  private aggregator: Aggregator | undefined;
  /** Only where each sample is judged alone, since settings are learnt from hourly means. */
  private hourly: Aggregator | undefined;
  private match: InputMatch | undefined;
  private prunedOn: string | undefined;
  /** Every point that a poll has had. One that fails for a while is still the one to use. */
  private readonly points = new Set<string>();
  /** For each fault, by its first code: the hours that it has shown since it was last cleared. */
  private tally: Record<number, number>;
  private heardAt: number;
  private readonly writes = new SerialQueue();

  constructor(
    private readonly context: ServiceContext<Settings>,
    private readonly device: string,
    private readonly folder: string,
    private readonly learner: LiveLearner,
  ) {
    this.tally = context.state.get("tally") ?? {};
    this.heardAt = context.clock.monotonic();
  }

  async start(): Promise<void> {
    const { bus, rpc, clock, config, site, health, onStop } = this.context;
    const status = await servicesOf(rpc)
      .driver.device_status({ path: this.device })
      .catch(
        (error) =>
          void health.alert(
            "input",
            `${messageOf(error)} Unless another gateway sends its polls, no fault can be found.`,
          ),
      );
    const interval = status?.interval_ms ?? USUAL_INTERVAL;
    const aggregator = new Aggregator(config, site.timezone, interval);
    this.aggregator = aggregator;
    if (!config.aggregate_data)
      this.hourly = new Aggregator({ ...config, aggregate_data: true }, site.timezone, interval);
    this.learner.start();
    const topic = `devices/${this.device}/all`;
    bus.subscribe<PollMessage>(topic, (envelope) => envelope.topic === topic && this.onPoll(envelope));
    clock.every(MINUTE, () => {
      this.advance((each) => each.finish(clock.now()));
      if (clock.monotonic() - this.heardAt > Math.max(LONGEST_SILENCE, 2 * interval))
        health.alert(
          "input",
          `Nothing comes from ${this.device}, so no fault can be found. Check the path, and the device.`,
        );
    });
    onStop(() => {
      this.judge(aggregator.finish());
      return this.writes.run(() => undefined);
    });
    this.showAlarms();
  }

  private onPoll({ message }: Envelope<PollMessage>): void {
    const { config, clock, health, log } = this.context;
    const poll: PollMessage = Array.isArray(message) ? message : [message];
    const known = this.points.size;
    this.heardAt = clock.monotonic();
    for (const name in poll[0]) this.points.add(name);
    try {
      if (this.points.size > known || !this.match) {
        this.match = matchInputs([...this.points], config, "point");
        this.learner.lacksMixedAir = this.match.lacksMixedAir;
        for (const remark of this.match.remarks) log.info(remark);
      }
      if (this.match.names.fan === undefined)
        throw new Error('It has no fan\'s status. Name it with "fan_status_point_name".');
      health.clear("input");
    } catch (error) {
      health.alert("input", `${this.device} cannot be diagnosed. ${messageOf(error)}`);
      return;
    }
    const sample = sampleOf(clock.now(), poll, preferring(this.match, this.learner.preferred), config);
    this.advance((each) => each.add(sample));
  }

  /** Takes a step with the aggregators, and learns from and then judges the periods that it ends. */
  private advance(step: (aggregator: Aggregator) => Period | undefined): void {
    const period = this.aggregator && step(this.aggregator);
    const hourly = this.hourly ? step(this.hourly) : period;
    if (hourly) this.learner.add(hourly);
    this.judge(period);
  }

  private judge(period: Period | undefined): void {
    if (!period || !this.match) return;
    const { config, site, bus } = this.context;
    const limits = { ...this.learner.lesson.values, matemp_missing: this.match.lacksMixedAir };
    const result = diagnose(period, limits, canJudgeCoils(inputsIn(this.match), config));
    const { Timestamp: _, ...row } = resultRow(result, site.timezone);
    const values = Object.entries(row).filter(([, value]) => value !== null);
    const meta = Object.keys(row).map((name) => [name, metaOf(name)]);
    bus.publish(`analysis/${this.device}/afdd`, [Object.fromEntries(values), Object.fromEntries(meta)], {
      Date: formatVolttronTime(1000 * result.stamp),
    });
    void this.writes.run(() => this.write(result));
    this.count(result);
  }

  private async write(result: Result): Promise<void> {
    const { config, site, health } = this.context;
    try {
      // Old files go first, since that may make room on a full card.
      if (this.prunedOn !== result.date)
        await removeOldResults(this.folder, result.start - config.keep_results, site.timezone);
      this.prunedOn = result.date;
      await appendResult(this.folder, result, site.timezone);
      health.clear("files");
    } catch (error) {
      health.alert("files", `Results cannot be written in ${this.folder}: ${reasonOf(error)}.`);
    }
  }

  private count(result: Result): void {
    const { config, state } = this.context;
    const before = JSON.stringify(this.tally);
    // A limit that is learnt later may excuse what was counted, in weather that then gives no pass to clear it.
    const hasLimit = this.learner.lesson.values.isHighLimitLearnt;
    if (hasLimit !== (state.get("hasLearntLimit") ?? false)) {
      delete this.tally[33];
      void state.save("hasLearntLimit", hasLimit);
    }
    for (const { codes, clearedBy } of FAULTS) {
      const [key = 0] = codes;
      // The tally stops at the threshold, so that a lasting fault causes no further writes to the disk.
      if (hasAny(result, codes))
        this.tally[key] = Math.min((this.tally[key] ?? 0) + hoursOf([result]), config.alarm_after / HOUR);
      else if (hasAny(result, clearedBy)) delete this.tally[key];
    }
    this.showAlarms();
    if (JSON.stringify(this.tally) !== before) state.save("tally", this.tally);
  }

  private showAlarms(): void {
    const { config, health } = this.context;
    for (const { title, codes, checks, restsOn = "" } of FAULTS) {
      const [key = 0] = codes;
      const doubt = this.learner.lesson.unsure.includes(restsOn) ? ` It is still learning ${restsOn}.` : "";
      if ((this.tally[key] ?? -1) >= config.alarm_after / HOUR)
        health.alert(`fault/${key}`, `${this.device}: ${title}. ${checks[0]}${doubt}`);
      else health.clear(`fault/${key}`);
    }
  }
}
