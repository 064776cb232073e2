// Which days a live unit goes on learning from.
import type { Settings } from "../config.ts";
import { widestOf } from "./climate.ts";
import { type DayEvidence, learn } from "./limits.ts";

/** How many days of each kind of evidence are kept. For the fan's hours, that is of each day of the week. */
const MOST_DAYS = { rest: 14, swing: 14, intake: 14, economized: 28, declined: 28, running: 4 } as const;
type Kind = keyof typeof MOST_DAYS;

/**
 * `days`, with what `day` adds to them. A setting that has been learnt from its full number of days takes no more, or a
 * fault that lasted would become the normal. For one that was given, or could not be learnt, the oldest day makes way.
 */
export function withDay(days: readonly DayEvidence[], day: DayEvidence, settings: Settings): DayEvidence[] {
  const limits = learn(days, settings).values;
  const weekday = day.running?.weekday ?? 0;
  const isChangeoverLearnt = settings.economizer_type === undefined || limits.isHighLimitLearnt;
  const isLearnt: Record<Kind, boolean | undefined> = {
    rest: limits.isMinimumLearnt,
    swing: limits.isMinimumLearnt,
    intake: limits.isShareLearnt,
    economized: isChangeoverLearnt,
    declined: isChangeoverLearnt,
    running: limits.schedule[weekday - 1]?.isLearnt,
  };
  // The weather is kept as one range, and a stuck sensor only for as long as it is stuck.
  const earlier = days.map(({ weather: _, stuckAt: _stuck, ...rest }): DayEvidence => rest);
  const added = { ...day, weather: widestOf([...days, day].flatMap(({ weather }) => (weather ? [weather] : []))) };
  if (!day.weather) added.stuckAt ??= days.at(-1)?.stuckAt;
  for (const kind of Object.keys(MOST_DAYS) as Kind[]) {
    const like = earlier.filter((other) => (kind === "running" ? other.running?.weekday === weekday : kind in other));
    if (added[kind] === undefined) delete added[kind];
    else if (like.length >= MOST_DAYS[kind]) delete (isLearnt[kind] ? added : (like[0] ?? added))[kind];
  }
  return [...earlier, added].filter((kept) => Object.values(kept).some((value) => value !== undefined));
}
