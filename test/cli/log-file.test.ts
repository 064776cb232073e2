import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { levelOf } from "../../src/cli/support/command-log.ts";
import { LogFile } from "../../src/cli/support/log-file.ts";
import { scratch } from "../support/scratch.ts";

async function opened(t, options) {
  const [folder, elsewhere] = [join(scratch(t, { "logs/log": "old\n" }), "logs"), []];
  const file = await LogFile.open(join(folder, "log"), {
    largest: 12,
    mostWaiting: 1000,
    otherwise: (text) => elsewhere.push(text),
    note: (text) => `${text}\n`,
    ...options,
  });
  async function write(...lines) {
    for (const line of lines) file.write(`${line}\n`);
    await file.close();
    return Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "utf8")]));
  }
  return { folder, file, write, elsewhere };
}

t.test("a log is added to, keeps one older file, and may be moved away", async (t) => {
  const { write, folder } = await opened(t);
  t.same(await write("one", "two"), { log: "old\none\ntwo\n" });
  t.same(await write("three"), { log: "three\n", "log.1": "old\none\ntwo\n" });
  t.same(await write("fourteen"), { log: "fourteen\n", "log.1": "three\n" });
  renameSync(join(folder, "log"), join(folder, "log.1"));
  t.same(await write("five"), { log: "five\n", "log.1": "fourteen\n" });
});

t.test("lines beyond what may wait for the disk are counted", async (t) => {
  const { write } = await opened(t, { largest: 1000, mostWaiting: 4 });
  t.match((await write("a", "b", "c", "d")).log, /^old\na\nb\n2 more lines are left out/);
});

t.test("while the file cannot be written, lines go elsewhere, with the reason once", async (t) => {
  const { write, file, folder, elsewhere } = await opened(t);
  rmSync(folder, { recursive: true });
  for (const line of ["a\n", "b\n"]) {
    file.write(line);
    await file.close();
  }
  t.match(elsewhere, [/^Cannot write the log/, "a\n", "b\n"]);
  mkdirSync(folder);
  t.same(await write("c"), { log: "c\n" });
});

t.test("-v and -q move the level by one each, from the command's own", async (t) => {
  const options = [{}, { verbose: 1 }, { logLevel: "info", verbose: 2 }, { logLevel: "info", quiet: 1 }, { quiet: 5 }];
  t.same(options.map(levelOf), ["warn", "info", "debug", "warn", "error"]);
  t.same(
    [1, 10, 20, 30, 50].map((verboseness) => levelOf({ verboseness })),
    ["debug", "debug", "info", "warn", "error"],
  );
});
