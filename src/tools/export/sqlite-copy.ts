import type { RenameStep } from "../../common/rename-step.ts";
import { plural } from "../../common/text.ts";
import { type Rejection, sendWhatIsTaken } from "../../destinations/destination.ts";
import type { SqlDestination } from "../../destinations/sql/sql-destination.ts";
import { openSqliteFile } from "../../destinations/sqlite/dialect.ts";
import type { Reading } from "../../store/records.ts";

const TOPIC_SHOWN = 60;

/** A file in VOLTTRON's layout, for `export` and `pull`. At the end, `warn` hears of readings that its tables cannot hold. */
export class SqliteCopy {
  private readonly destination: SqlDestination;
  private refused = 0;
  private example: Rejection | undefined;

  constructor(
    path: string,
    private readonly warn: (text: string) => void,
  ) {
    this.destination = openSqliteFile(path);
  }

  /** With none, it only makes the tables. */
  async add(readings: readonly Reading[]): Promise<void> {
    if (readings.length === 0) return this.destination.send([]);
    const rejections = await sendWhatIsTaken(readings, (some) => this.destination.send(some));
    this.refused += rejections.length;
    this.example ??= rejections[0];
  }

  /** Gives the rows that it has the topics that the steps lead to. Steps that it has taken before are passed over. */
  async rename(steps: readonly RenameStep[]): Promise<void> {
    const { renames } = this.destination;
    for (const step of steps.slice(await renames.countTaken(steps))) await renames.take(step);
  }

  [Symbol.dispose](): void {
    this.destination.close?.();
    if (!this.example) return;
    const { reading, reason } = this.example;
    const example = `${JSON.stringify(reading.topic.slice(0, TOPIC_SHOWN))}: ${reason}`;
    this.warn(
      `Warning: the file lacks ${plural(this.refused, "reading")}, such as ${example}. CSV and NDJSON take any.`,
    );
  }
}
