import { type CsvTable, plainHeader } from "../../common/csv-table.ts";
import { nearest } from "../../common/suggest.ts";
import { columnLetter } from "../../common/table-rows.ts";
import { parseBoolean } from "../../common/truth.ts";
import type { Problems } from "../../config/problems.ts";
import { accessOfWord } from "./access-words.ts";
import { parseCounter } from "./counters.ts";
import type { ColumnSynonym } from "./points.ts";
import { TAGS_HEADER } from "./tags-column.ts";

/** The first of these that a registry has holds the points' names. */
const NAME_HEADERS = ["volttronpointname", "name", "pointname", "point", "registername"];
/** These hold the names where none of the above is there. */
const OTHER_NAME_HEADERS = /^((parameter|signal|tag|variable|object|datapoint)(name)?|label|title|bezeichnung)$/;
export const ACCESS_HEADER = /^(access(type|mode|rights?)?|rw|readwrite|rorw|zugriff|writeable)$/;
/** A bare number may be a vendor's rate of updates. */
export const isInterval = (cell: string): boolean => /^[\d.]+ ?[a-z]/i.test(cell);
/** A column of another meaning is often called Optional or Interval, so its cells must show that the key is meant. */
const SHARED_SYNONYMS: readonly ColumnSynonym[] = [
  { header: ACCESS_HEADER, key: "access", fits: (cell) => accessOfWord(cell) !== undefined },
  { header: /^(einheit|uom|unitofmeasure|engineeringunits?)$/, key: "units" },
  { header: /^optional$/, key: "optional", fits: (cell) => parseBoolean(cell) !== undefined },
  { header: /^counter$/, key: "counter", fits: (cell) => parseCounter(cell) !== undefined },
  { header: /^interval$/, key: "interval", fits: isInterval },
];
/** A header that says only this does not tell whether the factor multiplies or divides. */
export const FACTOR_HEADER =
  /^(gain|(s[ck]al(e|ing|ierungs?)|conversion)?fa[ck]tor|scaling|skalierung|ratio|coefficient)$/;
const SHARED_COLUMNS = { unit: "units", defaultvalue: "default", minimum: "min", maximum: "max" };
/** Of two columns that are synonyms for one of these, the first is used. */
const DESCRIPTIVE_KEYS = ["access", "units", "size", "words", "dataFormat"];
const FOR_PEOPLE = /^(reference|units?details?$|note|description|comments?$|remarks?$|default.)/;
export const CHANGES_VALUES =
  /s[ck]al|chelle|fa[ckt]t(o|eu)r|intercept|teiler|^x\d+$|multipl|^mult|gain|divis|divid|offset|endian|(byte|word|bit|reg\w*)order|swap|transform|formula|equation|conver|signed|mask|shift|coef|ratio$|decimal|exponent|invert|slope|calib/;
const DEVICE_HEADER = /^(unit(id|no|nr)|slave(id|address)?)$/;
const MAY_CHANGE_VALUES =
  /type|format|function|^fc$|table|length|size|count$|^bit|resolution|precision|slave|^unit(id|no|nr)|^(ct|pt|interval|counter|rollover|maxperhour)$/;

export interface Columns {
  /** The index of each key's column. `name` is among them. */
  indexes: Map<string, number>;
  /** In their plain form. */
  headers: Set<string>;
}

/** Whatever its header says, and in whatever language, a column of nothing but powers of ten may be a scale. */
export function holdsFactors(cells: readonly string[]): boolean {
  return cells.every((cell) => /^(|10*|0[.,]0*1)$/.test(cell)) && cells.some((cell) => cell.length > 1);
}

/** What a driver calls its columns. */
export interface Vocabulary {
  /** The keys that a point has. */
  keys: readonly string[];
  /** Keys by plain header. */
  known: Map<string, string>;
  synonyms: readonly ColumnSynonym[];
}

export function vocabularyOf(
  keys: readonly string[],
  aliases: Readonly<Record<string, string>> = {},
  own: readonly ColumnSynonym[] = [],
): Vocabulary {
  const synonyms = [...own, ...SHARED_SYNONYMS.filter(({ key }) => key === "access" || keys.includes(key))];
  const dependsOnCells = (key: string): boolean => synonyms.some(({ header, fits }) => fits && header.test(key));
  const known = new Map([
    ...NAME_HEADERS.map((header) => [header, "name"] as const),
    ...keys.filter((key) => !dependsOnCells(key)).map((key) => [plainHeader(key), key] as const),
    ...Object.entries(SHARED_COLUMNS).filter(([, key]) => keys.includes(key)),
    ...Object.entries(aliases),
  ]);
  return { keys, known, synonyms };
}

export const isKnownHeader = (plain: string, { known, synonyms }: Vocabulary): boolean =>
  known.has(plain) || OTHER_NAME_HEADERS.test(plain) || synonyms.some(({ header }) => header.test(plain));

/** Whether most of a column's filled cells fit. The first few hundred are enough to tell. */
export function mostFit(cells: readonly string[], fits: (cell: string) => boolean): boolean {
  const filled = cells.filter((cell) => cell !== "" && cell !== "-").slice(0, 300);
  return 2 * filled.filter((cell) => fits(cell)).length > filled.length;
}

