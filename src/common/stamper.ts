import { SECOND } from "./duration.ts";
import type { Micros } from "./time.ts";

/** Gives each reading a time of its own, since the clock counts milliseconds and destinations keep one for each topic and time. */
export class UniqueTimestamps {
  /** Each time is later than `last`. */
  constructor(private last: Micros = 0) {}

  /** `now` is milliseconds since 1970. */
  next(now: number): Micros {
    const time = now * 1000;
    const wasSetBack = time < this.last - SECOND * 1000;
    this.last = time > this.last || wasSetBack ? time : this.last + 1;
    return this.last;
  }
}
