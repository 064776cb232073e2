// The lint checks the source a second time, as Node 20 with the polyfills of src/host/node/language.ts would run it.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import t from "tap";
import { scratch } from "./support/scratch.ts";

const root = join(import.meta.dir, "..");
const ALLOWED = ["new Map().getOrInsert(1, 2)", "[1].values().map(String)", "Temporal.Now.instant()"];
const REFUSED = [
  "Array.fromAsync([])",
  'Uint8Array.fromBase64("")',
  "Error.isError(1)",
  "Math.sumPrecise([])",
  'JSON.rawJSON("1")',
  "new ArrayBuffer(1).transfer()",
  "new Float16Array(1)",
  "new Date().toTemporalInstant()",
  '/(?i:a)/.test("")',
  'process.getBuiltinModule("node:fs").globSync("*")',
  'process.getBuiltinModule("node:zlib").zstdCompressSync("")',
  "Bun.version",
];

t.test("a use of JavaScript or of Node that is not on the list fails the lint", async (t) => {
  const uses = [...ALLOWED, ...REFUSED];
  // With the whole program, since the types of any package could bring in a newer library.
  const config = {
    extends: join(root, "src/host/node/tsconfig.json"),
    compilerOptions: { typeRoots: [join(root, "node_modules/@types")] },
    files: ["uses.ts"],
  };
  const folder = scratch(t, { "tsconfig.json": JSON.stringify(config), "uses.ts": uses.join(";\n") });
  const { stdout } = spawnSync(join(root, "node_modules/.bin/tsc"), ["--pretty", "false"], {
    cwd: folder,
    encoding: "utf8",
  });
  const faulted = stdout.match(/^\S.*/gm).map((error) => uses[/^uses.ts\((\d+)/.exec(error)?.[1] - 1] ?? error);
  t.same(faulted, REFUSED);
});
