import { basename } from "node:path";
import { InvalidArgumentError, Option } from "commander";
import type { AfddContract } from "../../../agents/apps/afdd/contract.ts";
import type { FaultSummary } from "../../../agents/apps/afdd/findings.ts";
import type { ResultRow } from "../../../agents/apps/afdd/tables.ts";
import { MINUTE } from "../../common/duration.ts";
import { attempt, codeOf, PlenumError, reasonOf, UsageError } from "../../common/errors.ts";
import { replaceFile } from "../../common/files.ts";
import { printable } from "../../common/text.ts";
import { formatTime } from "../../common/time.ts";
import { configFor, parseConfig } from "../../config/agent-keys.ts";
import { choice, number } from "../../config/scalars.ts";
import { readText } from "../../config/text-file.ts";
import { Client } from "../../gateway/control-client.ts";
import { defineAgent } from "../../kernel/agent.ts";
import { type ClientOf, clientOf } from "../../kernel/client.ts";
import { action, type DefineCommand, homeToAsk, parsedBy } from "../support/command.ts";
import { type RangeOptions, withRange } from "../support/history-access.ts";
import { printJson, tell, write } from "../support/output.ts";

const LARGEST_TREND = 256 << 20;
const LONGEST_WAIT = 10 * MINUTE;

/** Flags that stand for keys of the agent. */
const FLAGS: [flag: string, key: string, help: string, parse?: (text: string) => unknown][] = [
  ["--time <column>", "timestamp_name", "the times; this and the next eight are found by their names unless given"],
  ["--oat <column>", "oat_point_name", "outdoor-air temperature"],
  ["--rat <column>", "rat_point_name", "return-air temperature"],
  ["--mat <column>", "mat_point_name", "mixed-air temperature"],
  ["--dat <column>", "dat_point_name", "discharge-air temperature: for the coils, or where there is no mixed air"],
  ["--damper <column>", "damper_point_name", "the outdoor-air damper"],
  ["--cooling <column>", "cool_cmd_name", "a compressor's status, or a valve's position"],
  ["--heating <column>", "heat_cmd_name", "likewise"],
  ["--fan <column>", "fan_status_point_name", "the supply fan's status or speed"],
  [
    "--units <F|C>",
    "units",
    "default: as the file shows",
    parsedBy(choice(["degF", "degC"], { f: "degF", c: "degC" })),
  ],
  [
    "--damper-scale <1|10|100>",
    "damper_scale",
    "what it reads when open; default: as the file shows",
    parsedBy(number),
  ],
  ["--date-order <mdy|dmy>", "date_order", "for dates that could be read both ways", parsedBy(choice(["mdy", "dmy"]))],
  ["--tonnage <tons>", "tonnage", "the unit's size, for the energy impact", parsedBy(number)],
];

interface Options extends RangeOptions {
  agent?: string;
  agentConfig?: string;
  set?: Record<string, unknown>;
  timezone?: string;
  report?: string;
}

interface Outcome {
  results: ResultRow[];
  assumptions: string[];
  notices?: string[];
  summary(): FaultSummary | Promise<FaultSummary>;
}

function collectKey(text: string, earlier: Record<string, unknown> = {}): Record<string, unknown> {
  const keys = attempt(() => (/^\w+=./.test(text) ? parseConfig(text.replace("=", ": ")) : undefined));
  if (!keys) throw new InvalidArgumentError("Write it like damper_minimum=20 or Sunday=[0,0].");
  return { ...earlier, ...keys };
}

function zoneArgument(text: string): string {
  const zone = attempt(() => Temporal.Now.zonedDateTimeISO(text).timeZoneId);
  if (!zone) throw new InvalidArgumentError("Write it like America/Chicago.");
  return zone;
}

function flaggedKeys(options: Options): Record<string, unknown> {
  const keys = FLAGS.map(([flag, key]) => [key, Reflect.get(options, new Option(flag).attributeName())]);
  return { ...options.set, ...Object.fromEntries(keys.filter(([, value]) => value !== undefined)) };
}

function withFileName<Result>(file: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    const message = `${file}: ${reasonOf(error).replace(/(?<![.?])$/, ".")}`;
    throw codeOf(error) === "DateOrder" ? new UsageError(message) : new PlenumError("BadTrend", message);
  }
}

