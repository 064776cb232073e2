// Damages a gateway's files in many ways, and judges the compiled binary on each result.
import { existsSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join, resolve } from "node:path";
import { Command, InvalidArgumentError } from "commander";
import { BINARY } from "../support/binary.ts";
import { describe, keptFolder, sweep } from "./sweep.ts";

const wholeNumber = (least) => (text) => {
  if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
  throw new InvalidArgumentError(`Give a whole number, ${least} or more.`);
};

function trialId(text) {
  if (/^(control|((EIO|ENOSPC)-[12]-)?\d+)$/.test(text)) return text;
  throw new InvalidArgumentError('Give a trial as the sweep printed it, like "412" or "EIO-2-17".');
}

function program(file) {
  if (existsSync(file)) return resolve(file);
  throw new InvalidArgumentError("There is no such file.");
}

const options = new Command("bun test/sweep/run.ts")
  .option("--trials <count>", "power cuts and flipped bits; one in 50 removes a file", wholeNumber(0), 300)
  .option("--failures <count>", "failed operations (default: each, with EIO and with ENOSPC)", wholeNumber(0))
  .option("--seed <number>", "chooses the damage", wholeNumber(0), 1)
  .option("--jobs <count>", "trials at a time", wholeNumber(1), 2 * availableParallelism())
  .option("--binary <file>", "the build to judge", program, BINARY)
  .option("--earlier-binary <file>", "makes the first run, so that the second is an upgrade", program)
  .option("--only <trial>", "repeats one trial, and keeps its home and log", trialId)
  .parse()
  .opts();
const { seed, only } = options;

function show(result, count) {
  if (result.faults.length > 0 || only) console.log(describe(result, seed));
  if (only) for (const text of result.alarms) console.log(`    alarm: ${text}`);
  if (count % 500 === 0) console.error(`${count} trials after ${Math.round(performance.now() / 1000)} s`);
}

function countsByKind(results) {
  const rows = {};
  for (const { kind, faults, named, isAnnounced, isMissed } of results) {
    rows[kind] ??= { trials: 0, failed: 0 };
    const notes = {
      trials: true,
      failed: faults.length,
      "holds named": named,
      "damage alarm": isAnnounced,
      "not reached": isMissed,
    };
    const columns = [
      ...Object.keys(notes).filter((name) => notes[name]),
      ...new Set(faults.map((fault) => fault.kind)),
    ];
    for (const column of columns) rows[kind][column] = (rows[kind][column] ?? 0) + 1;
  }
  return rows;
}

function costsByFile(results) {
  const flips = results.filter(({ kind, missing }) => kind === "flip" && missing !== undefined);
  const rows = {};
  for (const [path, its] of [...Map.groupBy(flips, ({ path }) => path)].sort()) {
    const costly = its.filter(({ missing }) => missing > 0).sort((a, b) => a.missing - b.missing);
    const [median, most] = [costly[costly.length >> 1], costly.at(-1)];
    rows[path] = {
      flips: its.length,
      "cost any": costly.length,
      "median of those": median?.missing ?? 0,
      most: most?.missing ?? 0,
      "in trial": most?.id ?? "",
    };
  }
  return rows;
}

const results = await sweep(only ? { ...options, jobs: 1 } : options, show).catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
  return error.results ?? [];
});
const failed = results.filter(({ faults }) => faults.length > 0).length;
if (!only) {
  console.table(countsByKind(results));
  console.log("Readings that a flipped bit cost:");
  console.table(costsByFile(results));
}
console.log(`${results.length} trials, ${failed} failed, in ${Math.round(performance.now() / 1000)} s.`);
if (only) console.log(`Its home, as the damage left it, and its log are in ${join(keptFolder(seed), only)}.`);
else if (failed > 0)
  console.log(
    `To repeat one from its recording in ${keptFolder(seed)}, give its --seed and --only, and the same --binary.`,
  );
if (failed > 0) process.exitCode = 1;
