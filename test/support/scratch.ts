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

/** Below the ports that Linux gives to outgoing connections and to `listen(0)`. */
const [FIRST_PORT, LAST_PORT] = [23_000, 32_000];

/** Resolves with nothing if the address is taken. */
const serverAt = (...address) =>
  new Promise((resolve) => {
    const server = createServer().on("error", () => resolve());
    server.listen(...address, () => resolve(server.unref()));
  });

/** For TCP or UDP. No other test is given it while this file runs, so it stays free while its server is stopped. */
export async function freePort() {
  for (let port = FIRST_PORT; port <= LAST_PORT; port++) {
    const claim = await serverAt(`\0plenum-test-port-${port}`);
    const trial = claim && (await serverAt(port, "127.0.0.1"));
    if (!trial) continue;
    await new Promise((resolve) => trial.close(resolve));
    const udp = await Bun.udpSocket({ hostname: "127.0.0.1", port }).catch(() => undefined);
    udp?.close();
    if (udp) return port;
  }
  throw new Error("No port is free.");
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
