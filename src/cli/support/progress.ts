import { SECOND } from "../../common/duration.ts";
import type { Reporter } from "../../common/reporter.ts";
import { printable } from "../../common/text.ts";
import { tell } from "./output.ts";

/** In a log, where lines cannot replace each other. */
const LINE_EVERY = 5 * SECOND;

/** Progress on standard error: one line that changes on a terminal, and elsewhere a line now and then. */
export class ProgressLine {
  private readonly isLive: boolean;
  private stage = "";
  private toldAt = 0;

  constructor(mayRewrite = true) {
    this.isLive = mayRewrite && Boolean(process.stderr.isTTY);
  }

  show(stage: string, detail: string): void {
    const line = `${stage}: ${detail}`;
    if (this.isLive) process.stderr.write(`\r\x1b[K${line.slice(1 - (process.stderr.columns || 80))}`);
    else if (stage !== this.stage || performance.now() - this.toldAt >= LINE_EVERY) {
      tell(line);
      this.toldAt = performance.now();
    }
    this.stage = stage;
  }

  [Symbol.dispose](): void {
    this.end();
  }

  end(): void {
    if (this.isLive) process.stderr.write("\r\x1b[K");
  }
}

/** Disposing of it clears the line of progress. */
export function terminalReporter(mayRewrite = true): Reporter & Disposable & { clearProgress(): void } {
  const progress = new ProgressLine(mayRewrite);
  return {
    tell(text) {
      progress.end();
      tell(printable(text));
    },
    progress: (stage, detail) => progress.show(stage, detail),
    clearProgress: () => progress.end(),
    [Symbol.dispose]: () => progress.end(),
  };
}
