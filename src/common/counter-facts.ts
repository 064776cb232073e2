/** What is known of a point that only counts up. It travels in the point's metadata, under `counter`. */
export interface CounterFacts {
  /**
   * How far it falls when it wraps, as the point gives it: after any scale and ratio. An unsigned counter starts again
   * from 0 at this value. A signed register wraps at half of it, to the negative half.
   */
  rollover?: number | undefined;
  /** The most that it can rise in an hour, in the point's units. */
  max_per_hour?: number | undefined;
  /** What the device's `ct_ratio` and `pt_ratio` have multiplied the meter's own reading by. Absent: 1. */
  ratio?: number | undefined;
  /** Of an integral: unlike a meter, it counts nothing while there are no readings. */
  stops_in_gaps?: true | undefined;
}
