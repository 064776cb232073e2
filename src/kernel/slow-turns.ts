import { diskWaitInLast } from "../common/disk-wait.ts";
import { formatDuration, MINUTE } from "../common/duration.ts";
import type { Clock } from "./clock.ts";
import type { Logger } from "./log.ts";
import { OVERRUN } from "./scheduler.ts";

/** This many slow turns within the window are a pattern. Fewer can be a busy machine, or a collection of garbage. */
const [PATTERN, WINDOW] = [3, 10 * MINUTE];

/** Tells an agent that keeps holding up the event loop from one that had a slow turn, or waited for a slow disk. */
export class SlowTurns {
  /** Monotonic times of the latest ones. */
  private times: number[] = [];
  private diskNotedAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly identity: string,
    private readonly clock: Clock,
    private readonly log: Logger,
  ) {}

  /** For a slow turn that has just ended. Returns the text of an alarm, if one is due. */
  note(ms: number): string | undefined {
    const { identity, log } = this;
    const now = this.clock.monotonic();
    const waited = diskWaitInLast(ms);
    if (ms - waited < OVERRUN) {
      if (now - this.diskNotedAt < WINDOW) return undefined;
      this.diskNotedAt = now;
      log.warn(
        `The gateway waited ${formatDuration(waited)} for the disk in one turn. Unlike state.set, state.save does not wait.`,
      );
      return undefined;
    }
    this.times = [...this.times.filter((time) => now - time < WINDOW), now].slice(-PATTERN);
    const text = `${identity} held the gateway for ${formatDuration(ms - waited)} in one turn`;
    if (this.times.length === PATTERN) return `${text}, and keeps having slow turns.`;
    log.info(`${text}.`);
    return undefined;
  }
}