async function ofFile(options: Options, file: string): Promise<Outcome> {
  const { settingsSchema, analyse, readTrend, resultRow, summaryOf } = await import(
    "../../../agents/apps/afdd/offline.ts"
  );
  const { agentConfig, timezone: zone } = options;
  const stored = agentConfig === undefined ? {} : withFileName(agentConfig, () => parseConfig(readText(agentConfig)));
  const typed = { ...stored, ...flaggedKeys(options) };
  const definition = defineAgent({ name: "afdd", config: settingsSchema, start: () => undefined });
  const settings = configFor(definition, "afdd", { typed }) as Parameters<typeof analyse>[1];
  const trend = withFileName(file, () => readTrend(readText(file, LARGEST_TREND), settings, zone));
  const { results, timezone, assumptions, notices } = analyse(trend, settings);
  return {
    results: results.map((result) => resultRow(result, timezone)),
    assumptions,
    notices,
    summary: () => summaryOf(results, { subject: basename(file), timezone, assumptions, notices }),
  };
}

async function ofAgent(options: Options, peer: string): Promise<Outcome> {
  if (Object.keys(flaggedKeys(options)).length > 0 || options.agentConfig || options.timezone)
    throw new UsageError("With --agent, the agent's own settings hold. Only --from, --to and --report go with it.");
  const [start, end] = [options.from, options.to].map((time) => (time === undefined ? null : formatTime(time)));
  async function withAgent<Result>(call: (agent: ClientOf<AfddContract>) => Promise<Result>): Promise<Result> {
    using client = await Client.connect(homeToAsk(options));
    return await call(clientOf<AfddContract>(client, peer, { timeout: LONGEST_WAIT }));
  }
  return {
    ...(await withAgent((agent) => agent.get_results({ start, end }))),
    summary: () => withAgent((agent) => agent.get_report({ start, end })),
  };
}

async function diagnoseTrend(options: Options, file: string | undefined): Promise<void> {
  const { agent, report, from, to } = options;
  if ((file === undefined) === (agent === undefined))
    throw new UsageError("Give a trend file, or --agent for a gateway's history.");
  if (file !== undefined && (from ?? to) !== undefined) throw new UsageError("--from and --to go with --agent.");
  if (report !== undefined && !/\.html?$/i.test(report))
    throw new UsageError("--report takes the name of a file to write, ending in .html.");
  const {
    results,
    assumptions,
    notices = [],
    summary,
  } = await (file === undefined ? ofAgent(options, agent ?? "") : ofFile(options, file));
  const { reportOf, csvLine, RESULT_COLUMNS } = await import("../../../agents/apps/afdd/offline.ts");
  if (report !== undefined) replaceFile(report, reportOf(await summary()));
  if (options.json) return printJson({ results, assumptions, notices });
  const listed = (lines: readonly string[]): string[] => lines.map((line) => `  ${printable(line)}`);
  tell(
    "Assumed:",
    ...listed(assumptions.filter((line) => !notices.includes(line))),
    ...(notices.length === 0 ? [] : ["To look into:", ...listed(notices)]),
    ...(report === undefined ? [] : [`Wrote ${report}.`]),
  );
  await write(
    [results[0] ? Object.keys(results[0]) : RESULT_COLUMNS, ...results.map(Object.values)].map(csvLine).join(""),
  );
}

export const afdd: DefineCommand = (program) => {
  const command = program
    .command("afdd")
    .description("find an air handler's faults in a trend file or in history, and print the results as CSV")
    .argument("[file]", "a CSV export from any building system")
    .option("--report <file.html>", "also write a page for the building's owner");
  for (const [flag, , help, parse = String] of FLAGS) command.option(flag, help, parse);
  command
    .option("--timezone <zone>", "the building's, where the file's times are in another", zoneArgument)
    .option("--agent-config <file>", "the agent's keys, in YAML or VOLTTRON's JSON")
    .option("--set <key=value>", "one of the agent's keys; it can be repeated", collectKey)
    .option("--agent <identity>", "in place of a file, the history of this agent's unit; default: the last week");
  withRange(command).action(action(diagnoseTrend));
};
