// Runs each test file in a Bun of its own, since tap's runner does not work under Bun.
// Arguments, if any, keep only the files whose path contains one of them.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const JOBS = 2;
const FILE_DEADLINE = 300_000;

const root = join(import.meta.dir, "..");
const filters = process.argv.slice(2);
const files = [...new Bun.Glob("test/**/*.test.ts").scanSync(root)]
  .filter((file) => filters.length === 0 || filters.some((filter) => file.includes(filter)))
  .sort();
const scratch = mkdtempSync(join(tmpdir(), "plenum-binary-"));
const binary = join(scratch, "plenum");
const totals = { passed: 0, failed: 0 };

async function runFile(file) {
  const env = { ...process.env, PLENUM_BINARY: binary, TAP_TIMEOUT: String(FILE_DEADLINE / 1000), TAP_COLOR: "0" };
  const startedAt = performance.now();
  const child = Bun.spawn([process.execPath, file], { cwd: root, env, stderr: "pipe", timeout: FILE_DEADLINE });
  const [output, errors, status] = await Promise.all([child.stdout.text(), child.stderr.text(), child.exited]);
  const blocks = output.split(/^(?=# Subtest: )/m);
  const results = output.match(/^(not )?ok \d+ - .*/gm) ?? [];
  const skipped = results.filter((line) => line.includes("# SKIP"));
  const passed = results.filter((line) => line.startsWith("ok")).length - skipped.length;
  // A file that crashes, or has no test, fails even though no test in it did.
  const failed = results.length - passed - skipped.length || Number(status !== 0 || results.length === 0);
  totals.passed += passed;
  totals.failed += failed + (process.env.CI ? skipped.length : 0);
  console.log(
    `${failed > 0 ? "FAIL" : "ok  "} ${file} (${passed}, ${Math.round((performance.now() - startedAt) / 1000)} s)`,
  );
  for (const line of skipped) console.log(`     skipped: ${line.replace(/^ok \d+ - /, "").replace(" # SKIP", ":")}`);
  if (failed > 0) console.log(blocks.filter((block) => /^not ok/m.test(block)).join("") || output, errors);
}

try {
  if (files.some((file) => file.startsWith("test/binary/"))) {
    const build = Bun.spawnSync([process.execPath, "build.ts", binary], { cwd: root, stderr: "inherit" });
    if (!build.success) totals.failed++;
  }
  const queue = files.values();
  await Promise.all(
    Array.from({ length: JOBS }, async () => {
      for (const file of queue) await runFile(file);
    }),
  );
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
console.log(`${totals.passed} passed, ${totals.failed} failed`);
process.exit(totals.failed > 0 || files.length === 0 ? 1 : 0);
