import { statSync } from "node:fs";
import { PlenumError } from "../common/errors.ts";
import type { Cursor } from "./cursors.ts";
import { isDiskFault } from "./damage.ts";
import type { HistoryFile } from "./history-file.ts";
import type { Loss, Recipient } from "./losses.ts";
import type { RepairReport } from "./repair.ts";
import type { UpkeepPlan, UpkeepResult } from "./upkeep.ts";
import type { WriterOutcome } from "./writer-client.ts";

/** Bytes. A file up to this size is checked by its writer, between two commits. */
const SMALL_FILE = 32 << 20;

/** A destination that is being delivered to. */
export interface Reader {
  /** The destination's present position and filter. */
  describe(): Omit<Recipient, "cursor">;
  /** Its cursor already counts the loss. */
  noteLoss(loss: Loss): void;
}

function outcomeOf<Result>(send: (onDone: (outcome: WriterOutcome<Result>) => void) => void): Promise<Result> {
  return new Promise((resolve, reject) =>
    send((outcome) => (outcome.error ? reject(outcome.error) : resolve(outcome.result))),
  );
}

/** What the upkeep needs of `History`. */
interface UpkeptHistory {
  readonly path: string;
  readonly file: HistoryFile;
  readonly fault: Error | undefined;
  readonly movedCursors: [string, Cursor][];
  forgetMovedCursors(): void;
  cursor(name: string): Cursor;
  moveCursor(name: string, cursor: Cursor): void;
  notify(): void;
}

/** Asks the writer for the work that is not a commit, and keeps the cursors in step with what that removes. */
export class HistoryUpkeep {
  /** By name. */
  readonly readers = new Map<string, Reader>();
  /** The names of the cursors that a repair has counted a loss into. Whoever reports it takes the name out. */
  readonly hasLost = new Set<string>();
  /** While the writer counts losses into the cursors, they must not move. This resolves when it has ended. */
  counting: Promise<unknown> | undefined;

  constructor(private readonly history: UpkeptHistory) {}

  get isSmall(): boolean {
    return (statSync(this.history.path, { throwIfNoEntry: false })?.size ?? 0) <= SMALL_FILE;
  }

  /** One slice of sealing and retention. `plan` is called when the writer's turn comes. */
  async work(plan: () => UpkeepPlan): Promise<UpkeepResult> {
    const { history } = this;
    const result = await outcomeOf<UpkeepResult>((onDone) => history.file.call("upkeep", () => [plan()], onDone));
    if (result.next === "drop") await this.drop(plan);
    return result;
  }

  /** Reads the whole file, and says what is wrong with it, if anything. */
  check(): Promise<string | undefined> {
    const { file, fault } = this.history;
    if (file.problem !== undefined) return Promise.resolve(file.problem);
    // Only a commit that works ends the frozen reading of a file, and damage may be why none does.
    const isDiskBack = fault !== undefined && !isDiskFault(fault);
    if (file.access !== "live" && file.access !== "early" && !isDiskBack)
      return Promise.reject(
        new PlenumError("Unavailable", "The history cannot be checked until its disk can be written."),
      );
    return outcomeOf((onDone) => (this.isSmall ? file.call("check", [], onDone) : file.checkInThread(onDone)));
  }

  /** The history cannot be read meanwhile, and new readings wait in memory. */
  repair(problem: string): Promise<RepairReport> {
    const { history } = this;
    const { file } = history;
    const begin = (): [UpkeptHistory["movedCursors"]] => {
      file.disconnect();
      return [history.movedCursors];
    };
    file.problem = problem;
    return this.whileCounting((onDone) =>
      file.call("repair", begin, (outcome) => {
        if (!outcome.error) history.forgetMovedCursors();
        file.reconnect();
        for (const name of outcome.error ? [] : outcome.result.losers) this.hasLost.add(name);
        onDone(outcome);
        history.notify();
      }),
    );
  }

  private drop(plan: () => UpkeepPlan): Promise<unknown> {
    const { history } = this;
    const begin = (): [UpkeepPlan, Recipient[]] => {
      const recipients = [...this.readers].map(([name, reader]) => ({
        ...reader.describe(),
        cursor: history.cursor(name),
      }));
      return [plan(), recipients];
    };
    return this.whileCounting<{ losses: Loss[]; tail: number }>((onDone) =>
      history.file.call("drop", begin, (outcome) => {
        const { losses = [], tail = 0 } = outcome.error ? {} : outcome.result;
        for (const loss of losses) {
          const cursor = history.cursor(loss.name);
          history.moveCursor(loss.name, {
            ...cursor,
            seq: Math.max(cursor.seq, tail),
            dropped: cursor.dropped + loss.dropped,
          });
          this.readers.get(loss.name)?.noteLoss(loss);
        }
        onDone(outcome);
      }),
    );
  }

  private whileCounting<Result>(send: (onDone: (outcome: WriterOutcome<Result>) => void) => void): Promise<Result> {
    const { promise: counting, resolve } = Promise.withResolvers<void>();
    this.counting = counting;
    return outcomeOf<Result>(send).finally(() => {
      if (this.counting === counting) this.counting = undefined;
      resolve();
    });
  }
}
