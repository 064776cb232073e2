import { DAY, formatDuration, MINUTE, PlenumError, type ServiceContext } from "../../../src/index.ts";
import type { Settings } from "./config.ts";

const LONGEST_PAUSE = DAY;

/** The calls of the last minute and the last 24 hours. They are saved, so that restarts cannot get round the budget. */
export class Budget {
  /** Milliseconds since 1970. */
  private calls: number[];
  private pausedUntil = 0;

  constructor(private readonly context: Pick<ServiceContext<Settings>, "config" | "clock" | "state">) {
    this.calls = context.state.get("calls") ?? [];
  }

  get usedToday(): number {
    return this.within(DAY).length;
  }

  /**
   * Counts a call, or throws. `spared` calls of the day's are left for others. The promise resolves when the count is
   * on disk, or the disk has failed, which is no reason to go without weather.
   */
  spend(spared: number): Promise<void> {
    const { config, clock, state } = this.context;
    const refuse = (why: string): PlenumError => new PlenumError("OverBudget", why);
    const pause = this.pausedUntil - clock.monotonic();
    if (pause > 0) throw refuse(`The service has asked for a pause, of ${formatDuration(pause)} more.`);
    if (this.within(MINUTE).length >= config.minute_threshold)
      throw refuse(`The minute_threshold of ${config.minute_threshold} calls is reached.`);
    if (this.usedToday + spared >= config.daily_threshold)
      throw refuse(
        `The daily_threshold of ${config.daily_threshold} calls is reached${spared > 0 ? ", but for those that polling needs" : ""}.`,
      );
    this.calls = [...this.within(DAY), clock.now()];
    return state.save("calls", this.calls).catch(() => undefined);
  }

  pause(ms: number): void {
    this.pausedUntil = this.context.clock.monotonic() + Math.min(ms, LONGEST_PAUSE);
  }

  /** Calls that a clock which was set back has left in the future count as well. */
  private within(ms: number): number[] {
    const now = this.context.clock.now();
    return this.calls.filter((time) => Math.abs(now - time) < ms);
  }
}
