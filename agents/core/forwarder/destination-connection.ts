import { formatDuration } from "../../../src/common/duration.ts";
import { type RenameStep, stepId } from "../../../src/common/rename-step.ts";
import { type Destination, type Rejection, sendWhatIsTaken } from "../../../src/destinations/destination.ts";
import type { DeliveryKeys } from "../../../src/destinations/keys.ts";
import { type Clock, withDeadline } from "../../../src/kernel/clock.ts";
import type { Reading } from "../../../src/store/records.ts";
import { RenameLog } from "../../../src/store/renames/rename-log.ts";
import type { ReadingFilter } from "./reading-filter.ts";

const DEFAULT_BATCH = 1000;

/** One connection to a destination, with the site file's filter, prefix and timeout applied. */
export class DestinationConnection {
  private readonly prefixed = new Map<string, string>();
  private readonly opening: Promise<Destination>;
  private destination: Destination | undefined;
  private log = RenameLog.EMPTY;
  /** How many steps of the log the destination has taken, once it has been asked. */
  private renamesTaken: number | undefined;

  constructor(
    open: () => Destination | Promise<Destination>,
    private readonly keys: DeliveryKeys,
    readonly filter: ReadingFilter,
    private readonly clock: Clock,
  ) {
    this.opening = (async () => open())();
  }

  /** Under a rate cap, a second's worth at most. */
  get batchSize(): number {
    return Math.ceil(Math.min(this.destination?.batchSize ?? DEFAULT_BATCH, this.keys.max_rate ?? Infinity));
  }

  async connect(): Promise<void> {
    this.destination = await this.inTime(this.opening);
    await this.inTime(this.destination.send([]));
  }

  /** Notes the history's renames, and asks a destination that can take them how far it has got. */
  async learnRenames(log: RenameLog): Promise<void> {
    const renames = this.destination?.renames;
    // A history that was put in place of another has other steps.
    const last = (this.renamesTaken ?? 0) - 1;
    if (log.steps[last]?.id !== this.log.steps[last]?.id) this.renamesTaken = undefined;
    this.log = log;
    if (!renames || log.isEmpty) return;
    this.renamesTaken ??= await this.inTime(renames.countTaken(log.steps.map((step) => this.asSent(step))));
  }

  lacksRenames({ steps }: RenameLog): boolean {
    return this.destination?.renames !== undefined && (this.renamesTaken ?? 0) < steps.length;
  }

  async takeNextRename(log: RenameLog): Promise<void> {
    await this.learnRenames(log);
    const [renames, taken = 0] = [this.destination?.renames, this.renamesTaken];
    const step = log.steps[taken];
    if (!renames || !step) return;
    await this.inTime(renames.take(this.asSent(step)));
    this.renamesTaken = taken + 1;
  }

  /** Those of the readings that go, as they go. */
  select(readings: readonly Reading[]): Reading[] {
    const { prefix } = this.keys;
    const passing = readings.filter(
      (reading) => this.filter.takes(reading, this.log) && (this.destination?.accepts?.(reading) ?? true),
    );
    const wanted = this.log.renamed(
      passing,
      this.destination?.renames?.wantsStoredTopics ? 0 : (this.renamesTaken ?? 0),
    );
    if (prefix === "") return wanted;
    return wanted.map((reading) => ({
      ...reading,
      topic: this.prefixed.getOrInsertComputed(reading.topic, (topic) => prefix + topic),
    }));
  }

  /** Returns the readings that are refused. */
  send(readings: readonly Reading[]): Promise<Rejection[]> {
    return sendWhatIsTaken(readings, (some) => this.inTime((this.destination as Destination).send(some)));
  }

  close(): void {
    this.opening.then((destination) => destination.close?.()).catch(() => undefined);
  }

  /** With the prefix, and without the topics that do not go. Gateways that share a database have different ids. */
  private asSent(step: RenameStep): RenameStep {
    const { prefix } = this.keys;
    const goes = ([from, to]: [string, string]): boolean =>
      [from, to, this.log.nameAt(to, step.at - 1)].some(this.filter.matchesTopic);
    return {
      ...step,
      id: prefix === "" ? step.id : stepId(step.id, prefix),
      moves: step.moves.filter(goes).map(([from, to]) => [prefix + from, prefix + to]),
    };
  }

  /** A link that has gone dead says nothing. */
  private inTime<Result>(work: Promise<Result>): Promise<Result> {
    return withDeadline(
      this.clock,
      this.keys.timeout,
      Promise.resolve(work),
      () => new Error(`no answer in ${formatDuration(this.keys.timeout)}`),
    );
  }
}
