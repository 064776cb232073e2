// Results as rows, with the guide's columns.
import { formatCivil, rounded } from "../../../src/index.ts";
import type { Result } from "./diagnostics.ts";

/** Null is no value. */
export type ResultRow = Record<string, string | number | null>;

const figure = (value: number | boolean | undefined, places = 2): number | null =>
  value === undefined ? null : rounded(Number(value), places);

export const RESULT_COLUMNS = ["Timestamp", "OAE1", "OAE2", "OAE3", "OAE4", "OAE5", "OAE6", "Energy_Impact", "OAF"];

/** It comes last, and only for a unit with the inputs for it, so that the guide's columns keep their places. */
export const COILS_COLUMN = "OAE7";

export function resultRow({ stamp, codes, impact, oaf }: Result, zone: string): ResultRow {
  const cells = [formatCivil(stamp, zone), ...codes.slice(0, 6), figure(impact), figure(oaf, 3), ...codes.slice(6)];
  return Object.fromEntries(cells.map((cell, at) => [[...RESULT_COLUMNS, COILS_COLUMN][at], cell]));
}

export const aggregateRow = (
  { stamp, oat, mat, rat, damper, cooling, heating, fan }: Result,
  zone: string,
): ResultRow => ({
  Timestamp: formatCivil(stamp, zone),
  OutsideAirTemp: figure(oat),
  MixedAirTemp: figure(mat),
  ReturnAirTemp: figure(rat),
  Damper: figure(damper),
  CoolingStatus: figure(cooling),
  Heating: figure(heating),
  FanStatus: figure(fan),
});

/** No cell is a user's text. */
export const csvLine = (cells: readonly ResultRow[string][]): string => `${cells.join(",")}\n`;
