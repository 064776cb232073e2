import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import type { Host } from "../types/host.ts";
import { runEsbuild, SourceError } from "./esbuild.ts";

const FLAGS = [
  "--bundle",
  "--platform=node",
  "--external:plenum",
  "--external:bun",
  "--external:bun:*",
  // For CommonJS packages that need Node's own modules.
  '--banner:js=import { createRequire as __createRequire } from "node:module"; const require = __createRequire(import.meta.url);',
];

export const bundle: Host["bundle"] = async (entry) => {
  const [folder, scratch] = [dirname(entry), await mkdtemp(join(tmpdir(), "plenum-bundle-"))];
  const [script, report] = [join(scratch, "agent.js"), join(scratch, "report.json")];
  try {
    await runEsbuild([entry, ...FLAGS, `--outfile=${script}`, `--metafile=${report}`], folder);
    const { inputs, outputs } = JSON.parse(await readFile(report, "utf8"));
    if (Object.keys(outputs).length > 1) throw new SourceError("No loader", "", "");
    return { code: await readFile(script, "utf8"), sources: Object.keys(inputs).map((path) => resolve(folder, path)) };
  } catch (error) {
    const isOtherFile = error instanceof SourceError && error.reason.startsWith("No loader");
    throw isOtherFile ? new Error("it imports a native addon or another file that cannot be bundled") : error;
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
};
