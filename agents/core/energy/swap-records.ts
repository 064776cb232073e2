// Recorded swaps are kept in state.db, so that they are in backups and outlast the history.
import { type Micros, parseTimestamp } from "../../../src/common/time.ts";
import { ENERGY } from "../../../src/common/topics.ts";
import type { MeterSwap } from "../../../src/store/consumption/counter.ts";
import type { SwapRecord } from "./contract.ts";
import type { EnergyParts } from "./parts.ts";

export interface StoredSwap {
  /** In state.db. Each swap has its own, so that two people who record swaps at once lose neither. */
  key: string;
  /** With the name that its point has now. */
  record: SwapRecord;
  at: Micros;
}

/** Oldest first. */
export function storedSwaps({ state, history }: Pick<EnergyParts, "state" | "history">): StoredSwap[] {
  return (state?.entries(ENERGY) ?? [])
    .map(([key, value]) => {
      const saved = value as SwapRecord;
      const record = { ...saved, topic: history.renames.nameAt(saved.topic, parseTimestamp(saved.recorded) ?? 0) };
      return { key, record, at: parseTimestamp(record.at) ?? 0 };
    })
    .sort((a, b) => a.at - b.at);
}

/** By topic in lower case. */
export function swapsByTopic(parts: Pick<EnergyParts, "state" | "history">): Map<string, MeterSwap[]> {
  const swaps = new Map<string, MeterSwap[]>();
  for (const { record, at } of storedSwaps(parts))
    swaps.getOrInsert(record.topic.toLowerCase(), []).push({ at, old: record.old, new: record.new });
  return swaps;
}
