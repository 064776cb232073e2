// Reads the rows of a damaged SQLite file straight from its pages. It follows no tree and trusts no schema, so a bad page
// costs only its own rows. The format is described at sqlite.org/fileformat.html.
import { existsSync } from "node:fs";
import { attempt } from "../common/errors.ts";
import type { SqlValue } from "../host/types/sql.ts";
import { PagedFile, withLog } from "./unreadable.ts";
import { PAGE_SIZE, pagesInLog } from "./wal-file.ts";

const [INDEX_INTERIOR, INDEX_LEAF, TABLE_LEAF] = [2, 10, 13];
/** The most bytes of a cell that stay in its page, and the fewest once it overflows. */
const [MOST_IN_TABLE, MOST_IN_INDEX, FEWEST_LOCAL] = [4061, 1002, 489];
/** Each pointer map page has five bytes for each page up to the next one. */
const PAGES_A_MAP = 820;
const FREE_PAGE = 2;
const INTEGER_BYTES = [0, 1, 2, 3, 4, 6, 8];
/** Bytes. A longer record is taken for a damaged length. */
const LONGEST_RECORD = 64 << 20;

/** A table's row, or an index's entry. Nothing in it has been verified. */
export interface RawRow {
  /** Undefined in an index, and in a table without row ids. */
  rowid: number | undefined;
  fields: SqlValue[];
  /** A letter for each field, without any nulls at the end: n(ull), i(nteger), t(ext) or b(lob). */
  types: string;
}

type ReadPage = (number: number) => Buffer | undefined;

function varintAt(bytes: Buffer, start: number): [value: number, end: number] {
  let value = 0;
  for (let at = start; at < start + 8; at++) {
    const byte = bytes.readUInt8(at);
    value = 128 * value + (byte & 0x7f);
    if (byte < 0x80) return [value, at + 1];
  }
  throw new RangeError("the number is too long");
}

function fieldsOf(record: Buffer): Omit<RawRow, "rowid"> {
  let [at, typeAt] = varintAt(record, 0);
  const fields: SqlValue[] = [];
  let types = "";
  for (const headerEnd = at; typeAt < headerEnd; ) {
    const [type, next] = varintAt(record, typeAt);
    const size = type >= 12 ? Math.floor((type - 12) / 2) : (INTEGER_BYTES[type] ?? 0);
    const bytes = record.subarray(at, at + size);
    if (type >= 12) fields.push(type % 2 === 0 ? bytes : bytes.toString());
    else if (size > 0) fields.push(size === 8 ? Number(bytes.readBigInt64BE()) : bytes.readIntBE(0, size));
    else fields.push(type === 0 ? null : type - 8);
    types += type === 0 ? "n" : type < 12 ? "i" : type % 2 === 0 ? "b" : "t";
    [at, typeAt] = [at + size, next];
  }
  if (at !== record.length) throw new RangeError("the fields do not fill the record");
  return { fields, types: types.replace(/n+$/, "") };
}

function rowAt(page: Buffer, start: number, kind: number, readPage: ReadPage): RawRow {
  const [size, afterSize] = varintAt(page, kind === INDEX_INTERIOR ? start + 4 : start);
  const [rowid, at] = kind === TABLE_LEAF ? varintAt(page, afterSize) : [undefined, afterSize];
  if (size > LONGEST_RECORD) throw new RangeError("the record is too long");
  const most = kind === TABLE_LEAF ? MOST_IN_TABLE : MOST_IN_INDEX;
  const evenRest = FEWEST_LOCAL + ((size - FEWEST_LOCAL) % (PAGE_SIZE - 4));
  const local = size <= most ? size : evenRest <= most ? evenRest : FEWEST_LOCAL;
  const parts = [page.subarray(at, at + local)];
  for (let left = size - local, next = left > 0 ? page.readUInt32BE(at + local) : 0; left > 0; left -= PAGE_SIZE - 4) {
    const overflow = readPage(next);
    if (!overflow) throw new RangeError("the record's next page is missing");
    parts.push(overflow.subarray(4, 4 + left));
    next = overflow.readUInt32BE(0);
  }
  return { rowid, ...fieldsOf(Buffer.concat(parts)) };
}

function* rowsOfPage(page: Buffer, kind: number, readPage: ReadPage): Generator<RawRow> {
  const first = kind === INDEX_INTERIOR ? 12 : 8;
  const [count, contentStart] = [page.readUInt16BE(3), page.readUInt16BE(5)];
  const seen = new Set<number>();
  // The count may be damaged too. Beyond it, a pointer is followed only to where cells are in use.
  for (let at = first, end = PAGE_SIZE; at + 2 <= end; at += 2) {
    const start = page.readUInt16BE(at);
    if (at >= first + 2 * count && start < contentStart) return;
    const row = start <= at || seen.has(start) ? undefined : attempt(() => rowAt(page, start, kind, readPage));
    seen.add(start);
    if (!row) continue;
    end = Math.min(end, start);
    yield row;
  }
}

/** The kinds that a page may be of, if one bit of its first byte has flipped. */
function kindsOf(byte: number): number[] {
  const kinds = [TABLE_LEAF, INDEX_LEAF, INDEX_INTERIOR];
  return kinds.filter((kind) => ((kind ^ byte) & ((kind ^ byte) - 1)) === 0 && byte !== 0);
}

/**
 * Every row that can be made out, in no order, in the file as its `log` leaves it. Closing the file here gives up the
 * locks of any connection to it in this process. At the end it throws if the disk has held back more than bad sectors.
 */
export function* rawRows(path: string, log: Buffer): Generator<RawRow> {
  if (!existsSync(path)) return;
  const logged = pagesInLog(log);
  using file = new PagedFile(path);
  const inFile = Math.floor(file.size / PAGE_SIZE);
  const readPage: ReadPage = (number) =>
    logged.has(number) || number < 1 || number > inFile ? logged.get(number) : file.page(number - 1);
  let map: Buffer | undefined;
  for (let number = 2; number <= inFile + logged.size; number++) {
    const place = (number - 2) % PAGES_A_MAP;
    if (place === 0) map = readPage(number);
    const page = place === 0 || map?.[5 * (place - 1)] === FREE_PAGE ? undefined : readPage(number);
    for (const kind of kindsOf(page?.[0] ?? 0)) yield* rowsOfPage(page as Buffer, kind, readPage);
  }
  file.requireBadSectors(withLog(path));
}
