import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { card } from "../support/card.ts";
import { needs } from "../support/needs.ts";
import { launch } from "../support/processes.ts";
import { seeded } from "../support/random.ts";
import { scratch } from "../support/scratch.ts";
import { filesAfter } from "./power-cut.ts";

const PROGRAM = `import * as fs from "node:fs";
import { isMainThread, Worker, workerData as name } from "node:worker_threads";
if (isMainThread) for (const workerData of ["a", "b", "c"]) new Worker(import.meta.path, { workerData });
else {
  const fd = fs.openSync("home/" + name + ".new", "w");
  for (let at = 199; at >= 0; at--) fs.writeSync(fd, name.repeat(10), 10 * at);
  fs.fsyncSync(fd);
  fs.renameSync("home/" + name + ".new", "home/" + name);
  fs.fsyncSync(fs.openSync("home", "r"));
  fs.ftruncateSync(fd, 1024);
  fs.fdatasyncSync(fd);
  fs.writeSync(fd, "!".repeat(1024), 0);
}`;

const textsOf = (files) => Object.fromEntries([...files].map(([path, bytes]) => [path, bytes.toString()]));

t.test(
  "a power cut is rebuilt from what several threads wrote, renamed, truncated and synced",
  needs("gcc"),
  async (t) => {
    const folder = scratch(t, { "program.ts": PROGRAM, "home/untouched": "" });
    const itsCard = card(t, join(folder, "home"), { isLogged: true });
    const program = launch(t, process.execPath, ["program.ts"], { cwd: folder, env: itsCard.env });
    t.equal(await program.exited, 0, program.stderr);
    const operations = itsCard.operations();
    const each = (textOf) => Object.fromEntries(["a", "b", "c"].map((name) => [name, textOf(name)]));

    const onDisk = each((name) => readFileSync(join(folder, "home", name), "utf8"));
    t.strictSame(textsOf(filesAfter(operations, "kept")), onDisk, "a kill keeps everything");
    const synced = each((name) => name.repeat(1024));
    t.strictSame(textsOf(filesAfter(operations, "dropped")), synced, "a cut can drop what was not synced");

    const random = seeded(1);
    const outcomes = (some, fate, describe) =>
      [...new Set(Array.from({ length: 200 }, () => describe(filesAfter(some, fate, random))))].sort();
    const sectorsOfA = (files) =>
      files
        .get("a")
        .toString()
        .replace(/(.)\1{511}/g, "$1");
    t.strictSame(outcomes(operations, "torn", sectorsOfA), ["!!", "!a", "a!", "aa"], "or keep any of its sectors");

    const ofA = operations.filter(({ path }) => path.startsWith("a"));
    const toRename = ofA.slice(0, ofA.findIndex(({ kind }) => kind === "rename") + 1);
    const names = outcomes(toRename, "prefix", (files) => [...files.keys()].join());
    t.strictSame(names, ["", "a", "a.new"], "a name is not safe until its folder is synced");
  },
);
