import { type FileHandle, mkdir, open, readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { formatCivil, replaceFile } from "../../../src/index.ts";
import type { Result } from "./diagnostics.ts";
import { aggregateRow, COILS_COLUMN, csvLine, type ResultRow, resultRow } from "./tables.ts";

const FILES = [
  ["AFDD_Results", resultRow],
  ["Aggregate_Data", aggregateRow],
] as const;

const textOf = (rows: readonly ResultRow[], hasHeader: boolean): string =>
  [...(hasHeader ? [Object.keys(rows[0] ?? {})] : []), ...rows.map(Object.values)].map(csvLine).join("");

const DAILY_FILE = /^(?:AFDD_Results|Aggregate_Data)\((\d{4}-\d\d-\d\d)\)\.csv$/;
/** Bytes. */
const LONGEST_HEADER = 256;

async function hasCoilsColumn(file: FileHandle): Promise<boolean> {
  const { buffer, bytesRead } = await file.read(Buffer.alloc(LONGEST_HEADER), 0, LONGEST_HEADER, 0);
  return buffer.toString("utf8", 0, bytesRead).includes(COILS_COLUMN);
}

/** Adds to the files of the result's day. Calls must not overlap. */
export async function appendResult(folder: string, result: Result, zone: string): Promise<void> {
  await mkdir(folder, { recursive: true });
  for (const [name, rowOf] of FILES) {
    const row = rowOf(result, zone);
    const path = join(folder, `${name}(${String(row.Timestamp).slice(0, 10)}).csv`);
    await using file = await open(path, "a+");
    // A full disk can leave a file that is there, but empty.
    const isNew = (await file.stat()).size === 0;
    // The day's first row decides its columns, though the settings may change later in the day.
    const { [COILS_COLUMN]: code = null, ...others } = row;
    const fitted = isNew ? row : (await hasCoilsColumn(file)) ? { ...others, [COILS_COLUMN]: code } : others;
    await file.appendFile(textOf([fitted], isNew));
  }
}

/** Removes the daily files of the days before that of `time`, in milliseconds since 1970. Other files stay. */
export async function removeOldResults(folder: string, time: number, zone: string): Promise<void> {
  const oldestKept = formatCivil(Math.max(0, time), zone).slice(0, 10);
  await mkdir(folder, { recursive: true });
  for (const name of await readdir(folder)) {
    const date = DAILY_FILE.exec(name)?.[1];
    if (date !== undefined && date < oldestKept) await rm(join(folder, name), { force: true });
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
