import { toJson } from "./json.ts";
import { printable } from "./text.ts";

/** Lines of columns. The last column is left to run on. */
export function table(rows: readonly (readonly string[])[]): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths = (cells[0] ?? []).map((_, column) =>
    cells.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0),
  );
  return cells.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join("  ")
      .trimEnd(),
  );
}

/** Text as it is, and anything else as JSON. */
export function bare(value: unknown): string {
  return typeof value === "string" ? value : toJson(value);
}
