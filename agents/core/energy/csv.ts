import { csvText } from "../../../src/common/csv.ts";
import type { EnergyRow } from "./contract.ts";

const COLUMNS = [
  "topic",
  "from",
  "to",
  "consumption",
  "units",
  "peak_demand",
  "peak_at",
  "coverage",
  "notes",
  "estimated",
  "demand_units",
  "peak_note",
] as const;

const cellOf = (value: EnergyRow[(typeof COLUMNS)[number]]): string =>
  typeof value === "number" ? String(value) : csvText([value ?? ""].flat().join(" "));

/** What is not known is an empty cell. */
export const energyCsv = (rows: readonly EnergyRow[]): string =>
  [COLUMNS, ...rows.map((row) => COLUMNS.map((column) => cellOf(row[column])))]
    .map((cells) => `${cells.join(",")}\n`)
    .join("");
