// The integrals of one device, and their copy on disk. A total is shown only once it is saved, so that no kill or power
// cut can take it back.
import { digestOf } from "../../common/digest.ts";
import { MINUTE, SECOND } from "../../common/duration.ts";
import { reasonOf } from "../../common/errors.ts";
import { toJson } from "../../common/json.ts";
import { unitOf } from "../../common/units.ts";
import type { Fraction } from "../../expressions/fraction.ts";
import { Integral, NO_SUM, type Sum, sumOf, totalOf } from "../../expressions/integral.ts";
import { type IntegralPlan, NoValue } from "../../expressions/plan.ts";
import type { AgentStore } from "../../kernel/agent.ts";
import type { Clock } from "../../kernel/clock.ts";
import { startWait } from "./wait.ts";

/** A poll waits no longer for the disk. It then gives the totals that were saved before. */
const LONGEST_WAIT = 200;
/** After this long with no save ending, the totals go on from memory. */
const STUCK_AFTER = 30 * SECOND;
/** The most that a kill can lose, on a device that is polled less often. */
const LONGEST_UNSAVED = 5 * MINUTE;

/** The point's value is `gain` times the total, in these units. Null where it is not simply a multiple of the total. */
export type ShownAs = [units: string, gain: number] | null;

export interface Total {
  point: string;
  /** A digest of what is integrated. */
  of: string;
  units: string;
  shownAs: ShownAs;
  integral: Integral;
  /** The sum that was last given to the disk. */
  sent?: Sum;
  shown: Sum;
}

export type SavedTotal = [point: string, of: string, units: string, sum: Sum, shownAs: ShownAs];

/** The state has one under each device's path. */
interface SavedTotals {
  totals: SavedTotal[];
}

/** The sum with which an edited point goes on from the value that it had. It starts again if it now measures something else. */
function sumAfterEdit(before: Total, units: string, shownAs: ShownAs): Sum {
  const { sum } = before.integral;
  const [[oldUnits, oldGain], [newUnits, newGain]] =
    before.shownAs && shownAs
      ? [before.shownAs, shownAs]
      : ([
          [before.units, 1],
          [units, 1],
        ] as const);
  const [from, to] = [unitOf(oldUnits), unitOf(newUnits)];
  if (from && to && from.quantity !== to.quantity) return NO_SUM;
  const factor = ((from && to ? from.factor / to.factor : 1) * oldGain) / newGain;
  return factor === 1 ? sum : sumOf(0, (sum[0] + sum[1]) * factor);
}

const totalFrom = ([point, of, units, sum, shownAs]: SavedTotal): Total => ({
  point,
  of,
  units,
  shownAs,
  integral: new Integral(sum),
  shown: sum,
});

/** Each of `own`, with `sign` times the total in its place among `others` added. */
export const combined = (own: readonly SavedTotal[], others: readonly SavedTotal[], sign: 1 | -1): SavedTotal[] =>
  own.map(([point, of, units, sum, shownAs], at) => {
    const other = others[at];
    const [whole, part] = other ? sumAfterEdit(totalFrom(other), units, shownAs) : NO_SUM;
    return [point, of, units, sumOf(sum[0] + sign * whole, sum[1] + sign * part), shownAs];
  });

export class Totals {
  /** Why what is shown is not on disk, if it is not. */
  fault: string | undefined;
  isUnreadable = false;
  /** By the point's name. Those of a point that has been removed stay, in case it comes back. */
  private byPoint = new Map<string, Total[]>();
  /** Those of `byPoint` in one list, until that changes. */
  private listed: Total[] | undefined;
  /** False until it is certain that the disk has no other totals. */
  private isKnown = false;
  /** The number of the first save that can make them known. */
  private knownFrom = 0;
  private triedAt = 0;
  private saves = 0;
  /** The number of the latest save whose totals are shown. */
  private shownSave = 0;
  /** By number: when each save that has not ended began. */
  private readonly saving = new Map<number, number>();
  private isDiskQuick = true;

  constructor(
    private readonly key: string,
    private readonly store: AgentStore,
    private readonly clock: Clock,
  ) {
    try {
      const saved = store.get<SavedTotals>(key);
      this.byPoint = Map.groupBy(saved?.totals.map(totalFrom) ?? [], ({ point }) => point);
      this.isKnown = saved !== undefined;
    } catch (error) {
      [this.isUnreadable, this.fault] = [true, reasonOf(error)];
    }
  }

  has(name: string): boolean {
    return this.byPoint.has(name);
  }

  /** By the point's name, with all that has been added since the last save. */
  current(): [point: string, totals: SavedTotal[]][] {
    return [...this.byPoint].map(([name, totals]) => [
      name,
      totals.map(({ of, units, integral, shownAs }) => [name, of, units, integral.sum, shownAs]),
    ]);
  }

