// Says in words what happened to a counter, and what was counted for it.
import { formatInZone, type Period } from "../../../src/common/calendar-periods.ts";
import { plural } from "../../../src/common/text.ts";
import type { Micros } from "../../../src/common/time.ts";
import type { CounterEvent, CounterEventKind } from "../../../src/store/consumption/events.ts";
import { tidy } from "../../../src/store/consumption/index.ts";

/** Of each kind. The rest are counted. */
const MOST_TOLD = 3;

interface Words {
  /** "from … to …" */
  during: string;
  at: string;
  before: number;
  after: number;
  /** With its units. */
  counted: string;
  /** For an event that the period's start or end cuts. */
  share: string;
}

const KINDS: Record<CounterEventKind, { noun: string; nouns?: string; text(words: Words): string }> = {
  gap: {
    noun: "gap",
    text: ({ during, counted, share }) =>
      `Gap ${during}: no readings. The counter rose by ${counted}, which is estimated to have been used evenly${share}.`,
  },
  "long gap": {
    noun: "long gap",
    text: ({ during }) =>
      `Gap ${during}: no readings for so long that the counter may have rolled over unseen. That time is left out.`,
  },
  "uncounted gap": {
    noun: "gap",
    text: ({ during }) =>
      `Gap ${during}: no readings. An integral counts nothing without them, so that time is left out.`,
  },
  standstill: {
    noun: "standstill",
    text: ({ before }) =>
      `The counter stood at ${before} for days. If there was a load, the meter is stuck, and that use is missing.`,
  },
  "doubtful rise": {
    noun: "doubtful rise",
    text: ({ at, counted }) =>
      `Doubtful rise of ${counted} in one step at ${at}, far above this meter's load. It is counted there, but not as a peak. It may have been used earlier, or a swap's numbers may be wrong.`,
  },
  stuck: {
    noun: "stuck reading",
    text: ({ during, before, counted, share }) =>
      `Stuck at ${before} ${during}, then up by ${counted} at once, which is estimated to have been used evenly${share}.`,
  },
  surge: {
    noun: "unusual rise",
    text: ({ at, counted }) => `Unusual rise of ${counted} in one step at ${at}. It is counted.`,
  },
  rollover: {
    noun: "rollover",
    text: ({ at, before, after }) => `Rollover at ${at}, from ${before} to ${after}. All of it is counted.`,
  },
  swap: {
    noun: "meter swap",
    text: ({ during, before, after }) => `Meter swap ${during}: ${before}, then ${after}. Both meters are counted.`,
  },
  ratio: {
    noun: "change of ratio",
    nouns: "changes of ratio",
    text: ({ at, before, after }) =>
      `The ratio changed at ${at}, from a reading of ${before} to ${after}. Earlier readings count with the earlier ratio.`,
  },
  zeros: {
    noun: "run of zeros",
    nouns: "runs of zeros",
    text: ({ during, counted, share }) =>
      `Zeros ${during} are ignored, since the counter then went on. It rose by ${counted}, which is estimated to have been used evenly${share}.`,
  },
  outlier: {
    noun: "absurd value",
    text: ({ at, before, after }) => `An absurd value before ${at} is ignored: ${after}, after ${before}.`,
  },
  "step back": {
    noun: "step back",
    nouns: "steps back",
    text: ({ at, before, after }) =>
      `Step back by ${at}, from ${before} to ${after}. Nothing is counted until it has passed ${before} again.`,
  },
  reset: {
    noun: "reset",
    text: ({ during, before, after }) =>
      `Reset from ${before} to ${after}. What was used ${during} is not known, and is left out. If the meter was exchanged, record the swap.`,
  },
  jump: {
    noun: "jump",
    text: ({ during, before, after }) =>
      `Unexplained jump from ${before} to ${after}, ${during}. That time is left out. If the meter was exchanged, record the swap.${after > before ? " If the rise was real, give the counter a max_per_hour that allows it." : ""}`,
  },
  undecided: {
    noun: "undecided reading",
    text: ({ during, before, after }) =>
      `The newest reading is ${after}, after ${before}. Only a later one can tell why, so the time ${during} is left out.`,
  },
  "unmatched swap": {
    noun: "swap that fits no readings",
    nouns: "swaps that fit no readings",
    text: ({ at, before, after }) =>
      `The meter swap recorded for ${at}, from ${before} to ${after}, fits no readings within a week, and is not used. Check its numbers.`,
  },
};

/** Like "2026-11-01 01:30". The offset follows only in the hour that comes twice. */
export function localTime(time: Micros, zone: string): string {
  const stamp = formatInZone(time, zone);
  const isRepeated = [-3600e6, 3600e6].some((by) => formatInZone(time + by, zone).startsWith(stamp.slice(0, 16)));
  return `${stamp.slice(0, 10)} ${stamp.slice(11, 16)}${isRepeated ? ` (${stamp.slice(-6)})` : ""}`;
}

/** The events of one meter in one period. It keeps only the few that it will tell of. */
export class EventNotes {
  private readonly told: CounterEvent[] = [];
  private readonly counts = new Map<CounterEventKind, number>();

  constructor(private readonly mostTold = MOST_TOLD) {}

  add(event: CounterEvent): void {
    const count = (this.counts.get(event.kind) ?? 0) + 1;
    this.counts.set(event.kind, count);
    if (count <= this.mostTold) this.told.push(event);
  }

  texts(period: Period, units: string, zone: string): string[] {
    const texts = this.told.map(({ kind, from, to, before, after, counted }) => {
      const [start, end] = [localTime(from, zone), localTime(to, zone)];
      return KINDS[kind].text({
        during: start === end ? `at ${end}` : `from ${start} to ${end}`,
        at: end,
        before: tidy(before),
        after: tidy(after),
        counted: `${tidy(counted)} ${units}`.trim(),
        share: from < period.from || to > period.to ? ". This period has its share by time" : "",
      });
    });
    const others = [...this.counts]
      .filter(([, count]) => count > this.mostTold)
      .map(([kind, count]) =>
        plural(
          count - this.mostTold,
          `more ${KINDS[kind].noun}`,
          `more ${KINDS[kind].nouns ?? `${KINDS[kind].noun}s`}`,
        ),
      );
    return others.length > 0 ? [...texts, `And ${others.join(", ")}.`] : texts;
  }
}
