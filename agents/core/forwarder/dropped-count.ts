import { plural } from "../../../src/common/text.ts";
import type { ServiceContext } from "../../../src/kernel/service.ts";
import { undeliveredAfter } from "../../../src/store/cursors.ts";
import type { History } from "../../../src/store/history.ts";
import type { Reader } from "../../../src/store/history-upkeep.ts";
import type { Loss, Recipient } from "../../../src/store/losses.ts";
import type { ReadingFilter } from "./reading-filter.ts";

/** Keeps a cursor's count of dropped readings right while a batch is on its way, and raises the alarm for them. */
export class DroppedCount implements Reader {
  /** The end of the batch that is on its way, and how many of its readings have been counted as dropped meanwhile. */
  private sendingTo = 0;
  private onTheirWay = 0;
  /** The count before the first loss that this object has seen. */
  private before: number | undefined;

  constructor(
    private readonly name: string,
    private readonly filter: ReadingFilter,
    private readonly history: History,
    private readonly health: ServiceContext["health"],
  ) {
    history.upkeep.readers.set(name, this);
  }

  describe(): Omit<Recipient, "cursor"> {
    return { name: this.name, ...this.filter.describe(), sendingTo: this.sendingTo };
  }

  noteLoss({ dropped, onTheirWay }: Loss): void {
    this.onTheirWay += onTheirWay;
    if (dropped === 0) return;
    this.before ??= this.history.cursor(this.name).dropped - dropped;
    this.report();
  }

  beginBatch(end: number): void {
    [this.sendingTo, this.onTheirWay] = [end, 0];
  }

  /** What was removed while it was on its way has not been lost, if the batch arrived. */
  endBatch(hasArrived: boolean): void {
    const { history, name, onTheirWay } = this;
    this.beginBatch(0);
    if (!hasArrived || onTheirWay === 0) return;
    const cursor = history.cursor(name);
    history.moveCursor(name, { ...cursor, dropped: cursor.dropped - onTheirWay });
    this.report();
  }

  /** Takes in the losses that were not announced to it. */
  update(): void {
    const { history, name } = this;
    if (history.upkeep.hasLost.delete(name)) {
      this.before = -1;
      this.report();
    }
    const [cursor, { tail }] = [history.cursor(name), history];
    if (cursor.seq >= tail || history.upkeep.counting) return;
    // The site did not have this destination at the removal. The topics are gone, so its filter cannot be applied.
    const from = undeliveredAfter(cursor);
    const dropped = Math.max(0, tail - from);
    history.moveCursor(name, { ...cursor, seq: tail, dropped: cursor.dropped + dropped });
    this.noteLoss({ name, dropped, onTheirWay: Math.max(0, Math.min(tail, this.sendingTo) - from) });
  }

  close(): void {
    this.history.upkeep.readers.delete(this.name);
    this.health.clear(`dropped/${this.name}`);
  }

  private report(): void {
    const { health, name } = this;
    const { dropped } = this.history.cursor(name);
    // Damage can take a destination's position too, and then it may have had some of them.
    const isSure = this.before !== -1;
    const text = `${name} ${isSure ? "will" : "may"} never get ${plural(dropped, "reading")}, which had to be removed first, or were damaged.`;
    if (dropped === this.before) health.clear(`dropped/${name}`);
    else
      health.alert(
        `dropped/${name}`,
        isSure ? `${text} To ride out a longer outage, give the history more room.` : text,
      );
  }
}
