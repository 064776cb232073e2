// One run of a child: its process, its output and its end.
import { spawn } from "node:child_process";
import type { Readable } from "node:stream";
import { ownCommand } from "#host/program.ts";
import { SECOND } from "../../../../src/common/duration.ts";
import { attempt, reasonOf } from "../../../../src/common/errors.ts";
import { toJson } from "../../../../src/common/json.ts";
import { type Clock, sleep } from "../../../../src/kernel/clock.ts";

/** Within the five seconds that an agent has to stop. */
const GRACE = 4 * SECOND;
const LONGEST_LINE = 4000;
/** Milliseconds for the last of its output. */
const LAST_WORDS = 50;
/** Of the gateway's environment, whose other variables may be secrets. */
const INHERITED = /^(PATH|HOME|USER|TZ|LANG|LC_\w+|TMPDIR|PYTHONPATH)$/;

export interface ChildOptions {
  /** What `plenum internal` is to do. */
  job: object;
  env?: Record<string, string>;
  cwd?: string;
  onLine(line: string): void;
  /** For the JSON that it sends on descriptor 3, a line each. */
  onReport(report: Record<string, unknown>): void;
}

function readLines(stream: Readable, longest: number, onLine: (line: string) => void): void {
  let rest = "";
  stream.setEncoding("utf8").on("data", (text: string) => {
    const lines = (rest + text).split("\n");
    rest = (lines.pop() as string).slice(0, longest);
    for (const line of lines) if (line.trim() !== "") onLine(line.slice(0, longest));
  });
  stream.on("end", () => rest && onLine(rest)).on("error", () => undefined);
}

/** A child process that runs one job, with its output read as lines and its reports as JSON. */
export class ChildProcess {
  readonly pid: number;
  /** Resolves with words such as "exited with 1". */
  readonly ended: Promise<string>;
  private hasExited = false;

  constructor(
    { job, env, cwd, onLine, onReport }: ChildOptions,
    private readonly clock: Clock,
  ) {
    const [program, ...args] = ownCommand();
    const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => INHERITED.test(name)));
    // It leads a session of its own, so that all that it starts can be measured and ended with it.
    const child = spawn(program, [...args, "internal", String(process.pid)], {
      argv0: "plenum",
      cwd,
      env: { ...inherited, ...env },
      detached: true,
      stdio: ["pipe", "pipe", "pipe", "pipe"],
    });
    this.pid = child.pid ?? 0;
    child.stdin?.on("error", () => undefined).end(toJson(job));
    for (const stream of [child.stdout, child.stderr]) if (stream) readLines(stream, LONGEST_LINE, onLine);
    if (child.stdio[3])
      readLines(child.stdio[3] as Readable, 1 << 20, (line) => attempt(() => onReport(JSON.parse(line))));
    this.ended = new Promise<string>((resolve) => {
      child.on("error", (error) => resolve(`could not be started: ${reasonOf(error)}`));
      child.on("exit", (status, signal) => resolve(signal ? `was ended by ${signal}` : `exited with ${status}`));
    }).then(async (words) => {
      this.signal("SIGKILL");
      this.hasExited = true;
      await sleep(clock, LAST_WORDS);
      return words;
    });
  }

  async stop(grace = GRACE): Promise<void> {
    this.signal("SIGTERM");
    const cancel = this.clock.after(grace, () => this.signal("SIGKILL"));
    await this.ended;
    cancel();
  }

  private signal(name: NodeJS.Signals): void {
    if (this.pid > 0 && !this.hasExited) attempt(() => process.kill(-this.pid, name));
  }
}
