import type { LogLine } from "../../../agents/core/manager/recent-logs.ts";
import { toJson } from "../../common/json.ts";
import { printable } from "../../common/text.ts";
import { sleep, systemClock } from "../../kernel/clock.ts";
import type { Manager } from "../support/agent-access.ts";
import { print } from "../support/output.ts";

/** Milliseconds. */
const CHECK_EVERY = 250;

export async function followLogs(
  manager: Manager,
  identity: string,
  options: { json?: boolean; follow?: boolean; lines?: number },
): Promise<void> {
  const textOf = (line: LogLine): string =>
    options.json ? toJson(line) : printable(`${line.time} ${line.level.padEnd(5)} ${line.message}`);
  for (let after = 0; ; await sleep(systemClock, CHECK_EVERY)) {
    const lines = await manager.service.logs({ agent: identity, after });
    await print(...lines.slice(after === 0 ? -(options.lines ?? Infinity) : 0).map(textOf));
    after = lines.at(-1)?.seq ?? after;
    if (!options.follow) return;
  }
}
