import { execFileSync } from "node:child_process";
import t from "tap";
import { freePort } from "../support/scratch.ts";

const PRINT_A_PORT = `import { freePort } from "./test/support/scratch.ts"; console.log(String(await freePort()));`;

t.test("a port that a test on this host was given is not given to a test that runs beside it in Bun", async (t) => {
  const ours = await freePort();
  const theirs = Number(execFileSync("node_modules/.bin/bun", ["-e", PRINT_A_PORT], { encoding: "utf8" }));
  t.ok(theirs >= 23_000);
  t.not(theirs, ours);
});
