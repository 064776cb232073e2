// One topic's readings for a reply, in a fifth of the memory that a list of pairs takes.
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Micros } from "../common/time.ts";
import { ITEM_BYTES, PackedList, sizeOf } from "../common/value-size.ts";

const PAIRS_A_TURN = 10_000;

type Pair = [time: string, value: unknown];

/** As JSON it is `[[time, value]…]`. */
export class Series extends PackedList {
  bytes = 0;
  private readonly times: Micros[] = [];
  private readonly values: unknown[] = [];

  constructor(private readonly formatTime: (time: Micros) => string) {
    super();
  }

  get length(): number {
    return this.times.length;
  }

  add(time: Micros, value: unknown): void {
    this.times.push(time);
    this.values.push(value);
    this.bytes += typeof value === "number" ? ITEM_BYTES : ITEM_BYTES + sizeOf(value);
  }

  at(index: number): Pair {
    return [this.formatTime(this.times[index] as Micros), this.values[index]];
  }

  /** The plain list. The event loop gets its turns meanwhile. */
  async unpack(): Promise<Pair[]> {
    const pairs: Pair[] = [];
    while (pairs.length < this.length) if (pairs.push(this.at(pairs.length)) % PAIRS_A_TURN === 0) await nextTurn();
    return pairs;
  }
}
