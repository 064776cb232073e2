// What `query` and `export` share. They read the store themselves, so they work whether the gateway runs or not.

import { existsSync } from "node:fs";
import { type Command, InvalidArgumentError } from "commander";
import { SECOND } from "../common/duration.ts";
import { messageOf, PlenumError } from "../common/errors.ts";
import { type Micros, parseTime } from "../common/time.ts";
import { HistoryReader } from "../store/history-reader.ts";
import type { Home } from "../store/home.ts";
import { Client } from "./client.ts";
import { type CommonOptions, homeToAsk, UsageError } from "./command.ts";
import { tell } from "./output.ts";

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

export function withRange(command: Command): Command {
  return command
    .option(
      "--from <time>",
      "from this time on: 2026-03-01, 2026-03-01T14:00-06:00 or -1h; UTC unless it says",
      timeArgument,
    )
    .option("--to <time>", "up to this time, not including it", timeArgument);
}

export async function flushIfRunning(home: Home): Promise<void> {
  try {
    using client = await Client.ifRunning(home);
    await client?.request({ peer: "platform.historian", method: "flush", timeout: 5 * SECOND });
  } catch (error) {
    tell(`The newest readings may be missing: ${messageOf(error)}`);
  }
}

/** With all that a running gateway has read so far. */
export async function openHistory(options: RangeOptions): Promise<HistoryReader> {
  if ((options.from ?? -Infinity) > (options.to ?? Infinity)) throw new UsageError("--from is later than --to.");
  const home = homeToAsk(options);
  await flushIfRunning(home);
  if (existsSync(home.history)) return new HistoryReader(home.history);
  throw new PlenumError("NoHistory", `There is no history in ${home.folder}. --home names another gateway's folder.`);
}
