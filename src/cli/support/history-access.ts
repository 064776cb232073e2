// What `query` and `export` share. They read the store themselves, so they work whether the gateway runs or not.

import { existsSync, statSync } from "node:fs";
import { type Command, InvalidArgumentError } from "commander";
import { servicesOf } from "../../../agents/core/services.ts";
import { SECOND } from "../../common/duration.ts";
import { causeOf, messageOf, PlenumError, reasonOf, UsageError } from "../../common/errors.ts";
import { type Micros, parseTime } from "../../common/time.ts";
import { Client } from "../../gateway/control-client.ts";
import { isDamage } from "../../store/damage.ts";
import { isBehind, readHeadNote } from "../../store/head-note.ts";
import { HistoryReader } from "../../store/history-reader.ts";
import type { Home } from "../../store/home.ts";
import { inspectHistory } from "../../store/repair.ts";
import { checkHistory, progressOf } from "../../store/verify.ts";
import { type CommonOptions, homeToAsk } from "./command.ts";
import { tell } from "./output.ts";

/** Long enough for two commits on a slow card. */
const FLUSH_TIMEOUT = 25 * SECOND;
export const REPAIR_ADVICE = 'The gateway repairs it when it starts, or on "plenum rpc platform.historian verify".';

export interface RangeOptions extends CommonOptions {
  from?: Micros;
  to?: Micros;
}

export function timeArgument(text: string): Micros {
  try {
    return parseTime(text, Date.now() * 1000);
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
}

/** For a command that reads the time later, once it knows its zone. */
export function checkedTimeText(text: string): string {
  timeArgument(text);
  return text;
}

export function withRange(command: Command, parse: (text: string) => Micros | string = timeArgument): Command {
  return command
    .option("--from <time>", "from this time on: 2026-03-01, 2026-03-01T14:00-06:00 or -1h; UTC unless it says", parse)
    .option("--to <time>", "up to this time, not including it", parse);
}

export async function flushIfRunning(home: Home): Promise<void> {
  try {
    using client = await Client.ifRunning(home);
    if (client) await servicesOf(client, { timeout: FLUSH_TIMEOUT }).historian.flush();
  } catch (error) {
    tell(`The newest readings may be missing: ${messageOf(error)}`);
  }
}

/** Bytes. A history up to this size is checked whole by each command that reads it. */
const SMALL_FILE = 16 << 20;

/** A gateway's history, opened by a command for reading. */
export class OpenHistory extends HistoryReader {
  constructor(
    private readonly path: string,
    private readonly problem: string | undefined,
  ) {
    super(path);
  }

  /**
   * Each record that is read has been verified, but damage can also hide records. So this throws if the file is found to be
   * damaged anywhere. `isAllRead`: a check of even a large file is short beside the reading.
   */
  requireSound(isAllRead = false): void {
    const note = readHeadNote(this.path);
    let { problem } = this;
    try {
      if (isAllRead || statSync(this.path).size <= SMALL_FILE) checkHistory(this.tables, note);
      else if (isBehind(progressOf(this.tables), note)) problem ??= "its latest readings are missing";
    } catch (error) {
      problem ??= messageOf(error);
    }
    if (problem !== undefined)
      throw new PlenumError(
        "Damaged",
        `The history is damaged (${problem}), so readings may be missing here. ${REPAIR_ADVICE}`,
      );
  }
}

/** With all that a running gateway has read so far. */
export async function openHistory(options: RangeOptions): Promise<OpenHistory> {
  if ((options.from ?? -Infinity) > (options.to ?? Infinity)) throw new UsageError("--from is later than --to.");
  const home = homeToAsk(options);
  await flushIfRunning(home);
  if (existsSync(home.history)) return new OpenHistory(home.history, inspectHistory(home.history).problem);
  throw new PlenumError("NoHistory", `There is no history in ${home.folder}. --home names another gateway's folder.`);
}

/** For a command that reads the history. SQLite's own words for damage do not say what it is of, or what to do. */
export function explainingDamage<Arguments extends unknown[]>(
  run: (...args: Arguments) => Promise<void>,
): (...args: Arguments) => Promise<void> {
  return (...args) =>
    run(...args).catch((error) => {
      if (!isDamage(error)) throw error;
      throw new PlenumError("Damaged", `The history is damaged (${reasonOf(causeOf(error))}). ${REPAIR_ADVICE}`);
    });
}
