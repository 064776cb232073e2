// The integrals of one device, and their copy on disk. A total is shown only once it is saved, so that no kill or power
// cut can take it back.
import { digestOf } from "../../common/digest.ts";
import { MINUTE, SECOND } from "../../common/duration.ts";
import { reasonOf } from "../../common/errors.ts";
import { toJson } from "../../common/json.ts";
import { unitOf } from "../../common/units.ts";
import { type Fraction, fractionOf, integerOf, multiply, round } from "../../expressions/fraction.ts";
import { Integral, totalOf } from "../../expressions/integral.ts";
import { factorBetween } from "../../expressions/measures.ts";
import { type IntegralPlan, NoValue } from "../../expressions/plan.ts";
import type { AgentStore } from "../../kernel/agent.ts";
import { type Clock, sleep } from "../../kernel/clock.ts";

/** A poll waits no longer for the disk. It then gives the totals that were saved before. */
const LONGEST_WAIT = 200;
/** After this long with no save ending, the totals go on from memory. */
const STUCK_AFTER = 30 * SECOND;
/** The most that a kill can lose, on a device that is polled less often. */
const LONGEST_UNSAVED = 5 * MINUTE;

/** As it is stored. `of` is a digest of what is integrated. */
interface SavedTotal {
  of: string;
  units: string;
  sum: string;
}

export interface Total extends Omit<SavedTotal, "sum"> {
  integral: Integral;
  shown: Fraction;
}

/** A sum in other units. It starts again if they measure something else. */
function convertedSum(sum: bigint, before: string, after: string): bigint {
  const [from, to] = [unitOf(before), unitOf(after)];
  if (!from || !to) return sum;
  if (from.quantity !== to.quantity) return 0n;
  return integerOf(round(multiply(fractionOf(sum), factorBetween(from, to)))) as bigint;
}

function totalFrom({ of, units }: Omit<SavedTotal, "sum">, sum: bigint): Total {
  return { of, units, integral: new Integral(sum), shown: totalOf(sum) };
}

export class Totals {
  /** Why what is shown is not on disk, if it is not. */
  fault: string | undefined;
  /** By the point's name. Those of a point that has been removed stay, in case it comes back. */
  private readonly byPoint = new Map<string, Total[]>();
  /** False until it is certain that the disk has no other totals. */
  private isKnown = false;
  private isUnreadable = false;
  private lastSaved = "";
  private triedAt = 0;
  private saves = 0;
  /** The number of the latest save whose totals are shown. */
  private shownSave = 0;
  /** When each save that has not ended began. */
  private readonly saving = new Map<number, number>();
  private isDiskQuick = true;

  constructor(
    private readonly key: string,
    private readonly store: AgentStore,
    private readonly clock: Clock,
  ) {
    try {
      const saved = store.get<Record<string, SavedTotal[]>>(key);
      for (const [name, totals] of Object.entries(saved ?? {}))
        this.byPoint.set(
          name,
          totals.map((total) => totalFrom(total, BigInt(total.sum))),
        );
      this.isKnown = saved !== undefined;
    } catch (error) {
      [this.isUnreadable, this.fault] = [true, reasonOf(error)];
    }
  }

  /** A total for each of a point's integrals. One whose expression has been edited goes on from the total in its place. */
  claim(name: string, plans: readonly IntegralPlan[]): Total[] {
    const free = new Set(this.byPoint.get(name));
    const take = (total: Total | undefined): Total | undefined => (total && free.delete(total) ? total : undefined);
    const wanted = plans.map(({ of, units }) => ({ of: digestOf(toJson(of)).slice(0, 12), units }));
    const same = wanted.map(({ of, units }) =>
      take(free.values().find((total) => total.of === of && total.units === units)),
    );
    const totals = wanted.map((total, at) => {
      if (same[at]) return same[at];
      const before = take(free.values().next().value);
      return totalFrom(total, before ? convertedSum(before.integral.sum, before.units, total.units) : 0n);
    });
    this.byPoint.set(name, totals);
    return totals;
  }

  resultOf({ shown }: Total): Fraction | NoValue {
    if (this.isKnown) return shown;
    if (this.fault) return new NoValue(`its total cannot be read or saved: ${this.fault}`);
    return new NoValue("its total has not been saved yet", "waiting");
  }

  saveIfOld(): void {
    if (this.clock.monotonic() - this.triedAt >= LONGEST_UNSAVED) this.save(0);
  }

  /** Saves what has changed. It waits for a quick disk, for `patience` milliseconds at most, and not for a slow one. */
  async save(patience: number): Promise<void> {
    if (this.isUnreadable) return;
    const { clock } = this;
    this.triedAt = clock.monotonic();
    const sums = [...this.byPoint.values()].flat().map((total) => [total, total.integral.sum] as const);
    const savedOf = ({ of, units, integral }: Total): SavedTotal => ({ of, units, sum: String(integral.sum) });
    const record = Object.fromEntries([...this.byPoint].map(([name, totals]) => [name, totals.map(savedOf)]));
    const text = JSON.stringify(record);
    // An equal copy would only wear the card.
    if (text === this.lastSaved && !this.fault) return;
    const [number, began] = [++this.saves, clock.monotonic()];
    const show = (): void => {
      if (number < this.shownSave) return;
      this.shownSave = number;
      for (const [total, sum] of sums) total.shown = totalOf(sum);
    };
    const [oldest = began] = this.saving.values();
    if (began - oldest > STUCK_AFTER) this.fault = "the disk does not answer";
    if (this.fault) show();
    if (began - oldest > STUCK_AFTER) return;
    this.lastSaved = text;
    this.saving.set(number, began);
    const ended = new AbortController();
    Promise.try(() => this.store.save(this.key, record))
      .then(
        () => {
          [this.isKnown, this.fault] = [true, undefined];
        },
        (error: unknown) => {
          this.fault = reasonOf(error);
        },
      )
      .then(() => {
        this.saving.delete(number);
        this.isDiskQuick = clock.monotonic() - began <= LONGEST_WAIT;
        show();
        ended.abort();
      });
    if (patience > 0 && this.isDiskQuick && this.saving.size === 1)
      await sleep(clock, Math.min(patience, LONGEST_WAIT), ended.signal);
  }
}
