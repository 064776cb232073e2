// The log of this process, and the options that VOLTTRON's three commands have for it.
import { type Command, Option } from "commander";
import { budgetFor } from "../../common/memory-budget.ts";
import { noteDrop } from "../../common/memory-events.ts";
import { integer } from "../../config/scalars.ts";
import { logsToJournal } from "../../gateway/service-manager.ts";
import { systemClock } from "../../kernel/clock.ts";
import { formatLogLine, LOG_LEVELS, type LogLevel, type LogSink, lineLog, loggerFor } from "../../kernel/log.ts";
import { parsedBy } from "./command.ts";
import { LogFile } from "./log-file.ts";
import { decline } from "./volttron-names.ts";

/** Bytes. */
const LARGEST_LOG = 10e6;

export interface LogOptions {
  log?: string | undefined;
  logLevel?: LogLevel | undefined;
  /** How many times each was given. */
  verbose?: number;
  quiet?: number;
  /** A level of Python's: 10 is debug, and 40 is error. */
  verboseness?: number;
  debug?: boolean;
  json?: boolean | undefined;
}

let file: LogFile | undefined;
let sink: LogSink | undefined;

export function levelOf({ logLevel = "warn", verbose = 0, quiet = 0, verboseness, debug }: LogOptions): LogLevel {
  const given = verboseness === undefined ? LOG_LEVELS.indexOf(logLevel) : Math.ceil(verboseness / 10) - 1;
  return LOG_LEVELS[debug ? 0 : Math.max(0, given - verbose + quiet)] ?? "error";
}

/** To standard error, unless `log` names a file, or is "-" for standard output. Later calls give the same log. */
export async function openLog(options: LogOptions): Promise<LogSink> {
  if (sink) return sink;
  const mostWaiting = budgetFor("unsentLog");
  const path = options.log === "-" ? undefined : options.log;
  const stream = options.log === "-" ? process.stdout : process.stderr;
  const toStream = (text: string): unknown =>
    stream.writableLength < mostWaiting ? stream.write(text) : noteDrop("log line");
  const format = options.json ? "json" : logsToJournal() && path === undefined ? "journal" : "text";
  const note = (text: string): string => formatLogLine(format, systemClock.now(), "warn", "log", text);
  if (path !== undefined)
    file = await LogFile.open(path, { largest: LARGEST_LOG, mostWaiting, otherwise: toStream, note });
  sink = lineLog({
    clock: systemClock,
    least: levelOf(options),
    format,
    write: (line) => (file ? file.write(line) : toStream(line)),
  });
  return sink;
}

/** For the steps of a command, which -v shows. */
export const commandLog = loggerFor((...entry) => sink?.(...entry), "command");

/** Whether what goes to standard error would be missing from the log. */
export const logsToFile = (): boolean => file !== undefined;

export const closeLog = async (): Promise<void> => file?.close();

export function withLogOptions(command: Command): Command {
  const count = (_: string, earlier = 0): number => earlier + 1;
  command
    .option("-l, --log <file>", "log to a file, which becomes FILE.1 at 10 MB; - for standard output")
    .option("-v, --verbose", "log one level more; it may be repeated", count)
    .option("-q, --quiet", "log one level less; it may be repeated", count)
    .addOption(
      new Option("--verboseness <level>", "as a number: 10 for debug, up to 40 for error").argParser(
        parsedBy(integer(-100, 100)),
      ),
    )
    .hook("preAction", async (_, called) => void (await openLog(called.optsWithGlobals())));
  return decline(command, "-L, --log-config <file>", "that is a file for Python's logging. Use -l FILE, and -v or -q");
}
