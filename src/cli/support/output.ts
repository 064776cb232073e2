// Results go to standard output, and all else to standard error.
import { toJson } from "../../common/json.ts";
import { formatProblem, type Problem } from "../../config/problems.ts";
import type { Frame } from "../../drivers/device.ts";

/** Resolves when the text has left, so that a slow reader holds the writer back. */
export function write(text: string): Promise<void> {
  return new Promise((resolve, reject) => process.stdout.write(text, (error) => (error ? reject(error) : resolve())));
}

export function print(...lines: string[]): Promise<void> {
  return write(lines.map((line) => `${line}\n`).join(""));
}

export function printJson(value: unknown): Promise<void> {
  return print(toJson(value, process.stdout.isTTY ? 2 : undefined));
}

export function tell(...lines: string[]): void {
  process.stderr.write(lines.map((line) => `${line}\n`).join(""));
}

export function tellProblems(problems: readonly Problem[]): void {
  tell(...problems.map(formatProblem));
}

export function formatFrame({ direction, hex }: Frame): string {
  return `${direction === "sent" ? "->" : "<-"} ${hex.replace(/..(?!$)/g, "$& ")}`;
}

/** Shows lines that replace each other on a terminal, cut to its size, and follow each other elsewhere. */
export class LiveView {
  private height = 0;

  async show(lines: readonly string[]): Promise<void> {
    const { isTTY, columns, rows } = process.stdout;
    if (!isTTY) return print(...lines, "");
    const [width, room] = [columns || 80, (rows || 24) - 1];
    const wrapped = lines.flatMap((line) => line.match(new RegExp(`.{1,${width}}`, "gu")) ?? [""]);
    const cut =
      wrapped.length <= room
        ? wrapped
        : lines.map((line) => (line.length > width ? `${line.slice(0, width - 1)}…` : line));
    const shown = cut.length <= room ? cut : [...cut.slice(0, room - 1), `… ${cut.length - room + 1} more lines`];
    const rewind = this.height > 0 ? `\x1b[${this.height}F\x1b[J` : "";
    this.height = shown.length;
    return write(`${rewind}${shown.join("\n")}\n`);
  }
}
