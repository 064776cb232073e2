import type { Micros } from "../common/time.ts";
import type { Block } from "./block.ts";
import type { Reading, Selection } from "./records.ts";
import type { JournalRow, Tables } from "./tables.ts";

// A page ends at either of these, so that it takes a few milliseconds.
const READINGS_A_PAGE = 5000;
const VALUES_UNPACKED_A_PAGE = 100_000;
const JOURNAL_ROWS = 100;
const BLOCKS_LISTED = 500;

/** Records in order, from one place. `time` and `seq` are the next one's, negated when going backwards. */
interface Source {
  time: number;
  seq: number;
  /** Adds the next record's readings, and may go on while they are before the time `until`. Returns whether any is left. */
  take(readings: Reading[], until: number): boolean;
}

interface Listed {
  id: number;
  /** Its first time in the direction of the scan. */
  edge: number;
}

const isBefore = (a: Pick<Source, "time" | "seq">, b: Pick<Source, "time" | "seq">): boolean =>
  a.time < b.time || (a.time === b.time && a.seq < b.seq);

/** Merges blocks and the journal by time, and by arrival within a time. It holds only the blocks that span the present one. */
export class TimeScan {
  private readonly sign: 1 | -1;
  private readonly places: Map<number, number[]> | undefined;
  private readonly head: number;
  private readonly from: Micros;
  private readonly to: Micros;
  private readonly onBadBlock: Selection["onBadBlock"];
  /** The last record given. */
  private last = { time: Number.NEGATIVE_INFINITY, seq: 0 };
  /** The next one is last. */
  private sources: Source[] = [];
  private listed: Listed[] = [];
  private listedTo: Listed | undefined;
  private sealed: number | undefined;
  private unpacked = 0;

  constructor(
    private readonly tables: Tables,
    { topics, from, to, newestFirst, onBadBlock }: Selection,
  ) {
    this.sign = newestFirst ? -1 : 1;
    this.places = topics && tables.layouts.placesOf(topics);
    this.head = tables.head;
    this.onBadBlock = onBadBlock;
    this.from = from ?? Number.MIN_SAFE_INTEGER;
    this.to = to ?? Number.MAX_SAFE_INTEGER;
  }

  *pages(): Generator<Reading[]> {
    if (this.places?.size === 0) return;
    do yield this.tables.database.snapshot(() => this.nextPage());
    while (this.sources.length > 0 || this.listed.length > 0);
  }

  private nextPage(): Reading[] {
    const { sealed, tail } = this.tables.marks;
    // Sealing has moved records from the journal to blocks, so the scan takes its bearings again.
    if (sealed !== this.sealed) this.begin(sealed, tail);
    const readings: Reading[] = [];
    this.unpacked = 0;
    for (
      let records = 0;
      records < READINGS_A_PAGE && readings.length < READINGS_A_PAGE && this.unpacked < VALUES_UNPACKED_A_PAGE;
      records++
    ) {
      const source = this.sources.at(-1);
      const waiting = this.listed.at(-1);
      if (waiting && waiting.edge <= (source?.time ?? Infinity)) this.open(tail);
      else if (!source) break;
      else {
        this.last.time = source.time;
        this.last.seq = source.seq;
        this.sources.pop();
        const until = Math.min(waiting?.edge ?? Infinity, this.sources.at(-1)?.time ?? Infinity);
        if (source.take(readings, until)) this.insert(source);
      }
    }
    return readings;
  }

  private begin(sealed: number, tail: number): void {
    [this.sealed, this.sources, this.listedTo] = [sealed, [], undefined];
    this.list(tail);
    const journal = this.journalSource(Math.max(sealed, tail));
    if (journal) this.insert(journal);
  }

  private insert(source: Source): void {
    const { sources } = this;
    let [low, high] = [0, sources.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (isBefore(source, sources[middle] as Source)) low = middle + 1;
      else high = middle;
    }
    if (low === sources.length) sources.push(source);
    else sources.splice(low, 0, source);
  }

  private get layoutFilter(): [sql: string, ...params: string[]] {
    return this.places
      ? ["AND layout IN (SELECT value FROM json_each(?))", JSON.stringify([...this.places.keys()])]
      : [""];
  }

  /** What is left of the selection's range, both ends included. */
  private get range(): [Micros, Micros] {
    const reached = this.sign * this.last.time;
    return this.sign > 0 ? [Math.max(this.from, reached), this.to - 1] : [this.from, Math.min(this.to - 1, reached)];
  }

