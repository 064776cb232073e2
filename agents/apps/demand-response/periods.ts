// An event that sheds, pauses and sheds again is planned as several, so that the units run as normal between them.
import { isRecord, SECOND } from "../../../src/index.ts";
import { MOST_PERIODS, type Period, sheddingFor, type Thresholds } from "./signals.ts";

/** `at` counts from 0. An id may be 255 characters long. */
export const idOfPeriod = (id: string, at: number): string => (at === 0 ? id : `${id.slice(0, 240)} (part ${at + 1})`);

/** A signal that switches the load off for the period, and on outside it. */
function signalFor([from, to]: Period): unknown {
  const intervals = Number.isFinite(to)
    ? [
        { seconds: (to - from) / SECOND, value: 0 },
        { seconds: 0, value: 1 },
      ]
    : [{ seconds: 0, value: 0 }];
  return {
    name: "LOAD_CONTROL",
    type: "x-loadControlCapacity",
    intervals: [{ seconds: from / SECOND, value: 1 }, ...intervals],
  };
}

/** A message for each period of the given one, and a cancellation for each of the `known` periods that it has lost. */
export function eachPeriod(given: unknown, known: readonly { id: string }[], thresholds: Thresholds): unknown[] {
  const [message] = [given].flat();
  if (!isRecord(message) || !["string", "number"].includes(typeof message.id)) return [given];
  const { periods } = sheddingFor(message.signals, thresholds);
  const ids = Array.from({ length: MOST_PERIODS }, (_, at) => idOfPeriod(String(message.id), at));
  const lost = ids
    .slice(Math.max(1, periods.length))
    .filter((id) => known.some((event) => event.id === id))
    .map((id) => ({ id, mod_num: message.mod_num, status: "cancelled" }));
  if (periods.length < 2) return [given, ...lost];
  // With `opt`, the periods stand side by side, and do not replace each other as events of the same day.
  const parts = periods.map((period, at) => ({ opt: "in", ...message, id: ids[at], signals: [signalFor(period)] }));
  return [...parts, ...lost];
}