  /** Gives a point other totals, or none. They must then be saved, and claimed again. */
  replace(name: string, totals: readonly SavedTotal[] | undefined): void {
    if (totals)
      this.byPoint.set(
        name,
        totals.map(([, ...rest]) => totalFrom([name, ...rest])),
      );
    else this.byPoint.delete(name);
    this.listed = undefined;
    // They are ahead of the disk, and so are not shown until that has them.
    if (totals && !this.fault) [this.isKnown, this.knownFrom] = [false, this.saves + 1];
  }

  /** A total for each of a point's integrals. One whose expression has been edited goes on from the total in its place. */
  claim(name: string, plans: readonly IntegralPlan[], shownAs: ShownAs): Total[] {
    const free = new Set(this.byPoint.get(name));
    const take = (total: Total | undefined): Total | undefined => (total && free.delete(total) ? total : undefined);
    const wanted = plans.map(({ of, units }) => ({ of: digestOf(toJson(of)).slice(0, 8), units }));
    const same = wanted.map(({ of, units }) =>
      take(free.values().find((total) => total.of === of && total.units === units)),
    );
    const totals = wanted.map(({ of, units }, at) => {
      const kept = same[at];
      if (kept && toJson(kept.shownAs) !== toJson(shownAs)) this.listed = undefined;
      if (kept) return Object.assign(kept, { shownAs });
      const before = take(free.values().next().value);
      this.listed = undefined;
      return totalFrom([name, of, units, before ? sumAfterEdit(before, units, shownAs) : NO_SUM, shownAs]);
    });
    this.byPoint.set(name, totals);
    return totals;
  }

  /** The totals of other points are not being added to, so their next reading must not join up with their last. */
  pauseAllBut(names: ReadonlySet<string> | undefined): void {
    for (const [name, totals] of this.byPoint)
      if (!names?.has(name)) for (const { integral } of totals) integral.interrupt();
  }

  resultOf({ shown }: Total): Fraction | NoValue {
    if (this.isKnown) return totalOf(shown);
    if (this.fault) return new NoValue(`its total cannot be read or saved: ${this.fault}`);
    return new NoValue("its total has not been saved yet", "waiting");
  }

  saveIfOld(): void {
    if (this.clock.monotonic() - this.triedAt >= LONGEST_UNSAVED) this.save(0);
  }

  /**
   * Saves what has changed. It waits for a quick disk, for `patience` milliseconds at most, and not for a slow one. With
   * `isUrgent` even a disk that is stuck is asked.
   */
  async save(patience: number, isUrgent = false): Promise<void> {
    const { clock, listed } = this;
    const began = clock.monotonic();
    this.triedAt = began;
    // An equal copy would only wear the card.
    if (this.isUnreadable || (!this.fault && listed?.every(({ integral, sent }) => integral.sum === sent))) return;
    const totals = listed ?? [...this.byPoint.values()].flat();
    this.listed = totals;
    const record = totals.map((total): SavedTotal => {
      total.sent = total.integral.sum;
      return [total.point, total.of, total.units, total.sent, total.shownAs];
    });
    const number = ++this.saves;
    const show = (): void => {
      if (number < this.shownSave) return;
      this.shownSave = number;
      for (let at = 0; at < totals.length; at++) (totals[at] as Total).shown = (record[at] as SavedTotal)[3];
    };
    const isStuck = began - (this.saving.values().next().value ?? began) > STUCK_AFTER;
    if (isStuck) this.fault = "the disk does not answer";
    if (this.fault) show();
    if (isStuck && this.knownFrom > 0) this.isKnown = true;
    if (isStuck && !isUrgent) return;
    const canWait = patience > 0 && this.isDiskQuick && this.saving.size === 0;
    const wait = canWait ? startWait(clock, Math.min(patience, LONGEST_WAIT)) : undefined;
    const finish = (fault: string | undefined): void => {
      this.saving.delete(number);
      this.isDiskQuick = clock.monotonic() - began <= LONGEST_WAIT;
      this.isKnown ||= number >= this.knownFrom && (fault === undefined || this.knownFrom > 0);
      this.fault = fault;
      // What was shown while the disk was stuck is later than this, and must be saved in its turn.
      if (number < this.shownSave) this.listed = undefined;
      show();
      wait?.end();
    };
    this.saving.set(number, began);
    Promise.try(() => this.store.save(this.key, { totals: record })).then(
      () => finish(undefined),
      (error: unknown) => finish(reasonOf(error)),
    );
    await wait?.ended;
  }
}