  private list(tail: number): void {
    const edge = this.sign > 0 ? "min_time" : "-max_time";
    const [inLayouts, ...layouts] = this.layoutFilter;
    const after = this.listedTo ?? { edge: Number.MIN_SAFE_INTEGER, id: 0 };
    const found = this.tables.database.all<Listed>(
      `SELECT id, ${edge} AS edge FROM blocks INDEXED BY ${this.places ? "blocks_by_layout" : "blocks_by_time"}
       WHERE max_time >= ? AND min_time <= ? AND segment > ? AND segment <= ? AND (${edge}, id) > (?, ?) ${inLayouts}
       ORDER BY ${edge}, id LIMIT ${BLOCKS_LISTED}`,
      ...this.range,
      tail,
      this.sealed ?? 0,
      after.edge,
      after.id,
      ...layouts,
    );
    this.listedTo = found.at(-1);
    this.listed = found.reverse();
  }

  private open(tail: number): void {
    const block = this.tables.block((this.listed.pop() as Listed).id, this.onBadBlock);
    if (this.listed.length === 0) this.list(tail);
    this.unpacked += VALUES_UNPACKED_A_PAGE / 50;
    const source = block && this.blockSource(block);
    if (source) this.insert(source);
  }

  private blockSource(block: Block): Source | undefined {
    const { sign, last, tables } = this;
    const { times, seqs } = block;
    const rows: number[] = [];
    let isOrdered = true;
    for (let row = 0; row < times.length; row++) {
      const time = times[row] as number;
      const seq = seqs[row] as number;
      const isNew = sign * time > last.time || (sign * time === last.time && sign * seq > last.seq);
      if (time >= this.from && time < this.to && seq <= this.head && isNew) rows.push(row);
      isOrdered &&= row === 0 || time >= (times[row - 1] as number);
    }
    if (!isOrdered) rows.sort((a, b) => (times[a] as number) - (times[b] as number));
    if (sign > 0) rows.reverse();
    const positions = this.places?.get(block.layout);
    const width = (positions ?? tables.layouts.columns(block.layout)).length;
    const step = (): boolean => {
      const row = rows.at(-1) ?? 0;
      source.time = sign * (times[row] as number);
      source.seq = sign * (seqs[row] as number);
      return rows.length > 0;
    };
    const source: Source = {
      time: 0,
      seq: 0,
      take: (readings, until) => {
        if (!block.isUnpacked) this.unpacked += times.length * width;
        let first = rows.length - 1;
        const least = rows.length - Math.ceil((READINGS_A_PAGE - readings.length) / width);
        while (first > Math.max(0, least) && sign * (times[rows[first - 1] as number] as number) < until) first--;
        const run = rows.splice(first).reverse();
        tables.addBlockRows(readings, block, run, positions);
        const lastRow = run.at(-1) as number;
        [last.time, last.seq] = [sign * (times[lastRow] as number), sign * (seqs[lastRow] as number)];
        return step();
      },
    };
    return step() ? source : undefined;
  }

  private journalSource(after: number): Source | undefined {
    const { sign, tables } = this;
    const [beyond, order] = sign > 0 ? [">", "ASC"] : ["<", "DESC"];
    const [inLayouts, ...layouts] = this.layoutFilter;
    let rows: JournalRow[] = [];
    const step = (): boolean => {
      if (rows.length === 0) {
        const time = Number.isFinite(this.last.time) ? sign * this.last.time : -sign * Number.MAX_SAFE_INTEGER;
        const sql = `SELECT * FROM journal INDEXED BY journal_by_time
          WHERE time BETWEEN ? AND ? AND (time, seq) ${beyond} (?, ?) AND +seq > ? AND +seq <= ? ${inLayouts}
          ORDER BY time ${order}, seq ${order} LIMIT ${JOURNAL_ROWS}`;
        rows = tables.database
          .all<JournalRow>(sql, ...this.range, time, sign * this.last.seq, after, this.head, ...layouts)
          .reverse();
      }
      [source.time, source.seq] = [sign * (rows.at(-1)?.time ?? 0), sign * (rows.at(-1)?.seq ?? 0)];
      return rows.length > 0;
    };
    const source: Source = {
      time: 0,
      seq: 0,
      take: (readings) => {
        const row = rows.pop() as JournalRow;
        tables.addJournalRow(readings, row, this.places?.get(row.layout));
        return step();
      },
    };
    return step() ? source : undefined;
  }
}
