import type { CounterFacts } from "../../common/counter-facts.ts";
import type { Micros } from "../../common/time.ts";
import type { StoredTopic } from "../spellings.ts";

/** The exchange of a meter, as someone recorded it. */
export interface MeterSwap {
  at: Micros;
  /** The last reading of the meter that was taken out. */
  old: number;
  /** The first reading of the one that was put in. */
  new: number;
}

/** What the derivation needs to know of a counter, beside its readings. */
export interface CounterRules extends CounterFacts {
  /** The site gives `rollover`, so it is more than the width of a register, and no other is tried. */
  isRolloverStated?: boolean | undefined;
  swaps?: readonly MeterSwap[] | undefined;
}

/** A point whose consumption is wanted. */
export interface Counter extends CounterRules {
  /** Where its readings are. */
  stored: Pick<StoredTopic, "spellings" | "periods">;
  /** Of the result. Readings that were stored in other units of the same quantity are converted. */
  units: string;
}
