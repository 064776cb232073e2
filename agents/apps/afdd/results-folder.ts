import { mkdir, open } from "node:fs/promises";
import { join } from "node:path";
import { replaceFile } from "../../../src/index.ts";
import type { Result } from "./diagnostics.ts";
import { aggregateRow, csvLine, type ResultRow, resultRow } from "./tables.ts";

const FILES = [
  ["AFDD_Results", resultRow],
  ["Aggregate_Data", aggregateRow],
] as const;

const textOf = (rows: readonly ResultRow[], hasHeader: boolean): string =>
  [...(hasHeader ? [Object.keys(rows[0] ?? {})] : []), ...rows.map(Object.values)].map(csvLine).join("");

/** Adds to the files of the result's day. Calls must not overlap. */
export async function appendResult(folder: string, result: Result, zone: string): Promise<void> {
  await mkdir(folder, { recursive: true });
  for (const [name, rowOf] of FILES) {
    const row = rowOf(result, zone);
    const path = join(folder, `${name}(${String(row.Timestamp).slice(0, 10)}).csv`);
    await using file = await open(path, "a");
    // A full disk can leave a file that is there, but empty.
    await file.appendFile(textOf([row], (await file.stat()).size === 0));
  }
}

/** The same trend read again gives the same files. */
export function writeResults(folder: string, trend: string, results: readonly Result[], zone: string): void {
  for (const [name, rowOf] of FILES)
    replaceFile(
      join(folder, `${name}(${trend}).csv`),
      textOf(
        results.map((result) => rowOf(result, zone)),
        true,
      ),
    );
}
