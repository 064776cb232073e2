// Patches a site file's text. That takes the yaml package's whole tree, so a large text is given to a child process.
import { MINUTE } from "../../../../src/common/duration.ts";
import { PlenumError } from "../../../../src/common/errors.ts";
import { SerialQueue } from "../../../../src/common/serial-queue.ts";
import { runInSlices } from "../../../../src/config/slices.ts";
import { systemClock } from "../../../../src/kernel/clock.ts";
import { type Rewrite, rewritten } from "../../../../src/site/editing/merge.ts";
import { allowedMemory, inMib, parseWithinMemory } from "../../../../src/site/site-memory.ts";
import { ChildProcess } from "./child-process.ts";
import type { Job, Report } from "./jobs.ts";

/** Characters. Patching this many takes about as long as starting a child does. */
const MOST_IN_PROCESS = 16_000;
const LONGEST_REWRITE = 10 * MINUTE;
/** Resident bytes of the child at its peak. */
const COSTS = { child: 70 * 2 ** 20, node: 800, character: 30 };
/** The runtime then collects its garbage as on a small machine, which more than halves the child's peak. */
const SMALL_HEAP = { BUN_JSC_forceRAMSize: String(64 * 2 ** 20) };

const children = new SerialQueue();

async function requireRoom(texts: readonly string[]): Promise<void> {
  let needed = COSTS.child;
  for (const text of texts)
    needed += COSTS.character * text.length + COSTS.node * (await runInSlices(parseWithinMemory(text))).nodeCount;
  const free = Math.max(0, allowedMemory() - process.memoryUsage.rss());
  if (needed > free)
    throw new PlenumError(
      "TooLarge",
      `Patching a site file of this size does not fit in memory: it needs about ${inMib(needed)}, and ${inMib(free)} are free. ` +
        "Replace the whole file, or move its points to registries.",
    );
}

async function rewriteInChild(rewrite: Rewrite): Promise<string> {
  const parts: string[] = [];
  const outcome: Report = {};
  const onReport = (report: Report): unknown =>
    report.part === undefined ? Object.assign(outcome, report) : parts.push(report.part);
  const job: Job = { kind: "rewrite", rewrite };
  const child = new ChildProcess({ job, env: SMALL_HEAP, onLine: () => undefined, onReport }, systemClock);
  const end = await child.ended.finally(systemClock.after(LONGEST_REWRITE, () => void child.stop(0)));
  const text = parts.join("");
  if (text.length === outcome.length) return text;
  if (outcome.failure !== undefined) throw new PlenumError("InvalidParams", outcome.failure);
  throw new PlenumError("NotPatched", `The site file could not be patched: the process for that ${end}.`);
}

/** As `rewritten`, but polls go on meanwhile. It rejects if the work would not fit in memory. */
export async function rewriteSite(rewrite: Rewrite): Promise<string> {
  const texts = [rewrite.text, "patch" in rewrite ? rewrite.patch : rewrite.yaml];
  if (texts.reduce((sum, { length }) => sum + length, 0) <= MOST_IN_PROCESS) return rewritten(rewrite);
  return children.run(async () => {
    await requireRoom(texts);
    return rewriteInChild(rewrite);
  });
}
