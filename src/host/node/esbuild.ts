// The esbuild program, for the little that is not done in this process. Debian has it, and `npm run build:node` puts one
// beside Plenum.
import { execFile } from "node:child_process";
import { fstatSync, lstatSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { attempt, codeOf } from "../../common/errors.ts";
import { programFile } from "./program.ts";

const FLAGS = ["--format=esm", "--target=node20", "--log-level=error", "--log-limit=1", "--color=false"];
const LONGEST_OUTPUT = 128 << 20;

/** A fault that esbuild has found in the source. */
export class SourceError extends Error {
  constructor(
    readonly reason: string,
    readonly line: string,
    file: string,
  ) {
    super(line ? `${reason} (${basename(file)}, line ${line})` : reason);
  }
}

function explained(error: Error, log: string): Error {
  if (codeOf(error) === "ENOENT") return new Error('it needs the esbuild program. Run "sudo apt install esbuild"');
  const [, reason, file = "", line = ""] = /\[ERROR\] (.*)(?:\s+(.*):(\d+):\d+:$)?/m.exec(log) ?? [];
  return reason ? new SourceError(reason, line, file) : error;
}

/** One beside Plenum counts only if it has the same owner, since the folder may be one that anybody can write. */
function esbuildPath(): string {
  const beside = join(dirname(programFile() ?? ""), "esbuild");
  return attempt(() => lstatSync(beside).uid) === fstatSync(import.meta.program.fd).uid ? beside : "esbuild";
}

/** Returns what it prints. */
export function runEsbuild(args: readonly string[], cwd: string, input = ""): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = execFile(
      esbuildPath(),
      [...args, ...FLAGS],
      { cwd, maxBuffer: LONGEST_OUTPUT },
      (error, output, log) => (error ? reject(explained(error, log)) : resolve(output)),
    );
    child.stdin?.on("error", () => undefined).end(input);
  });
}
