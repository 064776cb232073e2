import { printable, shortened } from "../common/text.ts";
import type { Clock } from "./clock.ts";

export const LOG_LEVELS = ["debug", "info", "warn", "error"] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];
export type Logger = Record<LogLevel, (message: string) => void>;
export type LogSink = (level: LogLevel, source: string, message: string) => void;

/** Characters. */
const LONGEST_MESSAGE = 16_000;
const SYSLOG_PRIORITIES = { debug: 7, info: 6, warn: 4, error: 3 };

export function loggerFor(sink: LogSink, source: string): Logger {
  const at = (level: LogLevel) => (message: string) => sink(level, source, shortened(String(message), LONGEST_MESSAGE));
  return { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
}

export interface LineLogOptions {
  clock: Clock;
  least: LogLevel;
  /** journald keeps the time itself, and reads a priority from the start of each line. */
  format: "text" | "json" | "journal";
  write: (line: string) => void;
}

export function formatLogLine(
  format: LineLogOptions["format"],
  now: number,
  level: LogLevel,
  source: string,
  whole: string,
): string {
  const message = shortened(whole, LONGEST_MESSAGE);
  const time = new Date(now).toISOString();
  const lines = {
    json: () => JSON.stringify({ time, level, source, message }),
    text: () => printable(`${time} ${level.padEnd(5)} ${source}: ${message}`),
    journal: () => printable(`<${SYSLOG_PRIORITIES[level]}>${source}: ${message}`),
  };
  return `${lines[format]()}\n`;
}

/** A sink that writes one line an entry. */
export function lineLog({ clock, least, format, write }: LineLogOptions): LogSink {
  return (level, source, message) => {
    if (LOG_LEVELS.indexOf(level) >= LOG_LEVELS.indexOf(least))
      write(formatLogLine(format, clock.now(), level, source, message));
  };
}
