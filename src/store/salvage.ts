// Copies every intact row of a damaged history into a new one, at the position that it had.
import { randomBytes } from "node:crypto";
import { attempt } from "../common/errors.ts";
import type { SqlValue } from "../host/types/sql.ts";
import { BLOCK_COLUMNS, blockChecksum, insertBlock, isIntact, type StoredBlock } from "./block.ts";
import type { StorePosition } from "./head-note.ts";
import {
  COLUMNS,
  type HistoryTable,
  isIntactRow,
  type Marks,
  putRow,
  type Rows,
  type SegmentRow,
} from "./history-rows.ts";
import { type RawRow, rawRows } from "./page-reader.ts";
import { DEVICES } from "./shapes.ts";
import type { Tables } from "./tables.ts";

/** Bytes copied in one transaction. */
const BYTES_A_TRANSACTION = 1 << 20;
/** What a store takes, for each byte of its blocks. */
const OVERHEAD = 1.2;

/** The table that a row is of, by the types of its fields in format 1 and 2. A row's id is stored as a null. */
const TABLES: Record<string, HistoryTable | "blocks"> = {
  tiii: "marks",
  tiiiii: "marks",
  ti: "ancestors",
  tii: "ancestors",
  tt: "cursors",
  tti: "cursors",
  niiib: "journal",
  niiibi: "journal",
  niii: "segments",
  niiiii: "segments",
  ntti: "layouts",
  nttiti: "layouts",
  nbi: "layout_copies",
  niiiiiiibbb: "blocks",
};
/** These have no row id, and so look like the entries of an index. */
const [COLUMN_TYPES, SHARE_TYPES] = ["iitt", "itiii"];
const ADDED_IN_FORMAT_2 = { unchecked: 0, missing: 0, publisher: DEVICES };

const named = <Row>(columns: readonly string[], fields: readonly SqlValue[]): Row =>
  Object.fromEntries(fields.map((field, at) => [columns[at], field])) as Row;

/** The row, if it is of that table and intact. */
function rowOf<Name extends HistoryTable>(table: Name, { rowid, fields, types }: RawRow): Rows[Name] | undefined {
  if (rowid === undefined ? table !== "shares" || types !== SHARE_TYPES : TABLES[types] !== table) return undefined;
  const values = fields.slice(0, types.length).map((field) => field ?? rowid ?? null);
  const row = { ...ADDED_IN_FORMAT_2, ...named<Rows[Name]>([...COLUMNS[table], "crc"], values) };
  return isIntactRow(table, row) ? row : undefined;
}

function blockOf({ rowid, fields, types }: RawRow): StoredBlock | undefined {
  const block = rowid !== undefined && TABLES[types] === "blocks" && named<StoredBlock>(BLOCK_COLUMNS, fields.slice(1));
  return block && isIntact(block) ? { ...block, crc: blockChecksum(block) } : undefined;
}

/** Where the marks are lost, they are worked out from the rows that are left. */
function marksOf(
  rows: Iterable<RawRow>,
  note: StorePosition | undefined,
  room: number,
): { marks: Marks; leftOut: number } {
  const segments: SegmentRow[] = [];
  let marks: Marks | undefined;
  let [firstInJournal, lastInBlocks] = [Number.POSITIVE_INFINITY, 0];
  for (const raw of rows) {
    marks ??= rowOf("marks", raw);
    const [segment, record] = [rowOf("segments", raw), rowOf("journal", raw)];
    if (segment) segments.push(segment);
    if (record) firstInJournal = Math.min(firstInJournal, record.seq - record.count);
    lastInBlocks = Math.max(lastInBlocks, blockOf(raw)?.segment ?? 0);
  }
  segments.sort((a, b) => b.seq - a.seq);
  // Blocks count only if the journal no longer has their readings, since a sealing may have been cut off.
  const sealed = Math.max(segments[0]?.seq ?? 0, lastInBlocks <= firstInJournal ? lastInBlocks : 0);
  const oldest = segments.at(-1);
  const first = oldest ? oldest.seq - oldest.count : sealed > 0 || firstInJournal === Infinity ? 0 : firstInJournal;
  const found = marks ?? { id: note?.id ?? "", tail: note?.tail ?? first, sealed, salvaged: 0 };
  // On a disk that has no room for it all, the oldest segments are left out.
  let bytes = 0;
  const firstLeftOut = segments.find((segment) => {
    bytes += OVERHEAD * segment.bytes;
    return bytes > room;
  });
  const tail = Math.max(found.tail, firstLeftOut?.seq ?? 0);
  const missing = segments.reduce(
    (sum, { seq, missing }) => (seq > found.tail && seq <= tail ? sum + missing : sum),
    0,
  );
  return { marks: { ...found, tail, unchecked: 0 }, leftOut: tail - found.tail - missing };
}

function copyRow(into: Tables, { tail, sealed }: Marks, raw: RawRow, blocksSeen: Set<string>): void {
  const { database } = into;
  const block = blockOf(raw);
  if (block) {
    const name = `${block.segment} ${block.first_seq}`;
    if (block.segment > tail && block.segment <= sealed && !blocksSeen.has(name)) insertBlock(database, block);
    blocksSeen.add(name);
  } else if (raw.rowid === undefined && raw.types === COLUMN_TYPES)
    database.run("INSERT OR IGNORE INTO columns VALUES (?, ?, ?, ?)", ...raw.fields.slice(0, COLUMN_TYPES.length));
  const table = raw.rowid === undefined ? "shares" : TABLES[raw.types];
  const row = table && table !== "blocks" && table !== "marks" && rowOf(table, raw);
  if (!row || (table === "journal" && (row as Rows["journal"]).seq <= Math.max(tail, sealed))) return;
  if (table === "cursors" && !attempt(() => JSON.parse((row as Rows["cursors"]).state))) return;
  // A layout of format 1 gets its checksum with its copy, later.
  if (table === "layouts" && raw.types.length === 4)
    database.run(
      "REPLACE INTO layouts (id, source, digest, taken_up) VALUES (?, ?, ?, ?)",
      raw.rowid ?? 0,
      ...raw.fields.slice(1, 4),
    );
  else putRow(database, table, row);
}

/**
 * `into` is new, and needs mending afterwards. `room`: the bytes that it may take. It gets the id of the old store, which
 * is empty if that is lost. Returns how many readings there was no room for.
 */
export function copyIntactRows(
  path: string,
  log: Buffer,
  note: StorePosition | undefined,
  into: Tables,
  room: number,
): number {
  const { marks, leftOut } = marksOf(rawRows(path, log), note, room);
  into.changeMarks({ ...marks, id: marks.id || randomBytes(6).toString("hex") });
  const [rows, blocksSeen] = [rawRows(path, log), new Set<string>()];
  try {
    for (let isDone = false; !isDone; ) {
      into.database.unhurried(() => {
        for (let bytes = 0; bytes < BYTES_A_TRANSACTION; ) {
          const { done, value } = rows.next();
          isDone = Boolean(done);
          if (done) return;
          copyRow(into, marks, value, blocksSeen);
          bytes += value.fields.reduce((sum: number, field) => sum + ((field as string | null)?.length ?? 8), 0);
        }
      });
    }
  } finally {
    rows.return(undefined);
  }
  return leftOut;
}
