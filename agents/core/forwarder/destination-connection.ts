import { formatDuration } from "../../../src/common/duration.ts";
import { type Destination, type Rejection, sendWhatIsTaken } from "../../../src/destinations/destination.ts";
import type { DeliveryKeys } from "../../../src/destinations/keys.ts";
import { type Clock, withDeadline } from "../../../src/kernel/clock.ts";
import type { Reading } from "../../../src/store/records.ts";
import type { ReadingFilter } from "./reading-filter.ts";

const DEFAULT_BATCH = 1000;

/** One connection to a destination, with the site file's filter, prefix and timeout applied. */
export class DestinationConnection {
  private readonly prefixed = new Map<string, string>();
  private readonly opening: Promise<Destination>;
  private destination: Destination | undefined;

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

  /** Those of the readings that go, as they go. */
  select(readings: readonly Reading[]): Reading[] {
    const { prefix } = this.keys;
    const wanted = readings.filter(
      (reading) => this.filter.takes(reading) && (this.destination?.accepts?.(reading) ?? true),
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
