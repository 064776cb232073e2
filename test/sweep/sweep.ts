// Shares the trials out among jobs, each in a network namespace that has only loopback.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";

export const keptFolder = (seed) => join(tmpdir(), `plenum-sweep-${seed}`);

/** run.ts describes the options. It resolves with the result of every trial, and throws if a job does not finish. */
export async function sweep(options, onResult = () => undefined) {
  if (!existsSync(options.binary)) throw new Error(`There is no ${options.binary}. Run "npm run build".`);
  const results = [];
  async function runJob(job) {
    const settings = JSON.stringify({ ...options, job, keep: keptFolder(options.seed) });
    const command = ["--map-root-user", "--net", process.execPath, join(import.meta.dir, "job.ts"), settings];
    const child = spawn("unshare", command, { stdio: ["ignore", "pipe", "inherit"] });
    const closed = once(child, "close");
    for await (const line of createInterface({ input: child.stdout })) {
      results.push(JSON.parse(line));
      onResult(results.at(-1), results.length);
    }
    return (await closed)[0];
  }
  const statuses = await Promise.all(Array.from({ length: options.jobs }, (_, job) => runJob(job)));
  if (statuses.some((status) => status !== 0))
    throw Object.assign(new Error("A job of the sweep did not finish. Its error is above."), { results });
  return results;
}

/** It shows the first fault of each kind. */
export function describe({ id, did, faults }, seed) {
  const lines = [...Map.groupBy(faults, ({ kind }) => kind)].map(
    ([kind, [{ text }, ...more]]) => `    ${kind}: ${text}${more.length > 0 ? ` (and ${more.length} more)` : ""}`,
  );
  return [`--seed ${seed} --only ${id}: ${did}`, ...lines].join("\n");
}
