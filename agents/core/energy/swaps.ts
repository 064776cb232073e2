// Recording and removing a meter swap.
import { formatInZone } from "../../../src/common/calendar-periods.ts";
import { DAY, HOUR } from "../../../src/common/duration.ts";
import { PlenumError } from "../../../src/common/errors.ts";
import type { Steps } from "../../../src/common/steps.ts";
import type { Micros } from "../../../src/common/time.ts";
import { ENERGY } from "../../../src/common/topics.ts";
import type { MeterSwap } from "../../../src/store/consumption/counter.ts";
import type { CounterEvent } from "../../../src/store/consumption/events.ts";
import { ConsumptionReader, tidy } from "../../../src/store/consumption/index.ts";
import { SWAP_TOLERANCE } from "../../../src/store/consumption/swap-steps.ts";
import type { State } from "../../../src/store/state.ts";
import type { SwapRecord, SwapResult } from "./contract.ts";
import { findMeters, type Meter } from "./meters.ts";
import type { EnergyParts } from "./parts.ts";
import { timeInZone } from "./request.ts";
import { storedSwaps, swapKey } from "./swap-records.ts";

const MOST_SWAPS = 10_000;
/** Microseconds for which a swap with no time is looked for: this month and the last. */
const SEARCHED = 1000 * 63 * DAY;
/** Microseconds by which the clock of whoever records a swap may be ahead. */
const CLOCK_ALLOWANCE = 1000 * HOUR;

type WritableParts = EnergyParts & { state: State };

/** The break in the readings, near any of these times, that the numbers fit most closely. */
function* locate(
  parts: EnergyParts,
  meter: Meter,
  numbers: Omit<MeterSwap, "at">,
  times: Micros[],
): Steps<CounterEvent | undefined> {
  const range = { from: Math.min(...times) - SWAP_TOLERANCE, to: Math.max(...times) + SWAP_TOLERANCE };
  const reader = yield* ConsumptionReader.open(parts.history, [meter], range, parts.onBadBlock);
  let best: CounterEvent | undefined;
  for (const at of times) {
    const around = { from: at - SWAP_TOLERANCE, to: at + SWAP_TOLERANCE };
    const curve = yield* reader.curveOf({ ...meter, swaps: [{ ...numbers, at }] }, around);
    const event = curve.parts.events.find(({ kind }) => kind === "swap");
    if (event && event.counted < (best?.counted ?? Infinity)) best = event;
  }
  return best;
}

async function saveOrUndo(state: State, changes: [key: string, record: SwapRecord | undefined][]): Promise<void> {
  const apply = (list: [string, unknown][]): void => {
    for (const [key, value] of list) value === undefined ? state.remove(ENERGY, key) : state.put(ENERGY, key, value);
  };
  const before = changes.map(([key]): [string, unknown] => [key, state.get(ENERGY, key)]);
  apply(changes);
  await state.saved().catch((error) => {
    apply(before);
    throw error;
  });
}

export async function recordSwap(
  parts: WritableParts,
  { topic, at: given, ...numbers }: { topic: string; old: number; new: number; at?: string | undefined },
  by: string,
): Promise<SwapResult> {
  const { site, state, now } = parts;
  const inZone = (time: Micros): string => formatInZone(time, site.timezone);
  const meter = (await findMeters(parts, [topic])).find((one) => one.topic === topic);
  if (!meter)
    throw new PlenumError("InvalidParams", `A swap is of one counter, so give its whole topic, not "${topic}".`);
  const stated = given === undefined ? undefined : timeInZone(given, site.timezone, now);
  if (stated !== undefined && stated > now + CLOCK_ALLOWANCE)
    throw new PlenumError("InvalidParams", `${inZone(stated)} is in the future. Here it is ${inZone(now)}.`);
  const tries = Array.from(
    { length: Math.ceil(SEARCHED / (2 * SWAP_TOLERANCE)) },
    (_, at) => now - 2 * at * SWAP_TOLERANCE,
  );
  const event = await parts.run(locate(parts, meter, numbers, stated === undefined ? tries : [stated]));
  const at = 1e6 * Math.floor((stated ?? event?.to ?? now) / 1e6);
  const all = storedSwaps(parts);
  if (all.length >= MOST_SWAPS) throw new PlenumError("TooLarge", `${MOST_SWAPS} swaps are recorded. Remove some.`);
  // The same swap may be recorded again, to correct its numbers or its time.
  const replaced = all.filter(({ record, at: then }) => {
    const isSameBreak = then === at || (event && then >= event.from && then <= event.to);
    const isRepeat = record.old === numbers.old && record.new === numbers.new && Math.abs(then - at) <= SEARCHED;
    return record.topic.toLowerCase() === topic.toLowerCase() && (isSameBreak || isRepeat);
  });
  const record: SwapRecord = { topic, at: inZone(at), ...numbers, recorded: inZone(now), by };
  await saveOrUndo(state, [
    ...replaced.map(({ key }): [string, undefined] => [key, undefined]),
    [swapKey(at, topic), record],
  ]);
  const found: SwapResult["found"] = event
    ? {
        before: [inZone(event.from), event.before],
        after: [inZone(event.to), event.after],
        counted: tidy(event.counted),
      }
    : null;
  return { ...record, found };
}

export async function removeSwap(
  parts: WritableParts,
  { topic, at }: { topic: string; at: string },
): Promise<SwapRecord> {
  const time = timeInZone(at, parts.site.timezone, parts.now);
  const ofTopic = storedSwaps(parts).filter(({ record }) => record.topic.toLowerCase() === topic.toLowerCase());
  const found = ofTopic.find((swap) => swap.at === time);
  if (!found) {
    const others = ofTopic.length > 0 ? ` It has one at ${ofTopic.map(({ record }) => record.at).join(" and ")}.` : "";
    throw new PlenumError("NotFound", `No swap of ${topic} is recorded at ${at}.${others}`);
  }
  await saveOrUndo(parts.state, [[found.key, undefined]]);
  return found.record;
}
