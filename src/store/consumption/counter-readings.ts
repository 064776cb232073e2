import type { Micros } from "../../common/time.ts";

/** A list that has this many readings keeps one for each slot of time from then on, so that its memory is bounded. */
const MOST_UNTHINNED = 100_000;

/** The numeric readings of one counter, by column. */
export class CounterReadings {
  length = 0;
  times: Float64Array = new Float64Array(64);
  values: Float64Array = new Float64Array(64);
  /** The device's ratio for the readings that are added next. */
  ratio = 1;
  /** That of every reading, until two differ. Then `ratios` has each one's. */
  private firstRatio = 1;
  private ratios: Float64Array | undefined;
  /** What a 64-bit integer has beyond its nearest float, so that differences stay exact. */
  private remainders: Float64Array | undefined;
  private isOrdered = true;
  private isThinned = false;

  /** `slotOf` numbers the stretches of time for which one reading is enough. Without it, all are kept. */
  constructor(private slotOf?: (time: Micros) => number) {}

  /** Empties it, and keeps its memory. */
  clear(slotOf: (time: Micros) => number): void {
    [this.length, this.remainders, this.isOrdered, this.isThinned, this.slotOf] = [0, undefined, true, false, slotOf];
    this.ratios = undefined;
  }

  time(index: number): Micros {
    return this.times[index] as Micros;
  }

  value(index: number): number {
    return this.values[index] as number;
  }

  /** How far a reading is above a number. */
  above(index: number, number: number): number {
    return this.value(index) - number + (this.remainders?.[index] ?? 0);
  }

  /** From one reading to another. It is negative for a fall. */
  rise(from: number, to: number): number {
    const { values, remainders } = this;
    const rise = (values[to] as number) - (values[from] as number);
    return remainders ? rise + ((remainders[to] as number) - (remainders[from] as number)) : rise;
  }

  /** The first reading, at `from` or after it, that is not 0. */
  nextNonZero(from: number): number | undefined {
    for (let at = from; at < this.length; at++) if (this.values[at] !== 0) return at;
    return undefined;
  }

  /** The first reading at that time or later, or else `length`. */
  indexAt(time: Micros): number {
    let [low, high] = [0, this.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.time(middle) < time) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The first of the readings in a row that have this one's value, or with `direction` 1, the last. */
  endOfRun(index: number, direction: 1 | -1): number {
    let at = index;
    while (at + direction >= 0 && at + direction < this.length && this.rise(index, at + direction) === 0)
      at += direction;
    return at;
  }

  ratioAt(index: number): number {
    return this.ratios?.[index] ?? this.firstRatio;
  }

  /** The times of the readings whose ratio is not that of the one before. */
  ratioChanges(): Micros[] {
    const changes: Micros[] = [];
    for (let at = 1; this.ratios && at < this.length; at++)
      if (this.ratios[at] !== this.ratios[at - 1]) changes.push(this.time(at));
    return changes;
  }

  add(time: Micros, value: number, remainder = 0): void {
    if (this.length === MOST_UNTHINNED && this.slotOf && !this.isThinned) this.thin();
    if (this.length > 0 && time <= this.time(this.length - 1)) this.isOrdered = false;
    if (this.isThinned && this.length > 1 && this.isSameSlot(time, this.time(this.length - 1))) this.length--;
    if (this.length === this.times.length) this.resize(2 * this.length);
    if (this.length === 0) this.firstRatio = this.ratio;
    if (this.ratio !== this.firstRatio) this.ratios ??= new Float64Array(this.times.length).fill(this.firstRatio);
    if (this.ratios) this.ratios[this.length] = this.ratio;
    if (remainder !== 0) this.remainders ??= new Float64Array(this.times.length);
    if (this.remainders) this.remainders[this.length] = remainder;
    this.times[this.length] = time;
    this.values[this.length++] = value;
  }

  /** Calls `use` with each reading from `from` to before `to`. */
  each(from: Micros, to: Micros, use: (time: Micros, value: number, remainder: number) => void): void {
    for (let at = 0; at < this.length; at++)
      if (this.time(at) >= from && this.time(at) < to) use(this.time(at), this.value(at), this.remainders?.[at] ?? 0);
  }

  /** Puts them in order of time. Of those with one time, the first stays. */
  sort(): void {
    if (this.isOrdered) return;
    const order = Uint32Array.from({ length: this.length }, (_, at) => at);
    order.sort((a, b) => this.time(a) - this.time(b) || a - b);
    const inOrder = (column: Float64Array): Float64Array => Float64Array.from(order, (at) => column[at] as number);
    [this.times, this.values] = [inOrder(this.times), inOrder(this.values)];
    this.remainders &&= inOrder(this.remainders);
    this.ratios &&= inOrder(this.ratios);
    this.keep((at) => at === 0 || this.time(at) !== this.time(at - 1));
    this.isOrdered = true;
  }

  /** Removes the readings that are not wanted. `isWanted` may look at a reading's neighbours. */
  keep(isWanted: (index: number) => boolean): void {
    const { times, values, remainders, ratios } = this;
    let kept = 0;
    for (let at = 0; at < this.length; at++) {
      if (!isWanted(at)) continue;
      times[kept] = this.time(at);
      values[kept] = this.value(at);
      if (remainders) remainders[kept] = remainders[at] as number;
      if (ratios) ratios[kept] = ratios[at] as number;
      kept++;
    }
    this.length = kept;
  }

  private isSameSlot(a: Micros, b: Micros): boolean {
    return this.slotOf?.(a) === this.slotOf?.(b);
  }

  private thin(): void {
    const last = this.length - 1;
    this.keep((at) => at === 0 || at === last || !this.isSameSlot(this.time(at), this.time(at + 1)));
    this.isThinned = true;
  }

  private resize(size: number): void {
    const resized = (column: Float64Array): Float64Array => {
      const larger = new Float64Array(size);
      larger.set(column.subarray(0, this.length));
      return larger;
    };
    [this.times, this.values] = [resized(this.times), resized(this.values)];
    this.remainders &&= resized(this.remainders);
    this.ratios &&= resized(this.ratios);
  }
}
