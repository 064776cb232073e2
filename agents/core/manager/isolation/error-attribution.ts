// Finds the agent that an uncaught error came from, by the files in its stack.
import { dirname } from "node:path";
import { PlenumError } from "../../../../src/common/errors.ts";

export interface AgentSource {
  file: string;
  noteError(error: unknown): void;
}

/** Knows the source file of each of the site's agents that runs in the gateway's process. */
export class ErrorAttribution {
  private readonly sources = new Set<AgentSource>();

  /** Returns a function that removes it again. */
  add(source: AgentSource): () => void {
    process.exit = refuseExit;
    this.sources.add(source);
    return () => this.sources.delete(source);
  }

  /** By its own file, or else by its folder if no other agent shares that. */
  sourceOf(error: unknown): AgentSource | undefined {
    const stack = error instanceof Error ? (error.stack ?? "") : "";
    const sources = [...this.sources];
    const near = sources.filter(({ file }) => stack.includes(`${dirname(file)}/`));
    return sources.find(({ file }) => stack.includes(file)) ?? (near.length === 1 ? near[0] : undefined);
  }
}

/**
 * Agents get a stand-in for `process.exit`, so they cannot end the gateway. It cannot tell who calls it, so the
 * program's own end keeps a reference to the real one.
 */
function refuseExit(): never {
  throw new PlenumError("Refused", "an agent cannot end the gateway with process.exit");
}
