// Reads every record of a history. To check, it throws at the first fault. To mend, it puts each fault right: a damaged
// row is removed, a layout is taken from its copy, and readings that are gone are entered as missing.
import { attempt } from "../common/errors.ts";
import { bytesOf, isIntact, type StoredBlock } from "./block.ts";
import { damageError } from "./damage.ts";
import { checkStructure } from "./database.ts";
import { isBehind, type StorePosition } from "./head-note.ts";
import { HISTORY_FORMAT } from "./history-format.ts";
import {
  hasChecksum,
  isIntactRow,
  type JournalRow,
  NO_LAYOUT,
  putRow,
  type Rows,
  type SegmentRow,
} from "./history-rows.ts";
import { countInBlocks } from "./losses.ts";
import type { Tables } from "./tables.ts";

/** `count` readings were lost between the positions `from` and `to`. `blocks` has those that are left there. */
export interface Gap {
  from: number;
  to: number;
  count: number;
  blocks: number[];
}

/** `mend` is called once the rows that are being read have all been read. */
type OnFault = (problem: string, mend: () => void) => void;

interface Stretch {
  bytes: number;
  newest: number;
  blocks: number[];
}

const KEYS = { ancestors: ["id"], cursors: ["name"], segments: ["seq"], shares: ["segment", "publisher"] } as const;

export const progressOf = (tables: Tables): StorePosition => ({ ...tables.marks, head: tables.head });

function verifySmallTables({ database }: Tables, isFormat1: boolean, onFault: OnFault): void {
  for (const table of ["ancestors", "cursors", "segments", ...(isFormat1 ? [] : ["shares" as const])] as const) {
    // The key is compared as bytes, which also finds one that is no longer valid text.
    const key = KEYS[table].map((column) => `hex(${column})`).join(" || ' ' || ");
    for (const row of database.once<Rows[typeof table] & { key: string }>(`SELECT *, ${key} AS key FROM ${table}`)) {
      if (isIntactRow(table, row)) continue;
      onFault(`a row of its table "${table}" is damaged`, () =>
        database.run(`DELETE FROM ${table} WHERE ${key} = ?`, row.key),
      );
    }
  }
}

/** Returns the ids of the layouts that can be used. */
function verifyLayouts({ database, layouts }: Tables, isFormat1: boolean, onFault: OnFault): Set<number> {
  const sound = new Set<number>();
  const copies = isFormat1 ? "" : "UNION SELECT id FROM layout_copies";
  for (const { id } of database.once<{ id: number }>(
    `SELECT id FROM layouts UNION SELECT layout FROM columns ${copies}`,
  )) {
    const [first, copy] = [
      attempt(() => layouts.read(id)),
      isFormat1 ? undefined : attempt(() => layouts.readCopy(id)),
    ];
    const layout = first ?? copy;
    if (layout) sound.add(id);
    if (first && (copy || !hasChecksum(first))) continue;
    onFault("a list of topics is damaged", () => (layout ? layouts.write(layout) : layouts.remove(id)));
  }
  return sound;
}

/** By segment. */
function verifyBlocks(tables: Tables, sound: Set<number>, onFault: OnFault): Map<number, Stretch> {
  const { database } = tables;
  const { tail, sealed } = tables.marks;
  const stretches = new Map<number, Stretch>();
  for (const block of database.each<StoredBlock & { id: number }>("SELECT * FROM blocks")) {
    const { id, segment, layout } = block;
    const counts = segment > tail && segment <= sealed;
    if (!isIntact(block) || (counts && !sound.has(layout)))
      onFault("a block of readings does not match its checksum", () =>
        database.run("DELETE FROM blocks WHERE id = ?", id),
      );
    else if (counts) {
      const stretch = stretches.getOrInsert(segment, { bytes: 0, newest: block.max_time, blocks: [] });
      stretch.bytes += bytesOf(block);
      stretch.newest = Math.max(stretch.newest, block.max_time);
      stretch.blocks.push(id);
    }
  }
  return stretches;
}

