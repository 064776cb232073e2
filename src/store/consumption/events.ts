import type { Period } from "../../common/calendar-periods.ts";

/** docs/energy.md says how each is recognised, and what is counted. */
export type CounterEventKind =
  | "gap"
  | "long gap"
  | "uncounted gap"
  | "stuck"
  | "standstill"
  | "doubtful rise"
  | "surge"
  | "rollover"
  | "swap"
  | "ratio"
  | "zeros"
  | "outlier"
  | "step back"
  | "reset"
  | "jump"
  | "undecided"
  | "unmatched swap";

/** Something other than plain counting. `from` and `to` are the times of the believed readings on each side. */
export interface CounterEvent extends Period {
  kind: CounterEventKind;
  /** The reading before it. */
  before: number;
  /** The reading after it. For readings that were passed over, the first of them. */
  after: number;
  /** What was counted for its time. */
  counted: number;
}
