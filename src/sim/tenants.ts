// The demo's tenants, and what went wrong with their meters in the month before the demo's first start.
import { DAY, HOUR, MINUTE } from "../common/duration.ts";
import type { LoadShape } from "./tenant-load.ts";

/** Times are milliseconds into that month. Readings are the meter's own, before its ratio. */
export type MeterFault = { at: number } & (
  | { kind: "rollover" | "reset" }
  | { kind: "gap" | "zeros"; lasts: number }
  | { kind: "absurd"; reading: number }
  | { kind: "step back"; by: number }
  | { kind: "swap"; newReading: number }
);

export interface TenantMeter {
  path: string;
  tenant: string;
  /** On Modbus. */
  unit: number;
  ctRatio: number;
  load: LoadShape;
  faults: readonly MeterFault[];
}

/** Where each meter's own reading starts again from 0. */
export const ROLLOVER = 10_000;

const dayAndHour = (day: number, hour: number): number => (day - 1) * DAY + hour * HOUR;

export const TENANT_METERS: readonly TenantMeter[] = [
  {
    path: "tenants/a1",
    tenant: "Bakery",
    unit: 11,
    ctRatio: 40,
    load: { open: [4, 15], closedDays: [1], openLoad: 26, closedLoad: 6 },
    faults: [
      { kind: "rollover", at: dayAndHour(12, 9.1) },
      { kind: "absurd", at: dayAndHour(20, 11), reading: 4_294_967 },
    ],
  },
  {
    path: "tenants/a2",
    tenant: "Dentist",
    unit: 12,
    ctRatio: 20,
    load: { open: [8, 18], closedDays: [0, 6], openLoad: 11, closedLoad: 1.8 },
    faults: [
      { kind: "gap", at: dayAndHour(6, 5), lasts: 30 * MINUTE },
      { kind: "zeros", at: dayAndHour(6, 5.5), lasts: 30 * MINUTE },
      { kind: "step back", at: dayAndHour(17, 2), by: 0.01 },
    ],
  },
  {
    path: "tenants/b1",
    tenant: "Dentist",
    unit: 13,
    ctRatio: 20,
    load: { open: [8, 17], closedDays: [0, 6], openLoad: 6, closedLoad: 2.4 },
    faults: [{ kind: "swap", at: dayAndHour(15, 10.1), newReading: 1.5 }],
  },
  {
    path: "tenants/b2",
    tenant: "Gym",
    unit: 14,
    ctRatio: 30,
    load: { open: [6, 22], closedDays: [], openLoad: 14, closedLoad: 3 },
    faults: [
      { kind: "gap", at: dayAndHour(9, 13), lasts: 30 * HOUR },
      { kind: "reset", at: dayAndHour(23, 3.1) },
    ],
  },
];
