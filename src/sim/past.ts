// The simulated building's last week, as if it had been polled.
import { DAY, HOUR, MINUTE, SECOND } from "../common/duration.ts";
import type { Value } from "../drivers/device.ts";

export const PAST = 7 * DAY;
/** The second rooftop unit has not answered for this long. */
const SILENCE = 5 * HOUR;
const POLL = 15 * MINUTE;
/** The models cycle in minutes, so a poll has the mean of its stretch, as a slower building would show. */
const [STEP, STEPS_A_POLL] = [10 * SECOND, 20];
/** Points with discrete values, which are sampled and not averaged. */
const AS_THEY_STAND = /^(Mode|Energy)$/;

export interface PastPoll {
  path: string;
  /** Milliseconds since 1970. */
  time: number;
  values: Record<string, Value>;
}

export interface SimulatedEquipment {
  step(ms: number, now: number): void;
  valuesByPath(): Record<string, Record<string, Value>>;
}

function meanOf(samples: readonly Record<string, Value>[]): Record<string, Value> {
  const entries = Object.entries(samples.at(-1) ?? {}).map(([name, last]) => {
    if (typeof last !== "number" || AS_THEY_STAND.test(name)) return [name, last];
    return [
      name,
      Math.round((10 * samples.reduce((sum, sample) => sum + Number(sample[name]), 0)) / samples.length) / 10,
    ];
  });
  return Object.fromEntries(entries);
}

export function* pastPolls(subject: SimulatedEquipment, now: number, silent: string): Generator<PastPoll> {
  for (let time = POLL * Math.ceil((now - PAST) / POLL); time < now; time += POLL) {
    const samples = Array.from({ length: STEPS_A_POLL }, (_, step) => {
      subject.step(STEP, time - (STEPS_A_POLL - step) * STEP);
      return subject.valuesByPath();
    });
    for (const path of Object.keys(samples[0] ?? {}))
      if (path !== silent || time < now - SILENCE)
        yield { path, time, values: meanOf(samples.map((sample) => sample[path] ?? {})) };
  }
}
