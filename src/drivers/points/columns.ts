import { type CsvTable, plainHeader } from "../../common/csv-table.ts";
import { nearest } from "../../common/suggest.ts";
import type { Problems } from "../../config/problems.ts";

/** The first of these that a registry has holds the points' names. */
const NAME_HEADERS = ["volttronpointname", "name", "pointname", "point", "registername"];
const SHARED_COLUMNS = { unit: "units", defaultvalue: "default", minimum: "min", maximum: "max" };
const FOR_PEOPLE = /^(reference|units?details?$|note|description|comments?$|remarks?$|default.)/;
const CHANGES_VALUES =
  /s[ck]al|chelle|fa[ckt]t(o|eu)r|intercept|teiler|^x\d+$|multipl|^mult|gain|divis|divid|offset|endian|(byte|word|bit|reg\w*)order|swap|transform|formula|equation|conver|signed|mask|shift|coef|ratio$|decimal|exponent|invert|slope|calib/;
const MAY_CHANGE_VALUES =
  /type|format|function|^fc$|table|length|size|count$|^bit|resolution|precision|slave|^unitid|^(ct|pt)$/;

export interface Columns {
  /** The index of each key's column. `name` is among them. */
  indexes: Map<string, number>;
  /** In their plain form. */
  headers: Set<string>;
}

/** Whatever its header says, and in whatever language, a column of nothing but powers of ten may be a scale. */
function holdsFactors(cells: readonly string[]): boolean {
  return cells.every((cell) => /^(|10*|0[.,]0*1)$/.test(cell)) && cells.some((cell) => cell.length > 1);
}

/** Keys by plain header. */
export function knownHeaders(keys: readonly string[], aliases: Readonly<Record<string, string>>): Map<string, string> {
  return new Map([
    ...NAME_HEADERS.map((header) => [header, "name"] as const),
    ...keys.map((key) => [plainHeader(key), key] as const),
    ...Object.entries(SHARED_COLUMNS).filter(([, key]) => keys.includes(key)),
    ...Object.entries(aliases),
  ]);
}

/** Decides what each column is. One that might change values is never passed over in silence. */
export function mapColumns(
  table: CsvTable,
  known: Map<string, string>,
  file: string,
  problems: Problems,
): Columns | undefined {
  const { header, rows } = table;
  const plain = header.cells.map((cell) =>
    cell.startsWith("#") && !known.has(plainHeader(cell)) ? "" : plainHeader(cell),
  );
  const at = (index: number) => ({ file, line: header.line, column: index + 1 });
  const nameHeader = NAME_HEADERS.find((name) => plain.includes(name));
  if (nameHeader === undefined) {
    problems.error(at(0), 'no column holds the points\' names. Call it "name" or "Volttron Point Name".');
    return undefined;
  }
  const indexes = new Map([["name", plain.indexOf(nameHeader)]]);
  const isFilled = (index: number): boolean => rows.some((row) => row.cells[index]);
  for (const [index, name] of plain.entries()) {
    const written = header.cells[index];
    const key = known.get(name);
    if (key === "name" || FOR_PEOPLE.test(name) || name === "" || !isFilled(index)) continue;
    if (key !== undefined) {
      const twin = indexes.get(key);
      if (twin === undefined) indexes.set(key, index);
      else if (rows.some(({ cells }) => (cells[index] ?? "") !== (cells[twin] ?? ""))) {
        problems.error(
          at(index),
          `the columns "${header.cells[twin]}" and "${written}" mean the same, and differ. Remove one.`,
        );
      }
      continue;
    }
    const meant = name.length > 3 ? known.get(nearest(name, known.keys()) ?? "") : undefined;
    const ignoreIt = 'start its header with "note" to have it ignored';
    if (
      meant !== undefined &&
      meant !== "name" &&
      meant !== "notes" &&
      !plain.some((other) => known.get(other) === meant)
    ) {
      problems.error(
        at(index),
        `the column "${written}" is not understood. Did you mean "${meant}"? If not, ${ignoreIt}.`,
      );
    } else if (CHANGES_VALUES.test(name)) {
      const advice = `Say the same with a column that Plenum knows, such as scale, offset or order, or ${ignoreIt}.`;
      problems.error(
        at(index),
        `the column "${written}" looks as if it changes values, and is not understood. ${advice}`,
      );
    } else if (MAY_CHANGE_VALUES.test(name) || holdsFactors(rows.map((row) => row.cells[index] ?? ""))) {
      problems.warn(
        at(index),
        `the column "${written}" is not understood, and has no effect. If that is right, ${ignoreIt}.`,
      );
    }
  }
  return { indexes, headers: new Set(plain) };
}
