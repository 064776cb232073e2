// A change from Central is provisional, and is rolled back unless the gateway reaches Central after it.

import { formatDuration, SECOND } from "../../../src/common/duration.ts";
import { messageOf, PlenumError } from "../../../src/common/errors.ts";
import { sleep, withDeadline } from "../../../src/kernel/clock.ts";
import type { ServiceContext } from "../../../src/kernel/service.ts";
import { LONGEST_TEXT, type RolloutOutcome } from "../../../src/vip/fleet-protocol.ts";
import type { Undo } from "./changes.ts";

const OUTCOMES_KEPT = 50;
/** A gateway that starts this often in one trial may never stay up for long enough to end it. */
const MOST_STARTS = 3;
const SAVE_AGAIN = 10 * SECOND;

export interface Trial {
  id: string;
  undo: Undo;
  /** Milliseconds for it to show a fault, and then for Central to be reached. */
  watch: number;
  patience: number;
  /** What was wrong already. Absent for an edit from the console, whose maker is watching. */
  faults?: string[];
  starts: number;
}

export interface TrialParts {
  faults(): Promise<string[]>;
  undo(undo: Undo): Promise<void>;
  /** Resolves when a connection that the change has replaced is closed. */
  changeOver(): Promise<void>;
  /** Rejects unless Central has been heard from since that monotonic time. */
  contact(since: number): Promise<void>;
}

/** Watches a change from Central after it is applied, and rolls it back on a new fault or a lost connection. */
export class Trials {
  private watching = new AbortController();
  /** Trials that have passed, but that a restart would take up again, since that is not on disk yet. */
  private readonly unsavedPasses = new Set<string>();

  constructor(
    private readonly context: ServiceContext,
    private readonly parts: TrialParts,
  ) {
    const left = this.current;
    if (!left) return;
    context.state.save("trial", { ...left, starts: left.starts + 1 });
    if (left.starts === 0) this.rollBack(left, "the gateway stopped while it was being applied").catch(context.fail);
    else if (left.starts >= MOST_STARTS) this.rollBack(left, "the gateway kept restarting").catch(context.fail);
    else this.judge(left).catch(context.fail);
  }

  get current(): Trial | undefined {
    return this.context.state.get<Trial>("trial");
  }

  outcomeOf(id: string): RolloutOutcome | undefined {
    const { current } = this;
    if (current?.id === id) return { state: "applying", detail: "", limit_ms: current.watch + current.patience };
    if (this.unsavedPasses.has(id)) return { state: "applying", detail: "", limit_ms: SAVE_AGAIN };
    return this.outcomes.find(([known]) => known === id)?.[1];
  }

  /** For a rollout that has been cancelled. */
  endWatch(id: string): void {
    const { current } = this;
    if (current?.id !== id || current.watch === 0) return;
    this.context.state.save("trial", { ...current, watch: 0 });
    this.watching.abort();
  }

  /** It is written down first, so that no crash can leave the change without its trial. `apply` does all or nothing. */
  async begin(trial: Omit<Trial, "starts">, apply: () => Promise<unknown>): Promise<void> {
    const { state, fail } = this.context;
    // Central has reached us with this one, which is all that an edit's trial waits for.
    if (this.current?.faults) throw new PlenumError("Busy", "A rollout is on trial at this gateway. Try again soon.");
    try {
      await state.save("trial", { ...trial, starts: 0 });
    } catch (error) {
      const detail = `It was not applied, since the gateway cannot save the way back. ${messageOf(error)}`;
      this.end(trial, { state: "failed", detail });
      throw new PlenumError("NotSaved", detail);
    }
    try {
      await apply();
    } catch (error) {
      const outcome = await this.parts.undo(trial.undo).then(
        () => "It was rolled back",
        () => "It could not be applied",
      );
      this.end(trial, { state: "failed", detail: `${outcome}: ${messageOf(error).replace(/ It starts again.*/, "")}` });
      throw error;
    }
    // If this is lost, the next start rolls the change back, which is safe.
    await state.save("trial", { ...trial, starts: 1 }).catch(() => undefined);
    this.judge(trial).catch(fail);
  }

  private get outcomes(): [string, RolloutOutcome][] {
    return this.context.state.get("outcomes") ?? [];
  }

  private async judge(trial: Omit<Trial, "starts">): Promise<void> {
    const { clock, signal, health } = this.context;
    const isOver = (): boolean => signal.aborted || this.current?.id !== trial.id;
    this.watching = new AbortController();
    await sleep(clock, trial.watch, AbortSignal.any([signal, this.watching.signal]));
    const fault = trial.faults && (await this.parts.faults()).find((one) => !trial.faults?.includes(one));
    if (isOver()) return;
    if (fault) return this.rollBack(trial, fault);
    await this.parts.changeOver();
    for (const since = clock.monotonic(); ; await sleep(clock, SECOND / 2, signal)) {
      const left = since + trial.patience - clock.monotonic();
      const isReached = await withDeadline(
        clock,
        Math.max(left, SECOND),
        this.parts.contact(since),
        () => new Error(),
      ).then(
        () => true,
        () => false,
      );
      if (isOver()) return;
      if (isReached) break;
      if (left <= 0) return this.rollBack(trial, `Central could not be reached for ${formatDuration(trial.patience)}`);
    }
    health.clear("rollback");
    this.unsavedPasses.add(trial.id);
    this.end(trial, { state: "done", detail: "" });
    while (!signal.aborted && !(await this.saveOutcomes())) await sleep(clock, SAVE_AGAIN, signal);
    this.unsavedPasses.delete(trial.id);
  }

  private saveOutcomes(): Promise<boolean> {
    return this.context.state.save("outcomes", this.outcomes).then(
      () => true,
      () => false,
    );
  }

  private async rollBack(trial: Omit<Trial, "starts">, reason: string): Promise<void> {
    const { health, clock, signal } = this.context;
    // At a start, the other agents come first.
    await sleep(clock, 0);
    const detail = await this.parts.undo(trial.undo).then(
      () => `It was rolled back: ${reason}.`,
      (error) => `It could not be rolled back, though ${reason}: ${messageOf(error)}`,
    );
    if (signal.aborted) return;
    health.alert("rollback", `A change from Central failed. ${detail}`);
    clock.after(86_400 * SECOND, () => health.clear("rollback"));
    this.end(trial, { state: "failed", detail });
  }

  private end({ id }: Pick<Trial, "id">, { state: result, detail }: RolloutOutcome): void {
    const { state } = this.context;
    state.save(
      "outcomes",
      [[id, { state: result, detail: detail.slice(0, LONGEST_TEXT) }], ...this.outcomes].slice(0, OUTCOMES_KEPT),
    );
    if (this.current?.id === id) state.save("trial", undefined);
  }
}