/** A column with no header is often a remark or a row's number, so only one that may be a scale is spoken of. */
function warnOfUnnamedColumns({ header, rows, separator }: CsvTable, file: string, problems: Problems): void {
  // In a CSV file, cells beyond the header may be those of a shifted row, which has its own error.
  const most = rows.reduce((width, { cells }) => Math.max(width, cells.length), 0);
  const isEachLonger =
    separator === "" || (rows.length > 1 && rows.every(({ cells }) => cells.length > header.cells.length));
  for (let index = 0; index < (isEachLonger ? most : header.cells.length); index++) {
    if (plainHeader(header.cells[index] ?? "") !== "" || header.cells[index] === "#") continue;
    const cells = rows.map((row) => row.cells[index] ?? "");
    if (!holdsFactors(cells) && !mostFit(cells, (cell) => /^([x×*/] ?[\d.,]+|0[.,]\d+)$/.test(cell))) continue;
    problems.warn(
      { file, line: header.line, column: index + 1 },
      `the column ${columnLetter(index)} has no name, so it has no effect, but it looks like a scale. Give it a header such as "scale" or "note".`,
    );
  }
}

/** Decides what each column is. One that might change values is never passed over in silence. */
export function mapColumns(
  table: CsvTable,
  { keys, known, synonyms }: Vocabulary,
  file: string,
  problems: Problems,
): Columns | undefined {
  const { header, rows } = table;
  const plain = header.cells.map((cell) =>
    cell.startsWith("#") && !known.has(plainHeader(cell)) ? "" : plainHeader(cell),
  );
  const at = (index: number) => ({ file, line: header.line, column: index + 1 });
  const nameHeader =
    NAME_HEADERS.find((name) => plain.includes(name)) ?? plain.find((name) => OTHER_NAME_HEADERS.test(name));
  if (nameHeader === undefined) {
    problems.error(
      at(0),
      'no column holds the points\' names. Call it "name", or convert the list with "plenum import points".',
    );
    return undefined;
  }
  const indexes = new Map([["name", plain.indexOf(nameHeader)]]);
  const isFilled = (index: number): boolean => rows.some((row) => row.cells[index]);
  const cellsOf = (index: number): string[] => rows.map((row) => row.cells[index] ?? "");
  const ownKeys = new Set(plain.map((name, index) => isFilled(index) && known.get(name)));
  const synonymOf = (name: string, index: number): ColumnSynonym | undefined =>
    synonyms.find(
      ({ header, key, fits }) =>
        header.test(name) &&
        ((name === key && keys.includes(key)) || !plain.includes("volttronpointname")) &&
        !ownKeys.has(key) &&
        (!fits || mostFit(cellsOf(index), fits)),
    );
  for (const [index, name] of plain.entries()) {
    if (name === TAGS_HEADER) continue;
    const written = header.cells[index];
    const synonym = known.has(name) ? undefined : synonymOf(name, index);
    const key = known.get(name) ?? synonym?.key;
    if (synonym?.refusal) {
      problems.error(at(index), `the column "${written}" ${synonym.refusal}.`);
      continue;
    }
    if (key === "name" || name === nameHeader || FOR_PEOPLE.test(name) || name === "" || !isFilled(index)) continue;
    if (key !== undefined) {
      const twin = indexes.get(key);
      if (twin === undefined) indexes.set(key, index);
      else if (DESCRIPTIVE_KEYS.includes(key) && !known.has(name)) continue;
      else if (rows.some(({ cells }) => (cells[index] ?? "") !== (cells[twin] ?? ""))) {
        problems.error(
          at(index),
          `the columns "${header.cells[twin]}" and "${written}" mean the same, and differ. Remove one.`,
        );
      }
      continue;
    }
    // A header that has a meaning of its own is no misspelling of another.
    const isOwnWord = DEVICE_HEADER.test(name) || /^(reg(ister)?type?|multiplier)$/.test(name);
    const meant = name.length > 3 && !isOwnWord ? known.get(nearest(name, known.keys()) ?? "") : undefined;
    const ignoreIt = 'start its header with "note" to have it ignored';
    if (FACTOR_HEADER.test(name) && known.has("multiplier")) {
      const advice = `Call it "Multiplier" or "Divisor", or ${ignoreIt}.`;
      problems.error(
        at(index),
        `the column "${written}" looks as if it changes values, and does not say whether it multiplies or divides. ${advice}`,
      );
    } else if (DEVICE_HEADER.test(name) && new Set(cellsOf(index).filter(Boolean)).size > 1) {
      const message = `the column "${written}" may name several devices, but every row is read from one. Give each device its own registry, as "plenum import points --device-id" does, or ${ignoreIt}.`;
      // It is an error only where it may be meant as the points' units, too.
      if (name === "unitid" && !plain.some((other) => known.get(other) === "units")) problems.error(at(index), message);
      else problems.warn(at(index), message);
    } else if (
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
    } else if (MAY_CHANGE_VALUES.test(name) || holdsFactors(cellsOf(index))) {
      problems.warn(
        at(index),
        `the column "${written}" is not understood, and has no effect. If that is right, ${ignoreIt}.`,
      );
    }
  }
  warnOfUnnamedColumns(table, file, problems);
  return { indexes, headers: new Set(plain) };
}
