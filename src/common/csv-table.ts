// A CSV file as a spreadsheet may have left it: any separator, title rows, empty rows.
import { CsvError, type Info, parse } from "csv-parse/sync";
import type { Steps } from "./steps.ts";

const SEPARATORS = [",", ";", "\t", "|"];
const MOST_COLUMNS = 1000;
const MOST_TITLE_ROWS = 50;
const LONGEST_ROW = 1 << 16;
const ROWS_A_STEP = 200;

export interface CsvRow {
  line: number;
  cells: string[];
}

export interface CsvTable {
  separator: string;
  header: CsvRow;
  /** Without the empty ones. */
  rows: CsvRow[];
}

export interface TableKind {
  /** Like "registry". */
  noun: string;
  /** A header row. */
  example: string;
  mostRows: number;
  /** What to do with more. */
  adviceForMore: string;
  /** It gets a header as `plainHeader` gives it, and as written. */
  isKnown(plain: string, written: string): boolean;
}

/** A header with its case, spacing and punctuation taken away. */
export const plainHeader = (header: string): string => header.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");

/** Also takes off what a spreadsheet adds to keep a cell as text. */
function cleanCell(cell: string): string {
  const trimmed = cell.replace(/[\u200b\ufeff]/g, "").trim();
  return trimmed
    .replace(/^="(.*)"$/s, "$1")
    .replace(/^'(?=[-+=<>@\d][^']*$)/, "")
    .normalize();
}

function findHeader(lines: string[], isKnown: TableKind["isKnown"]): { index: number; separator: string } | undefined {
  let best: { index: number; separator: string; known: number } | undefined;
  for (const [index, line] of lines.entries()) {
    for (const separator of SEPARATORS) {
      const names = line.split(separator, MOST_COLUMNS).filter((name) => isKnown(plainHeader(name), name));
      const known = new Set(names.map(plainHeader)).size;
      if (known > (best?.known ?? 1)) best = { index, separator, known };
    }
  }
  return best;
}

/** A quote that was never closed takes in the rows up to the next quote, and they would vanish. */
function swallowsRows(cell: string, separator: string, columns: number): boolean {
  const [, ...laterLines] = cell.split("\n");
  return laterLines.some((line) => line.split(separator).length >= Math.max(3, columns - 1));
}

/** The header is the early row with the most known names. If the file cannot be read, `onFault` is told why. */
export function* readTable(
  text: string,
  { noun, example, mostRows, adviceForMore, isKnown }: TableKind,
  onFault: (line: number, message: string) => void,
): Steps<CsvTable | undefined> {
  const lines = text.split("\n", MOST_TITLE_ROWS);
  const found = findHeader(lines, isKnown);
  if (!found) {
    const fault = text.trim() === "" ? `the ${noun} is empty` : "no header row was found";
    return void onFault(1, `${fault}. Its first row names the columns, like "${example}".`);
  }
  const { index, separator } = found;
  const rows: CsvRow[] = [];
  let nextLine = index + 1;
  const refuse = (message: string): undefined => void onFault(nextLine, message);
  const unclosed = 'a quote (") in this row is not closed. Close it, or remove it.';
  let rest = Buffer.from(text.slice(lines.slice(0, index).reduce((length, line) => length + line.length + 1, 0)));
  try {
    for (let hasMore = true; hasMore; yield) {
      const firstLine = nextLine;
      let read = { records: 0, bytes: 0 };
      parse(rest, {
        delimiter: separator,
        record_delimiter: "\n",
        ltrim: separator !== "\t",
        relax_column_count: true,
        relax_quotes: true,
        max_record_size: LONGEST_ROW,
        to: ROWS_A_STEP,
        on_record: (record: string[], info: Info): null => {
          const cells = record.map(cleanCell);
          if (cells.some((cell) => swallowsRows(cell, separator, rows[0]?.cells.length ?? 0)))
            throw new RangeError(unclosed);
          if (cells.findLastIndex(Boolean) >= MOST_COLUMNS)
            throw new RangeError(`this row has more than ${MOST_COLUMNS} columns.`);
          if (cells.some(Boolean)) rows.push({ line: nextLine, cells });
          if (rows.length > mostRows + 1)
            throw new RangeError(`the ${noun} has more rows than the limit of ${mostRows}. ${adviceForMore}`);
          nextLine = firstLine + info.lines;
          read = info;
          return null;
        },
      });
      rest = rest.subarray(read.bytes);
      hasMore = read.records === ROWS_A_STEP;
    }
  } catch (error) {
    if (error instanceof RangeError) return refuse(error.message);
    if (!(error instanceof CsvError)) throw error;
    return refuse(
      error.code === "CSV_MAX_RECORD_SIZE"
        ? "this row is longer than 64 kB, or has a quote that is not closed."
        : unclosed,
    );
  }
  const [header, ...others] = rows as [CsvRow, ...CsvRow[]];
  const names = header.cells.map(plainHeader);
  const isHeader = ({ cells }: CsvRow): boolean =>
    cells.length === names.length && cells.every((cell, at) => plainHeader(cell) === names[at]);
  return { separator, header, rows: others.filter((row) => !isHeader(row)) };
}
