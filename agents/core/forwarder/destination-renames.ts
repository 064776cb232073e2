import { backoff, MINUTE, SECOND } from "../../../src/common/duration.ts";
import { reasonOf } from "../../../src/common/errors.ts";
import type { Cancel } from "../../../src/kernel/clock.ts";
import type { ServiceContext } from "../../../src/kernel/service.ts";
import type { History } from "../../../src/store/history.ts";
import type { DestinationConnection } from "./destination-connection.ts";

const FIRST_RETRY = 5 * SECOND;
const SLOWEST_RETRY = 10 * MINUTE;

/** Has a destination take the history's renames. While it will not, readings go all the same, under the names that it knows. */
export class DestinationRenames {
  private failures = 0;
  private isClosed = false;
  /** Set while the next try waits for its time. */
  private cancelRetry: Cancel | undefined;

  constructor(
    private readonly route: { name: string; redact(text: string): string },
    private readonly history: History,
    private readonly context: Pick<ServiceContext, "clock" | "health" | "log">,
    private readonly wake: () => void,
  ) {}

  isDue(connection: DestinationConnection | undefined): boolean {
    return !this.cancelRetry && (connection ? connection.lacksRenames(this.history.renames) : this.failures > 0);
  }

  /** False: a step has failed, and the connection must be made again. */
  async catchUp(connection: DestinationConnection): Promise<boolean> {
    const { history, context, route } = this;
    await connection.learnRenames(history.renames);
    if (this.cancelRetry) return true;
    try {
      while (connection.lacksRenames(history.renames)) await connection.takeNextRename(history.renames);
    } catch (error) {
      this.noteFailure(error);
      return false;
    }
    this.failures = 0;
    if (context.health.clear(`rename/${route.name}`)) context.log.info(`${route.name} has renamed its topics.`);
    return true;
  }

  close(): void {
    this.cancelRetry?.();
    this.isClosed = true;
    this.context.health.clear(`rename/${this.route.name}`);
  }

  private noteFailure(error: unknown): void {
    const { clock, health } = this.context;
    const { name, redact } = this.route;
    // A server drops idle connections, so the first failure is not worth an alarm or a wait.
    if (++this.failures < 2 || this.isClosed) return;
    health.alert(
      `rename/${name}`,
      `${name} has not renamed its topics: ${redact(reasonOf(error)).replace(/\.$/, "")}. Readings still go, so a history is in two parts there until a later try works. A database's user needs the right to UPDATE.`,
    );
    this.cancelRetry = clock.after(backoff(this.failures - 1, FIRST_RETRY, SLOWEST_RETRY), () => {
      this.cancelRetry = undefined;
      this.wake();
    });
  }
}
