import { PlenumError } from "../common/errors.ts";
import type { Micros } from "../common/time.ts";
import { damageError, isDamage } from "./damage.ts";
import type { JournalRow } from "./history-rows.ts";
import type { Layout } from "./layouts.ts";
import { type Reading, type Selection, withinPeriods } from "./records.ts";
import { addBlockRows, addRecord, type JournalRecord, type OpenBlock, type Tables } from "./tables.ts";

// A page ends at any of these, so that it takes a few milliseconds and little memory.
const READINGS_A_PAGE = 5000;
const VALUES_UNPACKED_A_PAGE = 100_000;
const BYTES_A_PAGE = 1 << 20;
const JOURNAL_ROWS = 100;
const BLOCKS_LISTED = 500;

/** Records in order, from one place. `time` and `seq` are the next one's, negated when going backwards. */
interface Source {
  time: number;
  seq: number;
  /** Of memory, while it is open. */
  bytes: number;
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
  private readonly topics: Set<string> | undefined;
  /** The ids of the layouts that have any of the topics. */
  private readonly layouts: number[] | undefined;
  private readonly positions = new WeakMap<Layout, number[]>();
  private readonly id: string;
  private readonly head: number;
  private readonly from: Micros;
  private readonly to: Micros;
  private readonly onBadBlock: Selection["onBadBlock"];
  private readonly periods: Selection["periods"];
  /** The last record given. */
  private last = { time: Number.NEGATIVE_INFINITY, seq: 0 };
  /** The next one is last. */
  private sources: Source[] = [];
  private listed: Listed[] = [];
  private listedTo: Listed | undefined;
  private sealed: number | undefined;
  private unpacked = 0;
  private pageBytes = 0;
  private openBytes = 0;
  private readonly damaged = new Set<string>();

  constructor(
    private readonly store: { readonly tables: Tables; readonly head: number },
    { topics, from, to, newestFirst, onBadBlock, periods }: Selection,
    private readonly mostOpenBytes = Number.POSITIVE_INFINITY,
  ) {
    this.sign = newestFirst ? -1 : 1;
    this.topics = topics && new Set(topics.map((topic) => topic.toWellFormed()));
    this.layouts = this.topics && this.tables.layouts.having([...this.topics]);
    this.head = store.head;
    this.id = this.tables.marks.id;
    this.onBadBlock = onBadBlock;
    this.periods = periods;
    this.from = from ?? Number.MIN_SAFE_INTEGER;
    this.to = to ?? Number.MAX_SAFE_INTEGER;
  }

  *pages(): Generator<Reading[]> {
    if (this.layouts?.length === 0) return;
    do yield this.tables.database.snapshot(() => withinPeriods(this.nextPage(), this.periods));
    while (this.sources.length > 0 || this.listed.length > 0);
  }

  /** The store may open its file again between two pages. */
  private get tables(): Tables {
    return this.store.tables;
  }

  /** Of the selected topics. They come from the verified layout, and not from the index that led to it. */
  private positionsIn(layout: Layout): number[] | undefined {
    const { topics } = this;
    const find = (): number[] =>
      layout.columns.flatMap(({ topic }, position) => (topics?.has(topic) ? [position] : []));
    return topics && this.positions.getOrInsertComputed(layout, find);
  }

  /** Gives nothing for a damaged record, if the selection says to pass over those. */
  private unlessDamaged<Result>(name: string, read: () => Result): Result | undefined {
    try {
      return read();
    } catch (error) {
      if (!this.onBadBlock || !isDamage(error)) throw error;
      if (!this.damaged.has(name)) this.onBadBlock();
      this.damaged.add(name);
      return undefined;
    }
  }

  private nextPage(): Reading[] {
    const { id, sealed, tail } = this.tables.marks;
    if (id !== this.id) throw new PlenumError("Unavailable", "The history was repaired during the query. Try again.");
    // Sealing has moved records from the journal to blocks, so the scan finds its position again.
    if (sealed !== this.sealed) this.begin(sealed, tail);
    const readings: Reading[] = [];
    [this.unpacked, this.pageBytes] = [0, 0];
    for (let records = 0; records < READINGS_A_PAGE && readings.length < READINGS_A_PAGE; records++) {
      if (this.unpacked >= VALUES_UNPACKED_A_PAGE || this.pageBytes >= BYTES_A_PAGE) break;
      const source = this.sources.at(-1);
      const waiting = this.listed.at(-1);
      if (waiting && waiting.edge <= (source?.time ?? Infinity)) this.open(tail);
      else if (!source) break;
      else {
        // SQLite trusts the order of an index. A damaged one could give the same rows for ever.
        if (!isBefore(this.last, source)) throw damageError("its index of times is damaged");
        this.last.time = source.time;
        this.last.seq = source.seq;
        this.sources.pop();
        const until = Math.min(waiting?.edge ?? Infinity, this.sources.at(-1)?.time ?? Infinity);
        if (source.take(readings, until)) this.insert(source);
        else this.openBytes -= source.bytes;
      }
    }
    return readings;
  }

