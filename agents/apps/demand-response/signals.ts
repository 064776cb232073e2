// Which part of an event, if any, asks for less load.
import { SECOND, z } from "../../../src/index.ts";
import type { Settings } from "./config.ts";

const signalsSchema = z
  .array(
    z.object({
      name: z.string(),
      intervals: z.array(z.object({ seconds: z.number().min(0), value: z.number().nullable() })),
    }),
  )
  .min(1);

type Thresholds = Pick<Settings, "min_level" | "price_above">;

function asksToShed(
  name: string,
  value: number,
  { min_level, price_above = Number.POSITIVE_INFINITY }: Thresholds,
): boolean {
  if (/^simple$/i.test(name)) return value >= min_level;
  return /price/i.test(name) ? value > price_above : /^load_/i.test(name) && value !== 0;
}

/** Milliseconds from the event's start, of the first such interval's start and the last one's end. With no signals, all of it. */
export function shedWithin(given: unknown, thresholds: Thresholds): [from: number, to: number] | undefined {
  const signals = signalsSchema.safeParse(given).data;
  if (!signals) return [0, Number.POSITIVE_INFINITY];
  const spans = signals.flatMap(({ name, intervals }) => {
    let end = 0;
    return intervals.flatMap(({ seconds, value }, at) => {
      const start = end;
      end += SECOND * seconds;
      const isLast = at === intervals.length - 1;
      return value !== null && asksToShed(name, value, thresholds)
        ? [{ start, end: isLast ? Number.POSITIVE_INFINITY : end }]
        : [];
    });
  });
  return spans.length === 0
    ? undefined
    : [Math.min(...spans.map(({ start }) => start)), Math.max(...spans.map(({ end }) => end))];
}
