// The diagnostics on a unit's polls as they come.

import type { Envelope, PollMessage, ServiceContext } from "../../../src/index.ts";
import { formatVolttronTime, HOUR, MINUTE, messageOf, reasonOf, SerialQueue, servicesOf } from "../../../src/index.ts";
import type { Settings } from "./config.ts";
import { diagnose, type Result } from "./diagnostics.ts";
import { FAULTS } from "./faults.ts";
import { hasAny, hoursOf } from "./findings.ts";
import { type InputMatch, matchInputs } from "./inputs.ts";
import { Aggregator, type Period } from "./periods.ts";
import { appendResult } from "./results-folder.ts";
import { RESULT_COLUMNS, resultRow } from "./tables.ts";
import { sampleOf } from "./unit.ts";

const META = Object.fromEntries(
  RESULT_COLUMNS.slice(1).map((name) => [
    name,
    { units: name === "Energy_Impact" ? "kW" : "", type: name.startsWith("OAE") ? "integer" : "float" },
  ]),
);
/** For a device that another gateway polls, and whose interval is not given. */
const USUAL_INTERVAL = 15 * MINUTE;
const LONGEST_SILENCE = HOUR;

/** Runs the diagnostics on one unit's polls as they come, and publishes and stores the results. */
export class LiveDiagnosis {
  private aggregator: Aggregator | undefined;
  private match: InputMatch | undefined;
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
    const topic = `devices/${this.device}/all`;
    bus.subscribe<PollMessage>(topic, (envelope) => envelope.topic === topic && this.onPoll(envelope));
    clock.every(MINUTE, () => {
      this.judge(aggregator.finish(clock.now()));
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
        for (const remark of this.match.remarks) log.info(remark);
      }
      if (this.match.names.fan === undefined)
        throw new Error('It has no fan\'s status. Name it with "fan_status_point_name".');
      health.clear("input");
    } catch (error) {
      health.alert("input", `${this.device} cannot be diagnosed. ${messageOf(error)}`);
      return;
    }
    this.judge(this.aggregator?.add(sampleOf(clock.now(), poll, this.match, config)));
  }

  private judge(period: Period | undefined): void {
    if (!period) return;
    const { config, site, bus, health } = this.context;
    const result = diagnose(period, { ...config, matemp_missing: this.match?.lacksMixedAir ?? false });
    const values = Object.entries(resultRow(result, site.timezone)).filter(([, value]) => typeof value === "number");
    bus.publish(`analysis/${this.device}/afdd`, [Object.fromEntries(values), META], {
      Date: formatVolttronTime(1000 * result.stamp),
    });
    void this.writes.run(async () => {
      try {
        await appendResult(this.folder, result, site.timezone);
        health.clear("files");
      } catch (error) {
        health.alert("files", `Results cannot be written in ${this.folder}: ${reasonOf(error)}.`);
      }
    });
    this.count(result);
  }

  private count(result: Result): void {
    const { config, state } = this.context;
    const before = JSON.stringify(this.tally);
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
    for (const { title, codes, checks } of FAULTS) {
      const [key = 0] = codes;
      if ((this.tally[key] ?? -1) >= config.alarm_after / HOUR)
        health.alert(`fault/${key}`, `${this.device}: ${title}. ${checks[0]}`);
      else health.clear(`fault/${key}`);
    }
  }
}
