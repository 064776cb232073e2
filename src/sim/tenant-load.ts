// What a tenant truly uses. It depends only on the time, so the past, the live meter and a test all agree.
import { HOUR, MINUTE } from "../common/duration.ts";

/** The load is steady for this long at a time. */
export const LOAD_STEP = 15 * MINUTE;

export interface LoadShape {
  /** Hours of the machine's own time zone. */
  open: readonly [from: number, to: number];
  /** 0 is Sunday. */
  closedDays: readonly number[];
  /** Kilowatts. */
  openLoad: number;
  closedLoad: number;
}

/** Kilowatts at `time`, in milliseconds since 1970. */
export function loadAt({ open, closedDays, openLoad, closedLoad }: LoadShape, time: number): number {
  const step = Math.floor(time / LOAD_STEP);
  const start = new Date(step * LOAD_STEP);
  const hour = start.getHours() + start.getMinutes() / 60;
  const isOpen = !closedDays.includes(start.getDay()) && hour >= open[0] && hour < open[1];
  // Waves whose lengths share no factor make each day differ from the others.
  const variation = 0.1 * Math.sin(step / 71 + openLoad) + 0.08 * Math.sin(step / 2.3) + 0.06 * Math.sin(step * 1.7);
  return (isOpen ? openLoad : closedLoad) * (1 + variation);
}

/** Kilowatt-hours. */
export function energyBetween(shape: LoadShape, from: number, to: number): number {
  let energy = 0;
  for (let start = from; start < to; ) {
    const end = Math.min(to, LOAD_STEP * (Math.floor(start / LOAD_STEP) + 1));
    energy += (loadAt(shape, start) * (end - start)) / HOUR;
    start = end;
  }
  return energy;
}