  private begin(sealed: number, tail: number): void {
    [this.sealed, this.sources, this.listedTo, this.openBytes] = [sealed, [], undefined, 0];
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
    return this.layouts ? ["AND layout IN (SELECT value FROM json_each(?))", JSON.stringify(this.layouts)] : [""];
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
      `SELECT id, ${edge} AS edge FROM blocks INDEXED BY ${this.layouts ? "blocks_by_layout" : "blocks_by_time"}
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
    if (
      this.listedTo &&
      !isBefore({ time: after.edge, seq: after.id }, { time: this.listedTo.edge, seq: this.listedTo.id })
    )
      throw damageError("its index of blocks is damaged");
    this.listed = found.reverse();
  }

  private open(tail: number): void {
    const { id } = this.listed.pop() as Listed;
    const open = this.unlessDamaged(`block ${id}`, () => this.tables.block(id));
    if (this.listed.length === 0) this.list(tail);
    this.unpacked += VALUES_UNPACKED_A_PAGE / 50;
    const source = open && this.blockSource(open);
    if (!source) return;
    this.insert(source);
    this.openBytes += source.bytes;
    if (this.openBytes > this.mostOpenBytes)
      throw new PlenumError(
        "TooLarge",
        'Too many stored readings share these times. Ask for fewer topics, or use "plenum export".',
      );
  }

  private blockSource(open: OpenBlock): Source | undefined {
    const { sign, last } = this;
    const { block, layout } = open;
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
    const positions = this.positionsIn(layout);
    const width = Math.max(1, (positions ?? layout.columns).length);
    const mostRows = Math.ceil((BYTES_A_PAGE * layout.columns.length) / (width * (layout.textLength + 1)));
    const step = (): boolean => {
      const row = rows.at(-1) ?? 0;
      source.time = sign * (times[row] as number);
      source.seq = sign * (seqs[row] as number);
      return rows.length > 0;
    };
    const source: Source = {
      time: 0,
      seq: 0,
      bytes: block.bytesHeld + layout.textLength,
      take: (readings, until) => {
        if (!block.isUnpacked) this.unpacked += times.length * width;
        let first = rows.length - 1;
        const least = rows.length - Math.min(mostRows, Math.ceil((READINGS_A_PAGE - readings.length) / width));
        while (first > Math.max(0, least) && sign * (times[rows[first - 1] as number] as number) < until) first--;
        const run = rows.splice(first).reverse();
        this.pageBytes += addBlockRows(readings, open, run, positions);
        const lastRow = run.at(-1) as number;
        [last.time, last.seq] = [sign * (times[lastRow] as number), sign * (seqs[lastRow] as number)];
        return step();
      },
    };
    return step() ? source : undefined;
  }

  /** The next few records of the journal. The next one is last. */
  private journalRecords(after: number): JournalRecord[] {
    const { sign, tables } = this;
    const [beyond, order] = sign > 0 ? [">", "ASC"] : ["<", "DESC"];
    const [inLayouts, ...layouts] = this.layoutFilter;
    const time = Number.isFinite(this.last.time) ? sign * this.last.time : -sign * Number.MAX_SAFE_INTEGER;
    const sql = `SELECT * FROM journal INDEXED BY journal_by_time
      WHERE time BETWEEN ? AND ? AND (time, seq) ${beyond} (?, ?) AND +seq > ? AND +seq <= ? ${inLayouts}
      ORDER BY time ${order}, seq ${order}`;
    const params = [...this.range, time, sign * this.last.seq, after, this.head, ...layouts];
    const records: JournalRecord[] = [];
    let bytes = 0;
    for (const row of tables.database.each<JournalRow>(sql, ...params)) {
      const record = this.unlessDamaged(`row ${row.seq}`, () => tables.record(row));
      if (!record) continue;
      if (row.time < this.from || row.time >= this.to) throw damageError("its index of times is damaged");
      bytes += row.packed.length + record.layout.textLength;
      if (records.push(record) >= JOURNAL_ROWS || bytes >= BYTES_A_PAGE) break;
    }
    return records.reverse();
  }

  private journalSource(after: number): Source | undefined {
    let records: JournalRecord[] = [];
    const step = (): boolean => {
      if (records.length === 0) records = this.journalRecords(after);
      const { time = 0, seq = 0 } = records.at(-1)?.row ?? {};
      [source.time, source.seq] = [this.sign * time, this.sign * seq];
      return records.length > 0;
    };
    const source: Source = {
      time: 0,
      seq: 0,
      bytes: 0,
      take: (readings) => {
        const record = records.pop() as JournalRecord;
        this.pageBytes += addRecord(readings, record, this.positionsIn(record.layout));
        return step();
      },
    };
    return step() ? source : undefined;
  }
}
