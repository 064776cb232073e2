import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
}

/** A temporary folder that lasts as long as the test. */
export function scratch(t, files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "plenum-test-"));
  t.teardown(() => rmSync(folder, { recursive: true, force: true }));
  writeFiles(folder, files);
  return folder;
}

export async function freePort() {
  const server = createServer();
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Waits for `look` to give something truthy. The deadline only ends a test that has already failed. */
export async function eventually(what, look) {
  let lastError;
  for (
    const deadline = performance.now() + Number(process.env.PATIENCE ?? 60_000);
    performance.now() < deadline;
    await Bun.sleep(50)
  ) {
    try {
      const result = await look();
      if (result) return result;
    } catch (error) {
      lastError = error;
    }
  }
  throw new Error(`Gave up waiting until ${what}. ${lastError?.message ?? ""}`);
}
