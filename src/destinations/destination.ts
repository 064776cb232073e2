// The interface of a destination, for the built-in kinds and a site's own.

import { PlenumError } from "../common/errors.ts";
import type { RenameStep } from "../common/rename-step.ts";
import type { Reading } from "../store/records.ts";

/** Somewhere that readings go. One call is made at a time, and none after one has failed with anything but `Refused`. */
export interface Destination {
  /** About how many readings one `send` should carry. Default: 1,000. */
  readonly batchSize?: number;
  /** Readings for which this is false are passed over, and not counted as lost. */
  accepts?(reading: Reading): boolean;
  /**
   * Resolves once the readings are durable there. After a failure or a crash, some may come again. The first call has
   * none, and is for connecting.
   */
  send(readings: readonly Reading[]): Promise<void>;
  /** For one that can give its stored readings other topics. */
  readonly renames?: TopicRenames;
  /** Fails a `send` that is under way. */
  close?(): void;
}

/** It is called only for a history that has renames, and after the first `send`. */
export interface TopicRenames {
  /** Readings are sent under the topics that they were stored with, and not under those that the steps taken give them. */
  readonly wantsStoredTopics?: boolean;
  /** How many of the steps, from the first, it has taken. */
  countTaken(steps: readonly RenameStep[]): Promise<number>;
  /** Takes the next one, wholly or not at all. */
  take(step: RenameStep): Promise<void>;
}

/** Called for each connection, with the destination's `options` from the site file. */
export type OpenDestination = (
  options: Record<string, unknown>,
  site: { name: string; timezone: string },
) => Destination | Promise<Destination>;

export const defineDestination = (open: OpenDestination): OpenDestination => open;

/**
 * The destination works, and will never take something in this batch. Any other error means "try again later". If it
 * names the `readings` at fault, the others are sent again. Otherwise the batch is halved until they stand alone.
 */
export class Refused extends PlenumError {
  constructor(
    reason: string,
    readonly readings: readonly Reading[] = [],
  ) {
    super("Refused", reason);
  }
}

/** An error that says how many milliseconds to wait at least. */
export class TryLater extends PlenumError {
  constructor(
    reason: string,
    readonly wait: number,
  ) {
    super("TryLater", reason);
  }
}

export interface Rejection {
  reading: Reading;
  reason: string;
}

/** Sends all that the destination will take, and returns the readings that it refuses. */
export async function sendWhatIsTaken(readings: readonly Reading[], send: Destination["send"]): Promise<Rejection[]> {
  try {
    if (readings.length > 0) await send(readings);
    return [];
  } catch (error) {
    if (!(error instanceof Refused)) throw error;
    const named = new Set(error.readings);
    const refused = readings.filter((reading) => named.has(reading));
    if (refused.length > 0) {
      const others = readings.filter((reading) => !named.has(reading));
      return [
        ...refused.map((reading) => ({ reading, reason: error.message })),
        ...(await sendWhatIsTaken(others, send)),
      ];
    }
    if (readings.length === 1) return [{ reading: readings[0] as Reading, reason: error.message }];
    const half = readings.length >> 1;
    return [
      ...(await sendWhatIsTaken(readings.slice(0, half), send)),
      ...(await sendWhatIsTaken(readings.slice(half), send)),
    ];
  }
}
