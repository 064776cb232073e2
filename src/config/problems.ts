import { printable } from "../common/text.ts";

/** Lines and columns count from 1. */
export interface Location {
  file: string;
  line: number;
  column: number;
}

export interface Problem extends Location {
  severity: "error" | "warning";
  message: string;
}

/** Listed for one run. Beyond it they are only counted. */
const MOST_LISTED = 500;

export const startOf = (file: string): Location => ({ file, line: 1, column: 1 });

export function formatProblem({ file, line, column, severity, message }: Problem): string {
  return printable(`${file}:${line}:${column}  ${severity === "warning" ? "warning: " : ""}${message}`);
}

/** Collects what is wrong with a site's files, so that one pass reports it all. */
export class Problems {
  private readonly found = new Map<string, Problem>();
  private readonly unlisted = { error: 0, warning: 0 };
  private readonly listed = { error: 0, warning: 0 };
  private errors = 0;
  private reports = 0;

  get errorCount(): number {
    return this.errors;
  }

  /** Errors and warnings, including repeated ones. */
  get reportCount(): number {
    return this.reports;
  }

  error(at: Location, message: string): void {
    this.errors++;
    this.add({ severity: "error", ...at, message });
  }

  warn(at: Location, message: string): void {
    this.add({ severity: "warning", ...at, message });
  }

  /** By file, in the order that the files came up, and then by line. */
  list(): Problem[] {
    const problems = [...this.found.values()];
    const files = [...new Set(problems.map((problem) => problem.file))];
    problems.sort((a, b) => files.indexOf(a.file) - files.indexOf(b.file) || a.line - b.line || a.column - b.column);
    for (const severity of ["error", "warning"] as const) {
      const last = problems.findLast((problem) => problem.severity === severity);
      const more = this.unlisted[severity];
      if (last && more > 0) problems.push({ ...last, message: `${more} more ${severity}s are not listed.` });
    }
    return problems;
  }

  private add(problem: Problem): void {
    this.reports++;
    // Devices that share a registry or an alias would each report its faults.
    const key = formatProblem(problem);
    if (this.found.has(key)) return;
    if (this.listed[problem.severity]++ < MOST_LISTED) this.found.set(key, problem);
    else this.unlisted[problem.severity]++;
  }
}
