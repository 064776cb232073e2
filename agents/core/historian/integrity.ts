import { existsSync } from "node:fs";
import { DAY, MINUTE, SECOND } from "../../../src/common/duration.ts";
import { reasonOf } from "../../../src/common/errors.ts";
import { plural } from "../../../src/common/text.ts";
import type { ServiceContext } from "../../../src/kernel/service.ts";
import { damagedPath } from "../../../src/store/damage.ts";
import { IN_MEMORY } from "../../../src/store/database.ts";
import type { History } from "../../../src/store/history.ts";
import type { IntegrityResult } from "./contract.ts";

const CHECK_INTERVAL = 7 * DAY;
/** A check reads the whole file, so that of a large one waits until the start is well over. */
const FIRST_LARGE_CHECK = 10 * MINUTE;
/** After a check or repair that has failed, or has found nothing. */
const PAUSE = 30 * SECOND;

/** Checks the history at the start, every week, and when an error suggests damage. What it finds, it has repaired. */
export class Integrity {
  private running: Promise<IntegrityResult> | undefined;
  private checkAt: number;
  private quietUntil = 0;
  /** The alarm stands for as long as the damaged file is kept. */
  private isFileKept = false;
  private wasDamaged: boolean;
  private lost = 0;

  constructor(
    private readonly context: Pick<ServiceContext, "clock" | "health" | "log">,
    private readonly history: History,
  ) {
    const { clock, health } = context;
    const { path, file, upkeep } = history;
    const isNew = path === IN_MEMORY || file.access === "new";
    this.checkAt = clock.monotonic() + (isNew ? CHECK_INTERVAL : upkeep.isSmall ? 0 : FIRST_LARGE_CHECK);
    if (file.wasMissing)
      health.alert(
        "missing",
        `${path} was missing or empty, so a new history has been started. Unless it was deleted on purpose, check the card for damage.`,
      );
    if (history.lostAtStop > 0)
      health.alert(
        "lost-at-stop",
        `The history could not be written when the gateway last stopped, and lacks ${plural(history.lostAtStop, "reading")} from then.`,
      );
    this.wasDamaged = existsSync(damagedPath(path));
    if (this.wasDamaged) this.alert("The history was damaged, and has been repaired.");
  }

  runIfDue(): void {
    const { history, context } = this;
    const now = context.clock.monotonic();
    if (this.isFileKept && !this.running && !existsSync(damagedPath(history.path))) {
      this.isFileKept = false;
      context.health.clear("damage");
    }
    const isSuspect = history.file.problem !== undefined || history.suspicion !== undefined;
    if (now >= this.quietUntil && (isSuspect || now >= this.checkAt)) this.verify().catch(() => undefined);
  }

  verify(): Promise<IntegrityResult> {
    this.running ??= this.checkAndRepair().finally(() => {
      this.running = undefined;
    });
    return this.running;
  }

  private alert(text: string): void {
    const old = damagedPath(this.history.path);
    this.isFileKept = existsSync(old);
    const advice = this.isFileKept ? `Check the card, and then delete ${old} to end this alarm.` : "Check the card.";
    this.context.health.alert("damage", `${text} ${advice}`);
  }

  private async checkAndRepair(): Promise<IntegrityResult> {
    const { history } = this;
    const { clock, health, log } = this.context;
    const { suspicion } = history;
    let problem: string | undefined;
    try {
      // The first commit makes the file, or takes it up again.
      if (history.file.access !== "live" && history.file.problem === undefined)
        await history.commit().catch(() => undefined);
      problem = await history.upkeep.check();
      if (problem !== undefined) this.alert(`The history is damaged (${problem}), and is being repaired.`);
      const report = problem === undefined ? undefined : await history.upkeep.repair(problem);
      [history.suspicion, this.checkAt] = [undefined, clock.monotonic() + CHECK_INTERVAL];
      if (suspicion !== undefined && !report) {
        log.warn(`A read of the history failed (${suspicion}), and a check of the whole file has found nothing wrong.`);
        this.quietUntil = clock.monotonic() + PAUSE;
        if (!this.wasDamaged) health.clear("damage");
      }
      history.notify();
      if (!report) return { problem: null, lost: 0 };
      [this.wasDamaged, this.lost] = [true, this.lost + report.lost];
      const counts = `${plural(report.kept, "reading")} could be salvaged, and ${this.lost.toLocaleString("en")} are known to be lost`;
      const forRoom =
        report.leftOut > 0
          ? ` The disk had no room for the oldest ${report.leftOut.toLocaleString("en")} of them.`
          : "";
      // It is raised anew, so that the outcome is logged and published too.
      for (const key of ["damage", "upkeep"]) health.clear(key);
      this.alert(`The history was damaged (${problem}), and has been repaired: ${counts}.${forRoom}`);
      history.commit();
      return { problem: problem ?? null, lost: report.lost };
    } catch (error) {
      this.quietUntil = clock.monotonic() + PAUSE;
      if ((problem ?? suspicion) !== undefined) {
        history.suspicion ??= problem;
        this.alert(`The history is damaged (${problem ?? suspicion}), and cannot be repaired yet: ${reasonOf(error)}.`);
      }
      throw error;
    }
  }
}
