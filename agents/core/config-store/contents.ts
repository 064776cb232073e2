// What an agent is given for a stored configuration.

import { pipeline } from "node:stream/promises";
import { parse } from "csv-parse";
import { messageOf, PlenumError } from "../../../src/common/errors.ts";
import { fromCommentedJson } from "../../../src/common/json.ts";
import { budgetFor } from "../../../src/common/memory-budget.ts";
import { formatBytes } from "../../../src/common/text.ts";
import { checkExpansion, sizeOf } from "../../../src/common/value-size.ts";
import { pauseIfDue } from "../../../src/config/slices.ts";
import type { ConfigMetadata } from "./contract.ts";

/** Bytes of CSV that are parsed between two chances for other work. Rows of unequal length are slow to parse. */
const CSV_PIECE = 1024;

export interface Configuration {
  name: string;
  type: ConfigMetadata["type"];
  data: string;
}

async function* piecesOf(bytes: Buffer): AsyncGenerator<Buffer> {
  for (let at = 0; at < bytes.length; at += CSV_PIECE) {
    await pauseIfDue();
    yield bytes.subarray(at, at + CSV_PIECE);
  }
}

/** Parses configurations, which together may take one share of the memory budget. */
export class ContentsParser {
  private room = budgetFor("parsedJson");

  async parse({ name, type, data }: Configuration): Promise<unknown> {
    try {
      if (type === "csv") return await this.parseCsv(data);
      if (type === "raw") return data;
      this.take(checkExpansion(data));
      return fromCommentedJson(data);
    } catch (error) {
      if (error instanceof PlenumError && error.code === "TooLarge") throw error;
      throw new PlenumError("ValueError", `${name} is not ${type}: ${messageOf(error)}`);
    }
  }

  /** Each row repeats the header's names, so a short text can become very large. */
  private async parseCsv(data: string): Promise<object[]> {
    const rows: object[] = [];
    let names: string[] | undefined;
    const addRow = (cells: string[]): null => {
      const row = names && Object.fromEntries(names.slice(0, cells.length).map((name, at) => [name, cells[at]]));
      names ??= cells;
      if (row) rows.push(row);
      this.take(sizeOf(row));
      return null;
    };
    const parser = parse({ bom: true, relax_column_count: true, skip_empty_lines: true, on_record: addRow });
    await pipeline(piecesOf(Buffer.from(data)), parser.resume());
    return rows;
  }

  private take(bytes: number): void {
    this.room -= bytes;
    if (this.room >= 0) return;
    const limit = formatBytes(budgetFor("parsedJson"));
    throw new PlenumError("TooLarge", `Once parsed, the configuration would take more than ${limit} of memory.`);
  }
}
