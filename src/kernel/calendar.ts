import { Cron } from "croner";
import { DAY, MINUTE } from "../common/duration.ts";
import { messageOf, PlenumError } from "../common/errors.ts";
import type { Cancel, Clock } from "./clock.ts";
import type { PeriodicJob } from "./periodic.ts";

/** Timers count monotonic time, so a long wait is cut up to notice that the clock was set. */
const LONGEST_WAIT = MINUTE;
/** A run is skipped if the clock has jumped more than this past its time. */
const LATEST = 5 * MINUTE;

/** Runs `job` at the times of a cron pattern. It never overlaps, catches up or repeats a time. `job` must not throw. */
export function runOnCalendar(clock: Clock, pattern: string, zone: () => string, job: PeriodicJob): Cancel {
  const nextAfter = (time: number): number => {
    try {
      return new Cron(pattern, { timezone: zone() }).nextRun(new Date(time))?.getTime() ?? Infinity;
    } catch (error) {
      throw new PlenumError(
        "BadPattern",
        `"${pattern}" is no cron pattern, like "30 6 * * MON-FRI": ${messageOf(error)}`,
      );
    }
  };
  let last = Number.NEGATIVE_INFINITY;
  let running = false;
  let cancel: Cancel;

  function wait(): void {
    const now = clock.now();
    // A last run that lies far in the future was made on a wrong clock, and must not delay the next.
    const due = nextAfter(last > now && last - now < DAY ? last : now);
    cancel = clock.after(Math.max(1, Math.min(due - now, LONGEST_WAIT)), () => {
      const late = clock.now() - due;
      if (late >= 0) last = due;
      wait();
      if (late < 0 || late > LATEST || running) return;
      running = true;
      Promise.resolve(job(due)).then(() => {
        running = false;
      });
    });
  }
  if (nextAfter(clock.now()) === Infinity) throw new PlenumError("BadPattern", `"${pattern}" never comes.`);
  wait();
  return () => cancel();
}
