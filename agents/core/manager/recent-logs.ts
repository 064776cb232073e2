import type { Clock } from "../../../src/kernel/clock.ts";
import type { LogLevel, LogSink } from "../../../src/kernel/log.ts";

export const MOST_LINES = 500;
const LONGEST_LINE = 2000;
const MOST_SOURCES = 500;

export interface LogLine {
  /** Counts the lines of all sources. */
  seq: number;
  time: string;
  level: LogLevel;
  message: string;
}

/** The latest lines of each agent, at every level, in memory. */
export class RecentLogs {
  private readonly lines = new Map<string, LogLine[]>();
  private count = 0;

  constructor(private readonly clock: Clock) {}

  /** A sink that keeps what it hands on. */
  before(sink: LogSink): LogSink {
    return (level, source, message) => {
      sink(level, source, message);
      if (!this.lines.has(source) && this.lines.size >= MOST_SOURCES)
        this.lines.delete(this.lines.keys().next().value as string);
      const lines = this.lines.getOrInsert(source, []);
      const line = {
        seq: ++this.count,
        time: new Date(this.clock.now()).toISOString(),
        level,
        message: message.slice(0, LONGEST_LINE),
      };
      if (lines.push(line) > MOST_LINES) lines.shift();
    };
  }

  after(source: string, seq: number): LogLine[] {
    return this.lines.get(source)?.filter((line) => line.seq > seq) ?? [];
  }
}
