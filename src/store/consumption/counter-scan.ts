// Reads counters from the history by column, which takes a tenth of the time of a scan that makes an object a reading.
import type { Period } from "../../common/calendar-periods.ts";
import { PlenumError } from "../../common/errors.ts";
import { fromJson } from "../../common/json.ts";
import type { Steps } from "../../common/steps.ts";
import type { Micros } from "../../common/time.ts";
import { unitOf } from "../../common/units.ts";
import { isDamage } from "../damage.ts";
import type { HistoryView } from "../history-reader.ts";
import type { JournalRow } from "../history-rows.ts";
import type { Layout } from "../layouts.ts";
import { unpackValues } from "../packed-values.ts";
import type { Selection } from "../records.ts";
import type { Column } from "../shapes.ts";
import type { OpenBlock } from "../tables.ts";
import type { Counter } from "./counter.ts";
import { CounterReadings } from "./counter-readings.ts";

const JOURNAL_ROWS_A_STEP = 500;
/** Microseconds. Of very many unsealed readings, one in this time is kept. */
const RECENT_SLOT = 1e6;

interface StoredMeta {
  units?: unknown;
  counter?: { ratio?: unknown } | null;
}

/** What brings a reading to the counter's units, or undefined if it measured something else. */
function factorFor({ units }: StoredMeta, wanted: string): number | undefined {
  const [from, to] = [unitOf(String(units ?? "")), unitOf(wanted)];
  if (!from || !to) return 1;
  return from.quantity === to.quantity ? from.factor / to.factor : undefined;
}

function addValue(list: CounterReadings, time: Micros, value: unknown, factor = 1): void {
  if (typeof value === "number" && Number.isFinite(value)) list.add(time, value * factor);
  else if (typeof value === "bigint" && Number.isFinite(Number(value)))
    list.add(time, Number(value) * factor, Number(value - BigInt(Number(value))) * factor);
}

/**
 * For one request. A reading moves from memory to the journal, and from there to a block. They are read in that order,
 * so that one which moves meanwhile is seen twice, and not missed.
 */
export class CounterScan {
  /** The readings that are not yet in blocks, by topic and then by metadata. */
  private readonly recent = new Map<string, Map<string, CounterReadings>>();
  private readonly metas = new Map<string, StoredMeta>();
  private readonly id: string;

  constructor(
    private readonly history: HistoryView,
    private readonly onBadBlock: Selection["onBadBlock"],
  ) {
    this.id = history.id;
  }

  /** Call it first. The journal has no index by topic, so it is read once for all of them. */
  *readRecent(topics: readonly string[], { from, to }: Period): Steps {
    const waiting = this.history.uncommitted({ topics, from, to });
    const wanted = new Set(topics.map((topic) => topic.toWellFormed()));
    const layouts = new Set(this.history.tables.layouts.having([...wanted]));
    const listsOf = new Map<number, [position: number, list: CounterReadings][]>();
    const listsIn = ({ columns }: Layout): [number, CounterReadings][] =>
      columns.flatMap((column, position) => (wanted.has(column.topic) ? [[position, this.recentList(column)]] : []));
    const sql = `SELECT * FROM journal WHERE seq > ? AND seq <= ? ORDER BY seq LIMIT ${JOURNAL_ROWS_A_STEP}`;
    for (let position = 0, { head } = this.history; position < head; ) {
      const { tables } = this.history;
      tables.database.snapshot(() => {
        const { sealed, tail } = this.marks;
        const rows = tables.database.all<JournalRow>(sql, Math.max(position, sealed, tail), head);
        position = Math.max(position + 1, rows.at(-1)?.seq ?? head);
        for (const row of rows) {
          if (!layouts.has(row.layout) || row.time < from || row.time >= to) continue;
          const record = this.unlessDamaged(() => tables.record(row));
          if (!record) continue;
          const values = unpackValues(row.packed);
          for (const [at, list] of listsOf.getOrInsertComputed(row.layout, () => listsIn(record.layout)))
            addValue(list, row.time, values[at]);
        }
      });
      yield;
    }
    for (const reading of waiting) addValue(this.recentList(reading), reading.time, reading.value);
  }

  /** Adds a counter's readings to a list, and sorts it. */
  *read({ stored, units }: Counter, range: Period, list: CounterReadings): Steps {
    for (const topic of stored.spellings)
      for (const period of stored.periods?.get(topic) ?? [range]) {
        const part = { from: Math.max(range.from, period.from), to: Math.min(range.to, period.to) };
        if (part.from < part.to) yield* this.readTopic(list, topic.toWellFormed(), units, part);
      }
    this.checkSameStore();
    list.sort();
  }

  private *readTopic(list: CounterReadings, topic: string, units: string, { from, to }: Period): Steps {
    for (const id of this.blocksOf(topic, from, to)) {
      yield;
      const open = this.unlessDamaged(() => this.history.tables.block(id));
      if (open) this.addBlock(list, open, topic, units, { from, to });
    }
    for (const [meta, recent] of this.recent.get(topic) ?? []) {
      const factor = this.begin(list, meta, units);
      if (factor) recent.each(from, to, (time, value, remainder) => list.add(time, value * factor, remainder * factor));
    }
  }

  private addBlock(
    list: CounterReadings,
    { block, layout }: OpenBlock,
    topic: string,
    units: string,
    { from, to }: Period,
  ): void {
    const position = layout.columns.findIndex((column) => column.topic === topic);
    const { times } = block;
    const meta = layout.columns[position]?.meta;
    const factor = meta && this.begin(list, meta, units);
    if (!factor) return;
    const values = block.column(position);
    for (let row = 0; row < times.length; row++) {
      const time = times[row] as Micros;
      if (time >= from && time < to) addValue(list, time, values[row], factor);
    }
  }

  /** Notes the ratio of the readings that come next, and gives their factor. */
  private begin(list: CounterReadings, text: string, units: string): number | undefined {
    const meta = this.metas.getOrInsertComputed(text, () => Object(fromJson(text)));
    const ratio = meta.counter?.ratio;
    list.ratio = typeof ratio === "number" && ratio > 0 ? ratio : 1;
    return factorFor(meta, units);
  }

  private blocksOf(topic: string, from: Micros, to: Micros): number[] {
    const { database } = this.history.tables;
    const sql = `SELECT id FROM blocks INDEXED BY blocks_by_layout
      WHERE layout IN (SELECT layout FROM columns WHERE topic = ?) AND max_time >= ? AND min_time < ?
      AND segment > ? AND segment <= ? ORDER BY min_time, id`;
    return database.snapshot(() => {
      const { tail, sealed } = this.marks;
      return database.all<{ id: number }>(sql, topic, from, to, tail, sealed).map(({ id }) => id);
    });
  }

  private recentList({ topic, meta }: Column): CounterReadings {
    const lists = this.recent.getOrInsertComputed(topic.toWellFormed(), () => new Map());
    return lists.getOrInsertComputed(meta, () => new CounterReadings((time) => Math.floor(time / RECENT_SLOT)));
  }

  private get marks(): { sealed: number; tail: number } {
    this.checkSameStore();
    return this.history.tables.marks;
  }

  private checkSameStore(): void {
    if (this.history.id !== this.id)
      throw new PlenumError("Unavailable", "The history was repaired during the query. Try again.");
  }

  private unlessDamaged<Result>(read: () => Result): Result | undefined {
    try {
      return read();
    } catch (error) {
      if (!this.onBadBlock || !isDamage(error)) throw error;
      this.onBadBlock();
      return undefined;
    }
  }
}
