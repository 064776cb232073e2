// A registry's `tags` column. Registries had such columns before Plenum read them, so nothing in one is an error, and
// it has no part in judging a row.
import { type CsvRow, type CsvTable, plainHeader } from "../../common/csv-table.ts";
import { cellFault } from "../../common/table-rows.ts";
import { formatTags, parseTagText } from "../../common/tag-text.ts";
import { plural } from "../../common/text.ts";
import type { Location, Problems } from "../../config/problems.ts";

export const TAGS_HEADER = "tags";

/** Reads the tags of each row, and warns once of all that it could not read. */
export class TagsColumn {
  private readonly indexes: number[];
  private first: { at: Location; text: string } | undefined;
  private faultyRows = 0;

  constructor(
    private readonly table: Pick<CsvTable, "header" | "separator">,
    private readonly file: string,
  ) {
    this.indexes = table.header.cells.flatMap((cell, index) => (plainHeader(cell) === TAGS_HEADER ? [index] : []));
  }

  /** The row's tags that have no fault, as a cell. */
  read(row: CsvRow, name: string): { tags?: string } {
    const [firstIndex] = this.indexes;
    if (firstIndex === undefined) return {};
    const { header, separator } = this.table;
    const unreadable = this.indexes.filter((index) => cellFault(row, index));
    // In the last column, tags that were not put in quotes run on beyond the header.
    const cellAt = (index: number): string =>
      separator !== "" && index === header.cells.length - 1
        ? row.cells.slice(index).filter(Boolean).join(`${separator} `)
        : (row.cells[index] ?? "");
    const cells = this.indexes.filter((index) => !unreadable.includes(index)).map(cellAt);
    const { tags, faults } = parseTagText(cells.filter((cell) => !/^([-–—]*|n\/a)$/i.test(cell)).join("\n"));
    const [index = firstIndex] = unreadable;
    const fault = unreadable.length > 0 ? `the cell ${cellFault(row, index)}` : faults[0]?.text;
    if (fault !== undefined) {
      this.faultyRows++;
      this.first ??= {
        at: { file: this.file, line: row.line, column: index + 1 },
        text: `"${header.cells[index]}" of point ${name} is not all used: ${fault}.`,
      };
    }
    return tags ? { tags: formatTags(tags) } : {};
  }

  warn(problems: Problems): void {
    if (!this.first) return;
    const others = this.faultyRows > 1 ? ` The same goes for ${plural(this.faultyRows - 1, "other row")}.` : "";
    problems.warn(
      this.first.at,
      `${this.first.text}${others} Write tags like tenant=Acme; floor=3; sensor, or start the header with "note" to have it ignored.`,
    );
  }
}