function verifySegments(tables: Tables, stretches: Map<number, Stretch>, gaps: Gap[], onFault: OnFault): void {
  const { database } = tables;
  const { tail, sealed } = tables.marks;
  const all = database.once<SegmentRow>("SELECT * FROM segments WHERE seq > ? AND seq <= ?", tail, sealed);
  const rows = new Map(all.map((row) => [row.seq, row]));
  const borders = new Set([...rows.keys(), ...all.map(({ seq, count }) => seq - count), ...stretches.keys(), sealed]);
  const ends = [...borders].filter((seq) => seq > tail).sort((a, b) => a - b);
  for (const [at, to] of ends.entries()) {
    const [from, row] = [ends[at - 1] ?? tail, rows.get(to)];
    const { bytes = 0, newest = 0, blocks = [] } = stretches.get(to) ?? {};
    if (row?.count === to - from && row.bytes === bytes) continue;
    onFault("some sealed readings are missing", () => {
      const missing = Math.max(0, to - from - countInBlocks(tables, blocks));
      putRow(database, "segments", { seq: to, count: to - from, bytes, newest: row?.newest ?? newest, missing });
      gaps.push({ from, to, count: Math.max(0, missing - (row?.missing ?? 0)), blocks });
    });
  }
}

function verifyJournal(
  tables: Tables,
  sound: Set<number>,
  note: StorePosition | undefined,
  gaps: Gap[],
  onFault: OnFault,
): void {
  const { database } = tables;
  const { id, tail, sealed } = tables.marks;
  let [end, time] = [Math.max(tail, sealed), 1000 * Date.now()];
  function noteGap(to: number, problem: string): void {
    const gap = { from: end, to, count: to - end, blocks: [] };
    const row = { seq: to, count: gap.count, layout: NO_LAYOUT, time, packed: new Uint8Array() };
    onFault(problem, () => {
      putRow(database, "journal", row);
      gaps.push(gap);
    });
  }
  for (const row of database.each<JournalRow>("SELECT * FROM journal")) {
    const { seq, count, layout } = row;
    const counts = seq > Math.max(tail, sealed);
    if (!isIntactRow("journal", row) || (counts && (seq - count < end || !(sound.has(layout) || layout === NO_LAYOUT))))
      onFault("a record does not match its checksum", () => database.run("DELETE FROM journal WHERE seq = ?", seq));
    else if (counts) {
      time = row.time;
      if (seq - count > end) noteGap(seq - count, "some readings are missing from its journal");
      end = seq;
    }
  }
  if (note && isBehind({ id, head: end, tail }, note)) noteGap(note.head, "its latest readings are missing");
}

/** Each step sees what the one before has mended. */
function verify(tables: Tables, note: StorePosition | undefined, onFault: OnFault, endStep: () => void): Gap[] {
  const isFormat1 = tables.database.pragma("user_version") === 1;
  const gaps: Gap[] = [];
  verifySmallTables(tables, isFormat1, onFault);
  const sound = verifyLayouts(tables, isFormat1, onFault);
  endStep();
  const stretches = verifyBlocks(tables, sound, onFault);
  endStep();
  verifySegments(tables, stretches, gaps, onFault);
  verifyJournal(tables, sound, note, gaps, onFault);
  endStep();
  return gaps;
}

/** Throws unless the whole history is sound. `note` must have been read before the call. */
export function checkHistory(tables: Tables, note: StorePosition | undefined): void {
  const fail: OnFault = (problem) => {
    throw damageError(problem);
  };
  tables.database.snapshot(() => {
    checkStructure(tables.database, HISTORY_FORMAT);
    verify(tables, note, fail, () => undefined);
  });
}

/** Call it in a transaction, on a file whose structure and marks are sound. */
export function mendHistory(tables: Tables, note: StorePosition | undefined): Gap[] {
  const mends: (() => void)[] = [];
  const endStep = (): void => {
    for (const mend of mends.splice(0)) mend();
    tables.layouts.forget();
  };
  return verify(tables, note, (_, mend) => mends.push(mend), endStep);
}
